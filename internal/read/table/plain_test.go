package table

import (
	"context"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// loadPlainly reads record by record and cell by cell, and adds item by item.
func loadPlainly(db *model.Database, content string, sources []Source) (ok bool) {
	s, err := openSheet([]byte(content), db.Schema, sources, limit.Defaults[limit.Digits])
	if err != nil {
		return false
	}
	text, uses := s.body(), map[markUse]bool{}
	var r record
	for start, line := 0, s.headerLine+s.header.lines; start < len(text); start, line = r.next, line+r.lines {
		r.scan(text, start, s.dialect)
		if r.fault == nil && s.isBlank(text, &r) {
			continue
		}
		if r.fault != nil || !s.fits(text, &r) || s.repeatsHeader(text, &r) {
			return false
		}
		items, ok := s.statesOf(s.feeds[0], text, &r)
		if !ok {
			return false
		}
		for _, item := range items {
			item.Origin.Line = int32(line)
			db.Add(item)
			for i, v := range item.Fact.Values {
				if v.Kind() == model.KindNumber && sources[0].Options.decimal == 0 {
					uses[markUseOf(readCell(r.cell(text, s.feeds[0].places[i])).bare())] = true
				}
			}
		}
	}
	return !uses[showsComma] || !uses[fitsBoth]
}

var someEntries = []string{
	"R", "R labelled", "R labelled skip-null", `R skip-null null=NA null=7 null=""`, "R labelled escape=apostrophe decimal=comma",
	"R cover-column=cover verbatim=true decimal=point", "R labelled quote-escape=backslash",
}

// checkAgainstPlain holds the loader to the plain reading, whatever the size of its blocks.
func checkAgainstPlain(t tester, relation, entry, content string, size int) {
	schema := newSchema(t, relation)
	sources := []Source{newSource(t, schema, "t.csv", entry)}
	fast, plain := model.NewDatabase(schema), model.NewDatabase(schema)
	got, err := newLoader(schema, nil, size).read(context.Background(), []byte(content), &file{sources: sources})
	fast.AddBatches(got.batches...)
	if ok := loadPlainly(plain, content, sources); ok != (err == nil) {
		t.Fatalf("%q: readable in the plain way: %v, but got %v", content, ok, err)
	}
	if err == nil && !slices.Equal(listing(fast), listing(plain)) {
		t.Fatalf("%q: got %q, want %q", content, listing(fast), listing(plain))
	}
	for _, e := range diag.From(err) {
		if e.Remedy == "" || e.Pos.File == "" {
			t.Fatalf("%q: %v lacks a place or a remedy", content, e)
		}
	}
}

func TestShortcutsEqualThePlainReading(t *testing.T) {
	usual := [][]string{
		{"a", "b", "ab", "sixteen letters!", "fifteen letters", "", "NA", " a", "'=1", "é", "e\u0301", "\u00a0", "\ufeffa", "\ufeffNA", "\ufeff"},
		{"1", "-1", "007", "7", "1.50", "1.500", "-.5", "", "NA", "1e2", "123456789012345678", " 2"},
		{"U", "S", "s", "C:NATO", " U"},
		{"", "", "S", " ", "S:NATO+CRYPTO"},
	}
	odd := []string{`"a"`, `""`, `"NA"`, `"1,5"`, `" 1,5"`, `"7"`, ` "U" `, "\"a\nb\"", "\"a\r\nb\"", `"a""b"`, `a"`, `a""`, `"a\"b"`, `"a\\"`, `a\"`, "\"a,\n\"", "\"\"\"\n\"", "4.1E+15", `"4.1E+15"`, `"a`, "x,y", "\r", "", "1.", ".", "-", "a", "U"}
	rapid.Check(t, func(t *rapid.T) {
		eol, separator := pick(t, "\n", "\n", "\r\n", "\r"), pick(t, ",", ",", ";", "\t")
		rowEnd := pick(t, "", "", "", separator)
		rarity := pick(t, 4, 40, 4000)
		lines := []string{strings.Join(pick(t, []string{"a", "b", "level", "cover"}, []string{`"a"`, `"b"`, `"level"`, `"cover"`}), separator)}
		for range rapid.IntRange(0, 30).Draw(t, "rows") {
			var cells []string
			for _, from := range usual {
				if rapid.IntRange(0, rarity).Draw(t, "odd") == 3 {
					from = odd
				}
				cells = append(cells, pick(t, from...))
			}
			lines = append(lines, strings.Join(cells, separator)+rowEnd)
		}
		relation := pick(t, "R: a, b", "R: a optional, b decimal optional", "R: a, b decimal", "R: a, b int optional", "R: b Floor")
		checkAgainstPlain(t, relation, pick(t, someEntries...), strings.Join(lines, eol)+pick(t, eol, eol, ""), pick(t, 1, 30, 150, blockSize))
	})
}

func pick[T any](t *rapid.T, from ...T) T { return rapid.SampledFrom(from).Draw(t, "choice") }

func FuzzLoad(f *testing.F) {
	const header = "a,b,level,cover\n"
	for i, seed := range []string{
		header + "x,1,U,S\ny,2.5,S:NATO,\n", "sep=;\r\nTitle\r\n\r\nA;B;Level;Cover\r\n\"x\"\"\r\n\";1.234,5;u;\r\n;;;",
		"\xff\xfea\x00,\x00b\x00\n\x00", header + "\xe9,31/01/2026 8:30 pm,U,\n", header + "'=1,\"Jan 5, 2026\",U,\n" + header, "b\n1\n\n2\r\n",
	} {
		for kind := range uint8(len(model.BaseNames)) {
			f.Add(seed, kind, uint8(i), uint8(20*i))
		}
	}
	f.Fuzz(func(t *testing.T, content string, kind, entry, size uint8) {
		relation := []string{"R: a, b ", "R: b ", "R: a optional, b optional "}[int(kind)/len(model.BaseNames)%3] + model.BaseNames[int(kind)%len(model.BaseNames)]
		checkAgainstPlain(t, relation, someEntries[int(entry)%len(someEntries)], content, int(size)+1)
	})
}
