package specedit

import (
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/spec"
)

const header = "levels: [U, S]\nrelations:\n  P: [who]\n  Q: [who, n int]\n"

// changesFrom reads lines such as "+fact U P(a)" and "-constraint U name formula".
// With ">" for "+", the item is what the last removed one becomes.
func changesFrom(t *testing.T, db *model.Database, script string) Changes {
	var c Changes
	for line := range strings.SplitSeq(script, "; ") {
		words := strings.SplitN(line[1:], " ", 3)
		if words[0] == "accept" {
			c.Accept = append(c.Accept, model.Acceptance{ID: words[1], Reason: words[2]})
			continue
		}
		level, err := db.Lattice.Parse(words[1])
		must(t, err)
		item := model.Item{Kind: model.FactCover, Level: level, Follow: words[0] == "trigger"}
		if words[0] == "constraint" {
			name, text, _ := strings.Cut(words[2], " ")
			item.Kind, item.Name = model.ConstraintCopy, name
			item.Constraint, err = formula.ParseConstraint(db.Schema, name, formula.Plain("", text), nil)
		} else {
			item.Fact, err = formula.ParseFact(db.Schema, formula.Plain("", words[2]), nil)
		}
		must(t, err)
		if words[0] == "fact" {
			item.Kind = model.FactCopy
		}
		switch line[0] {
		case '-':
			c.Drop = append(c.Drop, model.Edit{Item: item, Remove: true})
		case '>':
			c.Drop[len(c.Drop)-1].Becomes = &item
			fallthrough
		default:
			c.Put = append(c.Put, item)
		}
	}
	return c
}

func TestOnlyTheEntriesChange(t *testing.T) {
	for _, c := range []struct{ name, before, changes, after string }{
		{
			"an update keeps its line",
			"facts:\n  U:\n    - 'Q(a,1)'  # agreed\n\n    - Q(b,   1)\n", "-fact U Q(a, 1); >fact U Q(a, 2)",
			"facts:\n  U:\n    - 'Q(a, 2)'  # agreed\n\n    - Q(b,   1)\n",
		}, {
			"a comment stays with its own record",
			"facts:\n  U:\n    - Q(a, 1) # one\n    - Q(a, 2) # two\n", "-fact U Q(a, 1); -fact U Q(a, 2); >fact U Q(b, 3)",
			"facts:\n  U:\n    # one\n    - Q(b, 3) # two\n",
		}, {
			"an update to a deleted fact",
			"facts:\n  U:\n    - Q(a, 1) # one\n    - Q(a, 2) # two\n", "-fact U Q(a, 1); -fact U Q(a, 2); >fact U Q(a, 1)",
			"facts:\n  U:\n    # one\n    - Q(a, 1) # two\n",
		}, {
			"a chain of updates, with a cover",
			"facts:\n  U:\n    - Q(a, 1) # one\n    - Q(a, 2) # two\ncovers:\n  S:\n    - Q(a, 2) # why\n",
			"-fact U Q(a, 2); >fact U Q(a, 3); -fact U Q(a, 1); >fact U Q(a, 2); -cover S Q(a, 2); +cover S Q(a, 3)",
			"facts:\n  U:\n    - Q(a, 2) # one\n    - Q(a, 3) # two\ncovers:\n  S:\n    - Q(a, 3) # why\n",
		}, {
			"beside its kin",
			"facts:\n  U:\n  - P(a) # one\n         # more\n  - Q(a, 1)", "+fact U P(b); +fact U Q(b, 1)",
			"facts:\n  U:\n  - P(a) # one\n         # more\n  - P(b)\n  - Q(a, 1)\n  - Q(b, 1)",
		}, {
			"stated twice, with a comment",
			"facts:\n  U:\n    - P(a)\n    - P(b)\n    - P( \"a\" ) # again\n", "-fact U P(a)",
			"facts:\n  U:\n    - P(b)\n    # again\n",
		}, {
			"a missing section",
			"\nfacts:\n  U:\n    - P(a)\n    # - P(b)\n\n# The end.\n", "+cover S P(a); +fact S P(c)",
			"\nfacts:\n  U:\n    - P(a)\n    # - P(b)\n  S:\n    - P(c)\n\ncovers:\n  S:\n    - P(a)\n\n# The end.\n",
		}, {
			"an emptied section",
			"\nfacts:\n  U: [P(a)]\n\ncovers:\n  S:\n    - P(a)\n", "-cover S P(a)",
			"\nfacts:\n  U: [P(a)]\n",
		}, {
			"an emptied level with a comment",
			"covers:\n  S: # lies\n    - P(a)\n", "-cover S P(a)",
			"covers:\n  S: [] # lies\n",
		}, {
			"an empty level",
			"covers:\n  S: [] # lies\n", "+cover S P(a)",
			"covers:\n  S: # lies\n    - P(a)\n",
		}, {
			"levels with no colon, in brackets",
			"facts: {U, S}\n", "+fact U P(a); +fact S P(b)",
			"facts: {U: [P(a)], S: [P(b)]}\n",
		}, {
			"a level with no colon",
			"facts:\n  ? U # none\nusers: {}\n", "+fact U P(a); +fact S P(b)",
			"facts:\n  ? U # none\n  :\n      - P(a)\n  S:\n    - P(b)\nusers: {}\n",
		}, {
			"escapes that only JSON has",
			`{"levels": ["U"], "relations": {"P": ["who"]}, "facts": {"U": ["P(a\/b)", "P(\ud83d\ude00)", "P(c)"]}}`, "-fact U P(a/b); -fact U P(c); +fact U P(d)",
			`{"levels": ["U"], "relations": {"P": ["who"]}, "facts": {"U": ["P(\ud83d\ude00)", "P(d)"]}}`,
		}, {
			"brackets",
			"facts:\n  U: [P(a), P(b), P(c), P(d)]\n", "-fact U P(a); -fact U P(c); +fact U Q(a, 1)",
			"facts:\n  U: [P(b), P(d), \"Q(a, 1)\"]\n",
		}, {
			"the last in brackets",
			"facts:\n  U: [ P(a), P(b), P(c) ]\n  S: [\n    P(a), # one\n    P(b)\n  ]\n", "-fact U P(b); -fact U P(c); -fact S P(b)",
			"facts:\n  U: [ P(a) ]\n  S: [\n    P(a) # one\n  ]\n",
		}, {
			"a block",
			"facts:\n  U: |\n    P(a)\n    # Pay.\n    Q(a, 1) # old\n    Q(b, 1)\n", "-fact U Q(a, 1); >fact U Q(a, 2); +fact U P(b); -fact U Q(b, 1)",
			"facts:\n  U: |\n    P(a)\n    P(b)\n    # Pay.\n    Q(a, 2) # old\n",
		}, {
			"a trigger in a block",
			"covers:\n  S: | # lies\n    P(a) # one\n    P(b)\n", "+trigger S P(b)",
			"covers:\n  S: # lies\n    - P(a) # one\n    - {fact: P(b), follow: true}\n",
		}, {
			"a constraint",
			"constraints:\n  U:\n    one: >\n      key\n      Q(who)\n    two: P(\"a\") # kept\n", `-constraint U one key Q(who); +constraint U two P("b"); +constraint U new key Q(n)`,
			"constraints:\n  U:\n    two: P(\"b\") # kept\n    new: key Q(n)\n",
		}, {
			"an anchor",
			"facts:\n  U: &all\n    - P(a)\n    - P(b)\ncovers:\n  S: *all\n", "-fact U P(a)",
			"facts:\n  U: &all\n    - P(b)\ncovers:\n  S:\n    - P(a)\n    - P(b)\n",
		}, {
			"an alias that need not change",
			"facts:\n  U:\n    - &a P(a)\ncovers:\n  S: [*a]\n", "+fact U P(b)",
			"facts:\n  U:\n    - &a P(a)\n    - P(b)\ncovers:\n  S: [*a]\n",
		}, {
			"accept",
			"accept:\n  - id: abc\n    reason: Old\n    until: 2020-01-01\n", "+accept abc New; +accept 123 Why: not",
			"accept:\n  - id: abc\n    reason: New\n  - id: \"123\"\n    reason: \"Why: not\"\n",
		}, {
			"JSON",
			"{\n  \"levels\": [\"U\", \"S\"],\n  \"relations\": {\"P\": [\"who\"]},\n  \"facts\": {\n    \"U\": [\n      \"P(a)\",\n      \"P(b)\"\n    ]\n  }\n}\n",
			"-fact U P(b); +trigger S P(a)",
			"{\n  \"levels\": [\"U\", \"S\"],\n  \"relations\": {\"P\": [\"who\"]},\n  \"facts\": {\n    \"U\": [\n      \"P(a)\"\n    ]\n  },\n" +
				"  \"covers\": {\n    \"S\": [\n      {\"fact\": \"P(a)\", \"follow\": true}\n    ]\n  }\n}\n",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			head := header
			if c.before[0] == '{' {
				head = ""
			}
			file := File{"spec.yaml", []byte(head + c.before)}
			db := load(t, t.TempDir(), file).DB
			after, err := Splice(t.Context(), db, []File{file}, changesFrom(t, db, c.changes), nil)
			must(t, err)
			if got := string(after[0]); got != head+c.after {
				t.Errorf("got:\n%s\nwant:\n%s", strings.TrimPrefix(got, head), c.after)
			}
		})
	}
}

func TestOnlyFactsGoToIncludedFiles(t *testing.T) {
	files := []File{
		{"spec.yaml", []byte("include: [more.yaml]\n" + header)},
		{"more.yaml", []byte("facts:\n  U: [P(a)]\ncovers:\n  S: [P(a)]\n")},
	}
	db := load(t, t.TempDir(), files...).DB
	after, err := Splice(t.Context(), db, files, changesFrom(t, db, "+fact U P(b); +fact U Q(b, 1); +cover S P(b)"), nil)
	must(t, err)
	if got := strings.TrimPrefix(string(after[0]), string(files[0].Content)); got != "facts:\n  U:\n    - Q(b, 1)\ncovers:\n  S:\n    - P(b)\n" {
		t.Errorf("the spec gained:\n%s", got)
	}
	if got := string(after[1]); got != "facts:\n  U: [P(a), P(b)]\ncovers:\n  S: [P(a)]\n" {
		t.Errorf("the included file is:\n%s", got)
	}
}

// FuzzSplice empties and refills any spec that loads.
func FuzzSplice(f *testing.F) {
	f.Add(wholeSpec)
	f.Add(header + "facts: &f\n  U: &u |2\n    P(a) # c\n  ? S\n  : [? P(b), ]\ncovers: *f\n")
	f.Add(header + "facts: {U: [&a P(a), *a ], S: }\ncovers: {S: [fact: *a , constraint: x]}\n")
	f.Add(header + "facts:\n  ? U\n  S: [P(a), P(b)]\ncovers:\n  S: [P(a)]\n  ? U\n")
	f.Add(header + "facts:\n  S: [P(a)]\n  ? U\ncovers: {U, S: [P(a)]}\n")
	f.Fuzz(func(t *testing.T, text string) {
		db, err := spec.Parse(t.Context(), "spec.yaml", []byte(text), nil)
		if err != nil {
			return
		}
		whole, items := contents(db), slices.Collect(db.Items())
		var some []model.Item
		for i := len(text) % 2; i < len(items); i += 1 + len(text)%3 {
			some = append(some, items[i])
			db.Remove(items[i])
		}
		content := []byte(text)
		var removals []model.Edit
		for _, item := range some {
			removals = append(removals, model.Edit{Item: item, Remove: true})
		}
		for i, changes := range []Changes{{Drop: removals}, {Put: some}} {
			after, err := Splice(t.Context(), db, []File{{"spec.yaml", content}}, changes, nil)
			must(t, err)
			content = after[0]
			again, err := spec.Parse(t.Context(), "spec.yaml", content, nil)
			if err != nil || !slices.Equal(contents(again), [][]string{contents(db), whole}[i]) {
				t.Fatalf("%q became %q: %v", text, content, err)
			}
		}
	})
}
