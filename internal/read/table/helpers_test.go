package table

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A tester is a test, a benchmark or a run of a property.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// newSchema takes relations such as "Salary: employee, amount int optional". Its
// levels are U, C and S, and it has the domains Grade and Floor.
func newSchema(t tester, relations ...string) *model.Schema {
	lattice, err := model.NewLattice(model.Chain("U", "C", "S"), []string{"NATO", "CRYPTO"})
	must(t, err)
	schema := model.NewSchema(lattice)
	schema.Domains = []*model.Domain{
		model.ListDomain("Grade", []model.Value{schema.Values.Intern("junior"), schema.Values.Intern("senior")}),
		{Name: "Floor", From: 1, To: 9},
	}
	for _, relation := range relations {
		name, list, _ := strings.Cut(relation, ": ")
		var columns []model.Column
		for declared := range strings.SplitSeq(list, ", ") {
			words := strings.Fields(declared)
			column := model.Column{Name: words[0], Optional: slices.Contains(words, "optional")}
			for _, word := range words[1:] {
				if i := slices.Index(model.BaseNames, word); i >= 0 {
					column.Type.Base = model.Base(i)
				} else if domain := schema.Domain(word); domain != nil {
					column.Type = domain.Type()
				}
			}
			columns = append(columns, column)
		}
		schema.AddRelation(name, columns)
	}
	return schema
}

// newSource takes an entry such as "Salary level-column=level amount=pay null=NA".
func newSource(t tester, schema *model.Schema, path, entry string) Source {
	words := strings.Fields(entry)
	s := Source{Relation: schema.Relation(words[0]), Path: path, Name: filepath.Base(path), Level: schema.Lattice.Bottom(), Columns: map[string]string{}}
	for _, word := range words[1:] {
		switch key, value, _ := strings.Cut(word, "="); {
		case key == "labelled":
			s.LevelColumn, s.CoverColumn = "level", "cover"
		case key == "level-column":
			s.LevelColumn = value
		case key == "cover-column":
			s.CoverColumn = value
		case key == "skip-null":
			s.SkipNull = true
		case s.Relation.Column(key) >= 0:
			s.Columns[key] = value
		default:
			must(t, s.Options.Set(key, value))
		}
	}
	return s
}

// saved writes t.csv in dir, and returns a source for each entry.
func saved(t tester, dir string, schema *model.Schema, content string, entries ...string) (sources []Source) {
	path := filepath.Join(dir, "t.csv")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	for _, entry := range entries {
		sources = append(sources, newSource(t, schema, path, entry))
	}
	return sources
}

// showItem writes a copy as "Salary(a, 1)@U", and a cover as "Salary(a, 1)!S".
func showItem(schema *model.Schema, item model.Item) string {
	return schema.Values.ShowFact(item.Fact) + string("@!"[item.Kind]) + schema.Lattice.Text(item.Level)
}

func sortedItems(db *model.Database) (shown []string) {
	for item := range db.Items() {
		shown = append(shown, showItem(db.Schema, item))
	}
	slices.Sort(shown)
	return shown
}

// listing shows the items in stored order, with their lines.
func listing(db *model.Database) (shown []string) {
	for item := range db.Items() {
		shown = append(shown, fmt.Sprintf("%d %s", item.Origin.Line, showItem(db.Schema, item)))
	}
	return shown
}
