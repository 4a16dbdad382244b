package spec

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

var tableKeys = slices.Concat([]string{"relation", "csv", "level", "level-column", "cover-column", "columns", "skip-null"}, table.OptionNames)

func (l *loader) readTables(ctx context.Context) {
	for _, d := range l.documents {
		for entry := range d.sections["tables"].Items() {
			before := d.file.Count()
			if source, ok := l.table(d, entry); ok && d.file.Count() == before && !l.reader.noLabels {
				l.tables = append(l.tables, source)
			}
		}
	}
	located := slices.Clone(l.tables)
	for i, source := range located {
		at := slices.IndexFunc(l.files, func(f File) bool { return f.Path == source.Path })
		located[i].Path = l.files[at].source
	}
	l.report(table.Load(ctx, l.reader.db, located, l.reader.limits))
}

func (l *loader) table(d *document, entry yamlfile.Node) (table.Source, bool) {
	fields, ok := entry.Fields(tableKeys...)
	if !ok || !entry.Require(fields, "relation", "csv") {
		return table.Source{}, false
	}
	oneOf(entry, fields, "level", "level-column")
	source := table.Source{
		Relation: l.reader.relation(fields["relation"]), Level: l.reader.Label(fields["level"]),
		LevelColumn: header(fields["level-column"]), CoverColumn: header(fields["cover-column"]),
		SkipNull: fields["skip-null"].Bool(), Options: tableOptions(fields), Pos: entry.Pos(),
	}
	file, ok := l.tableFile(d, fields["csv"])
	if !ok || source.Relation == nil {
		return source, false
	}
	source.FS = l.fsys
	source.Path, source.Name, source.Columns = file.Path, file.Name, headers(source.Relation, fields["columns"])
	return source, true
}

// tableFile admits a file. One that is named in two ways goes by the first.
func (l *loader) tableFile(d *document, n yamlfile.Node) (File, bool) {
	path, ref, ok := l.path(d, n)
	if !ok {
		return File{}, false
	}
	file, err := l.open(path, ref.pos)
	if err != nil {
		ref.report(err)
		return file, false
	}
	file.IsTable = true
	if i := slices.IndexFunc(l.files, file.same); i >= 0 {
		return l.files[i], true
	}
	l.files = append(l.files, file)
	return file, true
}

func header(n yamlfile.Node) string {
	text, ok := n.Text()
	if ok && text == "" {
		n.Mistake("a header cannot be empty").Hint("name a column of the file")
	}
	return text
}

func headers(r *model.Relation, mapping yamlfile.Node) map[string]string {
	renamed := map[string]string{}
	for key, value := range mapping.Pairs() {
		column, ok := key.Text()
		if ok && r.Column(column) < 0 {
			key.File.Report(formula.UnknownColumn(r, column, key.Pos()))
		}
		renamed[column] = header(value)
	}
	return renamed
}

func tableOptions(fields yamlfile.Fields) table.Options {
	var options table.Options
	for _, option := range table.OptionNames {
		values := slices.Values([]yamlfile.Node{fields[option]})
		if option == "null" && fields[option].Kind == yamlfile.List {
			values = fields[option].Items()
		}
		for value := range values {
			if text, ok := value.Text(); ok {
				if err := options.Set(option, text); err != nil {
					value.Mistake(`"`+option+`" cannot be %s`, model.Quote(text)).Hint(err.Error())
				}
			}
		}
	}
	return options
}
