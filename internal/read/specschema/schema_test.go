package specschema

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/table"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(t *testing.T) *jsonschema.Schema {
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(JSON))
	check(t, err)
	compiler := jsonschema.NewCompiler()
	check(t, compiler.AddResource("schema.json", document))
	return compiler.MustCompile("schema.json")
}

// asEditorsRead makes every key and date a string, as YAML 1.2 and JSON have them.
func asEditorsRead(n *yaml.Node) {
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 0 || child.Tag == "!!timestamp" {
			child.Tag = "!!str"
		}
		asEditorsRead(child)
	}
}

func validate(t *testing.T, schema *jsonschema.Schema, text []byte) error {
	var root yaml.Node
	check(t, yaml.Unmarshal(text, &root))
	asEditorsRead(&root)
	var value any
	check(t, root.Decode(&value))
	return schema.Validate(value)
}

func TestEveryExampleFits(t *testing.T) {
	schema, count := compile(t), 0
	check(t, filepath.WalkDir(filepath.Join("..", "..", "..", "specs"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".yaml" {
			return err
		}
		text, err := os.ReadFile(path)
		check(t, err)
		if err := validate(t, schema, text); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		count++
		return nil
	}))
	if count < 8 {
		t.Errorf("only %d files were found", count)
	}
}

func TestEveryKeyFits(t *testing.T) {
	const whole = `
coverstory: 1
include: [../lattice.yaml]
levels: {U: [], 2: [U]}
compartments: [NATO]
domains: {Grade: [junior, 1], Floor: {from: 1, to: 9}}
relations: {Desk: [employee, floor Floor]}
constraints: {U: {one: key Desk(employee)}}
facts: {U: ["Desk(a, 1)"], 2: "Desk(a, 2)\n", S: }
tables:
  - {relation: Desk, csv: a.csv, level-column: l, cover-column: c, columns: {floor: Storey}, skip-null: true, null: [NA, -1]}
  - {relation: Desk, csv: b.csv, level: U, separator: ";", header-line: 2, decimal: comma, date-order: dmy, verbatim: true}
covers: {2: ["Desk(a, 1)", constraint: one, {fact: "Desk(a, 1)", follow: true}, {pointer: "Desk(a, _)", from: U}]}
priority: [{relations: [Desk], levels: [2, U]}]
never-cover: [Desk]
users: {alice: U}
accept: [{id: 123456789012, reason: Known, until: 2027-06-30}]`
	check(t, validate(t, compile(t), []byte(whole)))
}

func TestMistakesDoNotFit(t *testing.T) {
	schema := compile(t)
	for _, text := range []string{
		"level: [U]",
		"coverstory: 2",
		"levels: U",
		"tables: [{relation: R}]",
		"tables: [{relation: R, csv: r.csv, seperator: tab}]",
		"covers: {S: [{pointer: R(_)}]}",
		"transactions: [{level: U, do: [update: R(a)]}]",
		"{coverstory-test: 1, scenarios: []}",
		"{coverstory-test: 1, scenarios: [{name: a, expect: {}}]}",
	} {
		if validate(t, schema, []byte(text)) == nil {
			t.Errorf("%s fits", text)
		}
	}
}

func TestTableKeysAreTheReaders(t *testing.T) {
	var schema struct {
		Definitions struct {
			Table struct {
				Properties map[string]struct{ Enum, Examples []string }
			}
		}
	}
	check(t, json.Unmarshal([]byte(JSON), &schema))
	keys := schema.Definitions.Table.Properties
	want := append([]string{"relation", "csv", "level", "level-column", "cover-column", "columns", "skip-null"}, table.OptionNames...)
	slices.Sort(want)
	if got := slices.Sorted(maps.Keys(keys)); !slices.Equal(got, want) {
		t.Errorf("the schema has %v, and the reader %v", got, want)
	}
	for _, name := range table.OptionNames {
		for _, value := range slices.Concat(keys[name].Enum, keys[name].Examples) {
			if err := new(table.Options).Set(name, value); err != nil {
				t.Errorf("%s: %s: %v", name, value, err)
			}
		}
	}
}

func TestSpecKeysAreTheReaders(t *testing.T) {
	var schema struct {
		Definitions struct {
			Spec struct{ Properties map[string]json.RawMessage }
		}
	}
	check(t, json.Unmarshal([]byte(JSON), &schema))
	if got, want := slices.Sorted(maps.Keys(schema.Definitions.Spec.Properties)), slices.Sorted(slices.Values(spec.Keys)); !slices.Equal(got, want) {
		t.Errorf("the schema has %v, and the reader %v", got, want)
	}
}
