package specedit

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/table"
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// load saves some files in a folder, and loads the first.
func load(t failer, folder string, files ...File) *spec.Spec {
	t.Helper()
	shown := ""
	for _, f := range files {
		must(t, os.WriteFile(filepath.Join(folder, f.Name), f.Content, 0o644))
		shown += "\n-- " + f.Name + " --\n" + string(f.Content)
	}
	s, err := spec.Load(context.Background(), filepath.Join(folder, files[0].Name), spec.Options{})
	if err != nil {
		t.Fatalf("%v%s", err, shown)
	}
	return s
}

func dumpOf(t failer, db *model.Database) string {
	t.Helper()
	var b strings.Builder
	must(t, Dump(&b, db))
	return b.String()
}

// oddText draws what YAML, a fact or a terminal might take for something else.
func oddText() *rapid.Generator[string] {
	pieces := rapid.SampledFrom([]string{
		"a", "b", "Z", "1", " ", "_", "null", "~", "true", "NO", "010", "1e3", "optional", "int", "key", "<<", "---",
		":", ": ", " #", "#", ",", "(", ")", "[", "]", "{", "}", "'", `"`, "`", `\`, "*", "&", "!", "|", ">", "-", "- ", "?", "%", "@", "=",
		"\n", "\r", "\t", "\x00", "\x7f", "\u0085", "\u00a0", "\u2028", "\ufeff", "\u202e", "\ufffd",
		"é", "e\u0301", "\u0303", "\u212b", "\u1112\u1161", "😀", "\U0002f800", "€", "“",
	})
	return rapid.Custom(func(t *rapid.T) string { return strings.Join(rapid.SliceOfN(pieces, 0, 4).Draw(t, "pieces"), "") })
}

func oddNames(t *rapid.T, ok func(string) bool) []string {
	name := rapid.Map(oddText(), formula.Normal).Filter(func(name string) bool { return strings.TrimSpace(name) != "" && ok(name) })
	return rapid.SliceOfNDistinct(name, 1, 3, rapid.ID).Draw(t, "names")
}

func anyName(string) bool { return true }

func oddSchema(t *rapid.T) *model.Schema {
	label := func(name string) bool { return name == strings.TrimSpace(name) && !strings.ContainsAny(name, ":+,") }
	lattice, err := model.NewLattice(model.Chain(oddNames(t, label)...), oddNames(t, label)[1:])
	must(t, err)
	schema := model.NewSchema(lattice)
	types := []model.Type{{}, {}, {Base: model.BaseInt}, {Base: model.BaseDecimal}, {Base: model.BaseBool}, {Base: model.BaseDate}, {Base: model.BaseTimestamp}}
	for i, name := range oddNames(t, func(name string) bool { return !slices.Contains(model.BaseNames, name) && name != "optional" }) {
		domain := &model.Domain{Name: name, From: -2, To: 3}
		if i != 1 {
			var values []model.Value
			for _, text := range rapid.SliceOfNDistinct(oddText(), 1, 3, rapid.ID).Draw(t, "domain") {
				values = append(values, schema.Values.Intern(text))
			}
			domain = model.ListDomain(name, values)
		}
		schema.Domains, types = append(schema.Domains, domain), append(types, domain.Type())
	}
	for _, name := range oddNames(t, anyName) {
		var columns []model.Column
		for _, name := range oddNames(t, anyName) {
			columns = append(columns, model.Column{Name: name, Type: rapid.SampledFrom(types).Draw(t, "type"), Optional: rapid.Bool().Draw(t, "optional")})
		}
		schema.AddRelation(name, columns).NeverCover = rapid.Bool().Draw(t, "never")
	}
	return schema
}

func oddValue(t *rapid.T, values *model.Dictionary, c model.Column) model.Value {
	if c.Optional && rapid.Bool().Draw(t, "null") {
		return model.Null
	}
	if d := c.Type.Domain; d != nil {
		return d.At(rapid.Int64Range(0, d.Len()-1).Draw(t, "member"))
	}
	texts := oddText()
	if c.Type.Base != model.BaseString {
		texts = rapid.SampledFrom(map[model.Base][]string{
			model.BaseInt: {"0", "-7", "123456789012345678901234567890"}, model.BaseDecimal: {"1.50", "-0.001", "2e30"},
			model.BaseBool: {"true", "false"}, model.BaseDate: {"2026-01-31", "0001-01-01"},
			model.BaseTimestamp: {"2026-01-31T08:30:00.000001+01:00", "1969-12-31"},
		}[c.Type.Base])
	}
	v, err := values.Parse(texts.Draw(t, "value"), c.Type, 100)
	must(t, err)
	return v
}

func oddItem(t *rapid.T, schema *model.Schema) model.Item {
	lattice := schema.Lattice
	r := rapid.SampledFrom(schema.Relations).Draw(t, "relation")
	item := model.Item{
		Kind:  rapid.SampledFrom([]model.ItemKind{model.FactCopy, model.FactCopy, model.FactCover, model.Pointer, model.ConstraintCopy, model.ConstraintCover}).Draw(t, "kind"),
		Level: rapid.SampledFrom(append(lattice.Generators(), lattice.Top())).Draw(t, "level"),
	}
	if item.Kind == model.ConstraintCopy || item.Kind == model.ConstraintCover {
		if item.Name = oddNames(t, anyName)[0]; item.Kind == model.ConstraintCopy {
			r = schema.Relations[len(item.Name)%len(schema.Relations)] // one formula for a name
			text := "key " + model.QuoteName(r.Name) + "(\n" + model.QuoteName(r.Columns[0].Name) + ")"
			var err error
			item.Constraint, err = formula.ParseConstraint(schema, item.Name, formula.Plain("", text), nil)
			must(t, err)
		}
		return item
	}
	item.Fact.Relation = r
	for _, c := range r.Columns {
		item.Fact.Values = append(item.Fact.Values, oddValue(t, schema.Values, c))
	}
	if item.Kind == model.Pointer && item.Level != lattice.Bottom() {
		item.From, item.Fact.Values[0] = lattice.Bottom(), model.Wildcard
	} else if item.Kind != model.FactCopy {
		item.Kind, item.Follow = model.FactCover, rapid.Bool().Draw(t, "follow")
	}
	return item
}

// contents lists all that a database holds, without the help of Dump.
func contents(db *model.Database) []string {
	var lines []string
	say := func(parts ...string) {
		for i := range parts {
			parts[i] = model.Quote(parts[i])
		}
		lines = append(lines, strings.Join(parts, " "))
	}
	flag := func(b bool) string { return map[bool]string{true: "yes"}[b] }
	for item := range db.Items() {
		parts := []string{string('0' + rune(item.Kind)), db.Lattice.Text(item.Level), item.Name, flag(item.Follow)}
		if item.Constraint != nil {
			parts = append(parts, item.Constraint.Tokens)
		}
		if item.Fact.Relation != nil {
			parts = append(parts, db.Values.ShowFact(item.Fact))
		}
		if item.From != model.NoLabel {
			parts = append(parts, db.Lattice.Text(item.From))
		}
		say(parts...)
	}
	for _, r := range db.Relations {
		for i, c := range r.Columns {
			say("column", r.Name, flag(r.NeverCover), string('0'+rune(i)), c.Name, c.Type.String(), flag(c.Optional))
		}
	}
	for _, d := range db.Domains {
		for v := range d.All() {
			say("domain", d.Name, db.Values.Show(v))
		}
	}
	for name, label := range db.Policy.Users {
		say("user", name, db.Lattice.Text(label))
	}
	for _, a := range db.Policy.Accepted {
		say("accept", a.ID, a.Reason, a.Until.Format(time.DateOnly))
	}
	for _, rule := range db.Policy.Priority {
		say(append(sortedNames(rule.Relations), "priority", db.Lattice.Text(rule.Levels[0]))...)
	}
	slices.Sort(lines)
	return lines
}

func TestDumpLoadsToTheSame(t *testing.T) {
	folder := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		schema := oddSchema(t)
		items := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) model.Item { return oddItem(t, schema) }), 0, 12).Draw(t, "items")
		db, backward := model.NewDatabase(schema), model.NewDatabase(schema)
		for i := range items {
			db.Add(items[i])
			backward.Add(items[len(items)-1-i])
		}
		top := []model.Label{schema.Lattice.Top()}
		db.Policy = model.Policy{
			Priority: []model.PriorityRule{{Relations: schema.Relations, Levels: top}, {Levels: top}},
			Users:    map[string]model.Label{oddNames(t, anyName)[0]: top[0], strings.Repeat("long", 300): top[0]},
			Accepted: []model.Acceptance{
				{ID: "123456789e12", Reason: oddNames(t, anyName)[0]},
				{ID: "3f9a1c07b2e4", Reason: "Known", Until: time.Date(2027, 6, 30, 0, 0, 0, 0, time.UTC)},
			},
		}
		backward.Policy = db.Policy
		text := dumpOf(t, db)
		loaded := load(t, folder, File{"spec.yaml", []byte(text)}).DB
		if got, want := contents(loaded), contents(db); !slices.Equal(got, want) {
			t.Fatalf("it loads as\n%s\nand not as\n%s\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"), text)
		}
		if dumpOf(t, backward) != text || dumpOf(t, loaded) != text {
			t.Fatalf("the dump depends on the order:\n%s", text)
		}
	})
}

const wholeSpec = `coverstory: 1

levels:
  U: []
  C1: [U]
  C2: [U]
  S: [C1, C2]
compartments: [NATO]

domains:
  Floor: {from: 1, to: 9}
  Grade: [junior, senior]

relations:
  Desk: [employee, floor Floor, since date optional]
  Salary: [employee, amount int]

constraints:
  U:
    one-salary: key Salary(employee)

facts:
  U: |
    Desk("Du pont", 3, null)
    Salary("Rene\u0301", 1)
    Salary(Dupont, 1500)

covers:
  C1: |
    Salary(Dupont, 1500)
  S:NATO:
    - constraint: one-salary
    - {fact: "Salary(Dupont, 1500)", follow: true}
    - {pointer: "Salary(Dupont, _)", from: U}

priority:
  - {relations: [Salary], levels: [C2, C1]}

never-cover: [Desk]

users:
  alice: S
`

func TestDumpReadsWell(t *testing.T) {
	const accepted = "\naccept:\n  - {id: 3f9a1c07b2e4, reason: Headcount is public, until: 2027-06-30}\n"
	db := load(t, t.TempDir(), File{"spec.yaml", []byte(wholeSpec + accepted)}).DB
	if got := dumpOf(t, WithoutAccept(db)); got != wholeSpec {
		t.Errorf("without accept:\n%s", got)
	}
	if got := dumpOf(t, db); got != wholeSpec+accepted {
		t.Errorf("got:\n%s", got)
	}
}

func TestDumpRefusesWhatIsNotText(t *testing.T) {
	db := load(t, t.TempDir(), File{"spec.yaml", []byte(wholeSpec)}).DB
	fact := model.Fact{Relation: db.Relation("Salary"), Values: []model.Value{db.Values.Intern("\xff"), db.Values.NumberValue(model.Int(1))}}
	db.Add(model.Item{Level: db.Lattice.Bottom(), Fact: fact})
	var out bytes.Buffer
	if err := Dump(&out, db); !errors.Is(err, errNotText) || out.Len() > 0 {
		t.Errorf("%v, after %d bytes", err, out.Len())
	}
}

func TestDumpWithTables(t *testing.T) {
	folder := t.TempDir()
	db := load(t, folder, File{"spec.yaml", []byte(wholeSpec)}).DB
	source := table.Source{
		Relation: db.Relation("Salary"), Name: "pay, 2026.csv", LevelColumn: "level", CoverColumn: "cover",
		Columns: map[string]string{"employee": "Name: full"}, SkipNull: true,
	}
	must(t, errors.Join(source.Options.Set("null", "NA"), source.Options.Set("null", `\N`), source.Options.Set("verbatim", "true")))
	var out bytes.Buffer
	must(t, DumpWithTables(&out, db, []table.Source{source}))
	rows := "Name: full,amount,level,cover\nMartin,5,U,S\nDurand,NA,U,\nPetit,\\N,U,\n"
	got := dumpOf(t, load(t, folder, File{"spec.yaml", out.Bytes()}, File{source.Name, []byte(rows)}).DB)
	if strings.Count(got, "Salary(Martin, 5)") != 2 || strings.Contains(got, "Durand") || strings.Contains(got, "Petit") {
		t.Errorf("got:\n%s", got)
	}
}
