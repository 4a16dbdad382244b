package specedit

import (
	"context"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
)

// DumpWithTables is Dump with a tables list, for a database that does not hold
// those tables' rows. Each source's Name is its path from the spec.
func DumpWithTables(w io.Writer, db *model.Database, sources []table.Source) error {
	lines := make([]string, len(sources))
	for i, source := range sources {
		lines[i] = "- " + listed(tableEntry(db.Lattice, source))
	}
	slices.Sort(lines)
	return dump(context.Background(), w, db, lines)
}

func tableEntry(lattice *model.Lattice, source table.Source) entry {
	fields := []field{{key: "relation", value: source.Relation.Name}, {key: "csv", value: filepath.ToSlash(source.Name)}}
	if source.LevelColumn != "" {
		fields = append(fields, field{key: "level-column", value: source.LevelColumn})
	} else {
		fields = append(fields, field{key: "level", value: lattice.Text(source.Level)})
	}
	if source.CoverColumn != "" {
		fields = append(fields, field{key: "cover-column", value: source.CoverColumn})
	}
	var renamed []string
	for _, column := range slices.Sorted(maps.Keys(source.Columns)) {
		renamed = append(renamed, flowScalar(column)+": "+flowScalar(source.Columns[column]))
	}
	if renamed != nil {
		fields = append(fields, field{key: "columns", value: "{" + strings.Join(renamed, ", ") + "}", bare: true})
	}
	if source.SkipNull {
		fields = append(fields, field{key: "skip-null", value: "true", bare: true})
	}
	return entry{fields: append(fields, optionFields(source.Options)...)}
}

// optionFields writes an option that was set several times as a list.
func optionFields(options table.Options) []field {
	given := map[string][]string{}
	for name, value := range options.All() {
		given[name] = append(given[name], value)
	}
	var fields []field
	for _, name := range table.OptionNames {
		switch values := given[name]; {
		case len(values) == 1:
			fields = append(fields, field{key: name, value: values[0], bare: values[0] == "true" || values[0] == "false"})
		case len(values) > 1:
			fields = append(fields, field{key: name, value: flowList(values), bare: true})
		}
	}
	return fields
}
