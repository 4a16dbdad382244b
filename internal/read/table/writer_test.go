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

func TestAppendedTextReadsBackAndIsNoFormula(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		schema := newSchema(t, "R: a, b optional")
		want, content := model.NewDatabase(schema), []byte("a,b,level,cover\n")
		for range rapid.IntRange(0, 6).Draw(t, "rows") {
			fact := model.Fact{Relation: schema.Relations[0]}
			for range 2 {
				text := awkwardText.Draw(t, "text")
				content, _ = AppendText(content, []byte(text))
				content, fact.Values = append(content, ','), append(fact.Values, schema.Values.Intern(text))
			}
			content = append(content, "U,\n"...)
			want.Add(model.Item{Fact: fact, Level: schema.Lattice.Bottom()})
		}

		got, sources := model.NewDatabase(schema), saved(t, dir, schema, string(content), "R")
		must(t, sources[0].Options.Set("verbatim", "true"))
		must(t, sources[0].Options.Set("escape", "apostrophe"))
		must(t, sources[0].Options.Set("encoding", utf8Name))
		must(t, Load(t.Context(), got, sources, nil))
		if !slices.Equal(sortedItems(got), sortedItems(want)) {
			t.Fatalf("%q reads as %q, want %q", content, sortedItems(got), sortedItems(want))
		}
		rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
		must(t, err)
		if slices.ContainsFunc(slices.Concat(rows...), func(text string) bool { return strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 }) {
			t.Fatalf("%q holds a formula", content)
		}
	})
}
