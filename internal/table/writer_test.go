package table

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
)

var awkwardText = rapid.OneOf(
	rapid.SampledFrom([]string{"", "a", "level", "NA", "=1+1", "'=1", "'tis", " @x", "-", "e\u0301"}),
	rapid.StringOfN(rapid.RuneFrom([]rune("a1'\"=+-@,;| \t\r\n\x00\x1a\u00a0\u0301\ufeff")), 0, 5, -1),
)

func TestWriterReadsBack(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		schema := newSchema(t, "R: =a, Level optional, level2 decimal optional, d timestamp")
		relation, want := schema.Relations[0], model.NewDatabase(schema)
		var content bytes.Buffer
		w := NewWriter(&content, schema, relation)
		for range rapid.IntRange(0, 6).Draw(t, "rows") {
			text := func() model.Value { return schema.Values.Intern(awkwardText.Draw(t, "text")) }
			number, _ := model.SmallDecimal(pick[int64](t, 0, -15, 1234), pick(t, 0, 3))
			when, err := schema.Values.Parse("2026-01-31T08:30:00.5Z", relation.Columns[3].Type, 0)
			must(t, err)
			fact := model.Fact{Relation: relation, Values: []model.Value{text(), pick(t, text(), model.Null), pick(t, number, model.Null), when}}
			covers := []model.Label{schema.Lattice.Top(), schema.Lattice.Make(1, nil)}[:pick(t, 0, 1, 2)]
			must(t, w.Write(fact.Values, schema.Lattice.Bottom(), covers...))
			want.Add(model.Item{Fact: fact, Level: schema.Lattice.Bottom()})
			for _, cover := range covers {
				want.Add(model.Item{Kind: model.FactCover, Fact: fact, Level: cover})
			}
		}
		must(t, w.Flush())

		got := model.NewDatabase(schema)
		must(t, Load(t.Context(), got, []Source{w.Source(saved(t, dir, schema, content.String(), "R")[0].Path, "t.csv")}, nil))
		if !slices.Equal(sortedItems(got), sortedItems(want)) {
			t.Fatalf("%q reads as %q, want %q", content.String(), sortedItems(got), sortedItems(want))
		}
		rows, err := csv.NewReader(&content).ReadAll()
		must(t, err)
		for _, row := range rows {
			if slices.ContainsFunc(row[:2], func(text string) bool { return strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 }) {
				t.Fatalf("%q holds a formula", row)
			}
		}
	})
}

func TestWriterAsksOnlyForWhatItNeeds(t *testing.T) {
	schema := newSchema(t, "R: name")
	var content strings.Builder
	w := NewWriter(&content, schema, schema.Relations[0])
	for _, step := range [][2]string{{"'tis", ""}, {"=1", "escape"}, {"e\u0301", "escape verbatim"}} {
		must(t, w.Write([]model.Value{schema.Values.Intern(step[0])}, schema.Lattice.Bottom()))
		var names []string
		for name := range w.Source("", "").Options.All() {
			names = append(names, name)
		}
		if got := strings.Join(names, " "); got != step[1] {
			t.Errorf("after %q: got options %q", step[0], got)
		}
	}
	must(t, w.Flush())
	if want := "name,level,cover\n'tis,U,\n'=1,U,\ne\u0301,U,\n"; content.String() != want {
		t.Errorf("got %q", content.String())
	}
	if w.Write([]model.Value{schema.Values.Intern("\xff")}, schema.Lattice.Bottom()) == nil {
		t.Error("it wrote bytes that are no text")
	}
}
