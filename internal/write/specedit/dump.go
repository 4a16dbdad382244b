// Package specedit turns a database back into YAML: whole, as one self-contained
// spec, or as edits spliced into the text that it was read from.
//
// Either way the result loads to the same database. The package touches no file.
package specedit

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// errNotText refuses a value that could only be written by changing it.
var errNotText = errors.New("a value is not valid UTF-8, so no spec can hold it")

// Dump writes db as one self-contained spec. Its bytes depend on what db holds,
// not on the order in which that was stored.
func Dump(w io.Writer, db *model.Database) error { return DumpContext(context.Background(), w, db) }

// DumpContext is Dump, but gives up when ctx ends.
func DumpContext(ctx context.Context, w io.Writer, db *model.Database) error {
	return dump(ctx, w, db, nil)
}

// WithoutAccept returns db less its accept entries, which may tell of findings
// that a lower reader must not know of. The two share all else.
func WithoutAccept(db *model.Database) *model.Database {
	bare := *db
	bare.Policy.Accepted = nil
	return &bare
}

// dumped is the style of a dump.
var dumped style

func pair(indent, key, value string) string { return dumped.key(indent, key) + " " + value }

// listed writes an entry as it follows a dash.
func listed(e entry) string { return dumped.entry(e, false, "", nil) }

type dumper struct {
	out *bufio.Writer
	db  *model.Database
}

func dump(ctx context.Context, w io.Writer, db *model.Database, tables []string) error {
	stored, err := gather(ctx, db)
	if err != nil {
		return err
	}
	d := dumper{bufio.NewWriterSize(w, 64<<10), db}
	d.out.WriteString("coverstory: 1\n")
	d.lattice()
	d.section("domains", d.domains())
	d.section("relations", d.relations())
	d.section("derived", d.derived())
	d.byLevel("constraints", stored.constraints, d.namedFormulas)
	d.byLevel("facts", stored.facts, d.entries)
	d.section("tables", tables)
	d.byLevel("covers", stored.covers, d.entries)
	d.section("secrets", d.secrets())
	d.section("withheld", d.withheld())
	d.section("priority", d.priority())
	d.neverCover()
	d.section("decoys", d.decoys())
	d.section("users", d.users())
	d.section("accept", d.accepted())
	return d.out.Flush()
}

// section writes a top-level key over some lines, unless there are none.
func (d dumper) section(key string, lines []string) {
	if len(lines) > 0 {
		fmt.Fprintf(d.out, "\n%s:\n", key)
		d.indented("  ", lines)
	}
}

func (d dumper) indented(indent string, lines []string) {
	for _, line := range lines {
		d.out.WriteString(indent)
		d.out.WriteString(line)
		d.out.WriteByte('\n')
	}
}

func (d dumper) lattice() {
	lattice := d.db.Lattice
	levels := make([]model.Label, len(lattice.Levels))
	for i := range levels {
		levels[i] = lattice.Make(i, nil)
	}
	slices.SortFunc(levels, lattice.Compare)
	var names, lines []string
	chain := true
	for i, label := range levels {
		level := lattice.Levels[lattice.LevelOf(label)]
		chain = chain && (i == 0 || lattice.Leq(levels[i-1], label))
		names = append(names, level.Name)
		lines = append(lines, pair("  ", level.Name, flowList(slices.Sorted(slices.Values(level.Below)))))
	}
	if chain {
		fmt.Fprintf(d.out, "\nlevels: %s\n", flowList(names))
	} else {
		d.section("levels", lines)
	}
	if len(lattice.Compartments) > 0 {
		fmt.Fprintf(d.out, "compartments: %s\n", flowList(lattice.Compartments))
	}
}

func (d dumper) domains() []string {
	var lines []string
	byName := func(a, b *model.Domain) int { return strings.Compare(a.Name, b.Name) }
	for _, domain := range slices.SortedFunc(slices.Values(d.db.Domains), byName) {
		values := fmt.Sprintf("{from: %d, to: %d}", domain.From, domain.To)
		if domain.Listed != nil {
			values = flowList(lists.Map(domain.Listed, d.db.Values.Plain))
		}
		lines = append(lines, pair("  ", domain.Name, values))
	}
	return lines
}

func (d dumper) relations() []string {
	var lines []string
	for _, name := range sortedNames(d.db.Relations) {
		columns := lists.Map(d.db.Relation(name).Columns, columnText)
		lines = append(lines, pair("  ", name, flowList(columns)))
	}
	return lines
}

func (d dumper) derived() []string {
	var lines []string
	for _, definition := range d.db.Definitions {
		lines = append(lines, pair("  ", definition.Head, scalar(definition.Text)))
	}
	return lines
}

func columnText(c model.Column) string {
	text := model.QuoteName(c.Name)
	if c.Type.Domain != nil || c.Type.Base != model.BaseString {
		text += " " + model.QuoteName(c.Type.String())
	}
	if c.Optional {
		text += " optional"
	}
	return text
}

func sortedNames(relations []*model.Relation) []string {
	names := lists.Map(relations, func(r *model.Relation) string { return r.Name })
	slices.Sort(names)
	return names
}

func (d dumper) secrets() []string {
	var lines []string
	for _, s := range d.db.Policy.Secrets {
		fields := []field{{key: "ask", value: s.Text}}
		if s.Level != model.NoLabel {
			fields = append(fields, field{key: "level", value: d.db.Lattice.Text(s.Level)})
		}
		if s.Value != nil {
			fields = append(fields, field{key: "value", value: s.Value.Name})
		}
		if s.Within != (model.Margin{}) {
			fields = append(fields, field{key: "within", value: s.Within.String(), bare: true})
		}
		if s.EachSide {
			fields = append(fields, field{key: "each-side", value: "true", bare: true})
		}
		lines = append(lines, pair("  ", s.Name, dumped.entry(entry{fields: fields}, true, "", nil)))
	}
	return lines
}

func (d dumper) withheld() []string {
	var lines []string
	for _, name := range sortedNames(d.db.Relations) {
		r := d.db.Relation(name)
		if r.Withheld == nil {
			continue
		}
		var columns []string
		for _, place := range r.Withheld.Columns {
			columns = append(columns, r.Columns[place].Name)
		}
		for _, from := range r.Withheld.From {
			fields := []field{{key: "relation", value: name}, {key: "columns", value: flowList(columns), bare: true}}
			if from != d.db.Lattice.Bottom() {
				fields = append(fields, field{key: "from", value: d.db.Lattice.Text(from)})
			}
			lines = append(lines, "- "+listed(entry{fields: fields}))
		}
	}
	return lines
}

func (d dumper) priority() []string {
	var lines []string
	for _, rule := range d.db.Policy.Priority {
		labels := lists.Map(rule.Levels, d.db.Lattice.Text)
		relations := ""
		if rule.Relations != nil {
			relations = "relations: " + flowList(sortedNames(rule.Relations)) + ", "
		}
		lines = append(lines, "- {"+relations+"levels: "+flowList(labels)+"}")
	}
	return lines
}

func (d dumper) neverCover() {
	never := slices.DeleteFunc(slices.Clone(d.db.Relations), func(r *model.Relation) bool { return !r.NeverCover })
	if len(never) > 0 {
		fmt.Fprintf(d.out, "\nnever-cover: %s\n", flowList(sortedNames(never)))
	}
}

func (d dumper) decoys() []string {
	var lines []string
	for _, name := range sortedNames(d.db.Relations) {
		r := d.db.Relation(name)
		for place, decoys := range r.Decoys {
			if len(decoys) > 0 {
				lines = append(lines, pair("  ", name+"."+r.Columns[place].Name, flowList(lists.Map(decoys, d.db.Values.Plain))))
			}
		}
	}
	return lines
}

func (d dumper) users() []string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(d.db.Policy.Users)) {
		lines = append(lines, pair("  ", name, scalar(d.db.Lattice.Text(d.db.Policy.Users[name]))))
	}
	return lines
}

func (d dumper) accepted() []string {
	var lines []string
	for _, a := range d.db.Policy.Accepted {
		lines = append(lines, "- "+listed(acceptEntry(a)))
	}
	slices.Sort(lines)
	return lines
}

// stored holds the entries of the three sections that go by level.
type stored struct{ constraints, facts, covers map[model.Label][]entry }

func gather(ctx context.Context, db *model.Database) (stored, error) {
	s := stored{map[model.Label][]entry{}, map[model.Label][]entry{}, map[model.Label][]entry{}}
	for item := range db.Items() {
		if err := ctx.Err(); err != nil {
			return s, err
		}
		for _, v := range item.Fact.Values {
			if v.Kind() == model.KindText && !utf8.ValidString(db.Values.Text(v)) {
				return s, fmt.Errorf("%s: %w", model.QuoteName(item.Fact.Relation.Name), errNotText)
			}
		}
		section := s.covers
		switch item.Kind {
		case model.FactCopy:
			section = s.facts
		case model.ConstraintCopy:
			section = s.constraints
		default:
		}
		section[item.Level] = append(section[item.Level], entryOf(db, item))
	}
	return s, nil
}

func (d dumper) byLevel(key string, section map[model.Label][]entry, write func([]entry)) {
	if len(section) == 0 {
		return
	}
	fmt.Fprintf(d.out, "\n%s:\n", key)
	for _, level := range slices.SortedFunc(maps.Keys(section), d.db.Lattice.Compare) {
		d.out.WriteString("  " + dumped.key("  ", d.db.Lattice.Text(level)))
		slices.SortFunc(section[level], compareEntries)
		write(section[level])
	}
}

func (d dumper) namedFormulas(entries []entry) {
	d.out.WriteByte('\n')
	for _, e := range entries {
		d.indented("    ", []string{pair("    ", e.fields[0].key, scalar(e.fields[0].value))})
	}
}

// entries writes a block if all the entries can stand in one, and else a list.
func (d dumper) entries(entries []entry) {
	if slices.ContainsFunc(entries, func(e entry) bool { return !e.fitsLiteral() }) {
		d.out.WriteByte('\n')
		for _, e := range entries {
			d.indented("    - ", []string{listed(e)})
		}
		return
	}
	d.out.WriteString(" |\n")
	for _, e := range entries {
		d.indented("    ", []string{e.text})
	}
}

// acceptEntry describes an acceptance.
func acceptEntry(a model.Acceptance) entry {
	e := entry{fields: []field{{key: "id", value: a.ID, bare: bareID(a.ID)}}}
	if a.Reason != "" {
		e.fields = append(e.fields, field{key: "reason", value: a.Reason})
	}
	if !a.Until.IsZero() {
		e.fields = append(e.fields, field{key: "until", value: a.Until.Format(time.DateOnly), bare: true})
	}
	if a.Exposes != "" {
		e.fields = append(e.fields, field{key: "exposes", value: string(a.Exposes), bare: bareID(string(a.Exposes))})
	}
	return e
}

// bareID reports whether an id needs no quotes: editors take 12e4 or 0b1 for a number.
func bareID(id string) bool {
	return strings.Trim(id, "0123456789abcdef") == "" && strings.ContainsAny(id, "acdf")
}
