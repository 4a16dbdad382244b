package table

import (
	"context"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
)

// parseEdit takes "+Salary(a, 1)@U" for a copy, "-Salary(a, 1)!S" for a cover, and
// a last "~" for following.
func parseEdit(t tester, schema *model.Schema, text string) model.Edit {
	text, follow := strings.CutSuffix(text, "~")
	name, rest, _ := strings.Cut(text[1:], "(")
	values, rest, _ := strings.Cut(rest, ")")
	level, err := schema.Lattice.Parse(rest[1:])
	must(t, err)
	item := model.Item{Kind: model.ItemKind(strings.IndexByte("@!", rest[0])), Level: level, Follow: follow, Fact: model.Fact{Relation: schema.Relation(name)}}
	for i, written := range strings.Split(values, ", ") {
		v, err := schema.Values.Parse(strings.Trim(written, `"`), item.Fact.Relation.Columns[i].Type, 100)
		must(t, err)
		item.Fact.Values = append(item.Fact.Values, v)
	}
	return model.Edit{Item: item, Remove: text[0] == '-'}
}

// parseSteps is parseEdit for a list. With ">" for "+", the item is what the last one becomes.
func parseSteps(t tester, schema *model.Schema, texts ...string) (steps []Step) {
	for _, text := range texts {
		edit := parseEdit(t, schema, text)
		if text[0] == '>' {
			steps[len(steps)-1].Becomes = &edit.Item
		}
		steps = append(steps, Step{Edit: edit})
	}
	return steps
}

// rewrite applies the steps to db, and to the file that the sources read.
func rewrite(t tester, db *model.Database, content string, sources []Source, steps []Step) *Rewritten {
	for _, step := range steps {
		db.Apply(step.Edit)
	}
	out, err := Rewrite(context.Background(), db, []File{{"t.csv", []byte(content), sources}}, steps, nil)
	must(t, err)
	return out
}

var editedRelations = []string{"Employee: name", "Salary: employee, amount decimal"}

func TestRewrite(t *testing.T) {
	const header, wide = "employee,amount,level,cover\n", "name,l1,pay,l2,c\n"
	narrow := []string{"Salary labelled"}
	both := []string{"Employee level-column=l1", "Salary level-column=l2 cover-column=c employee=name amount=pay"}
	skipping := []string{both[0], both[1] + " skip-null"}
	for name, c := range map[string]struct {
		entries       []string
		before, after string
		edits, left   []string
	}{
		"all else stays": {
			narrow,
			"\ufeffsep=;\r\nPay\r\n\r\nEmployee; note ;Amount;Level;Cover\r\n a ;\"x\ny\";1,50;u;\r\n;;;;\r\nb;;2;U;S",
			"\ufeffsep=;\r\nPay\r\n\r\nEmployee; note ;Amount;Level;Cover\r\n a ;\"x\ny\";1,50;u;S\r\n;;;;\r\nb;;2;U;\r\nc;;1,2340;C;S\r\n",
			[]string{"+Salary(a, 1.5)!S", "-Salary(b, 2)!S", "+Salary(c, 1.234)!S", "+Salary(c, 1.234)@C"}, []string{"-Salary(b, 2)!S"},
		},
		"UTF-16": {
			narrow, encoded(t, "utf-16be", "\ufeff"+header), encoded(t, "utf-16be", "\ufeff"+header+"é,1,U,\n"), []string{"+Salary(é, 1)@U"}, nil,
		},
		"Windows-1252": {
			narrow, header + "\xe9,1,U,\n", header + "\xe9,1,U,\n\xe8,1,U,\n", []string{"+Salary(è, 1)@U", "+Salary(ж, 1)@U"}, []string{"+Salary(ж, 1)@U"},
		},
		"a raised or updated row keeps its other columns": {
			narrow, "employee,amount,level,cover,note\na,1.0,U,,x\nb,2,U,S,y\nc,3,U,,z\n", "employee,amount,level,cover,note\na,1.0,S,,x\nb,5,U,S,y\nc,3,U,,z\na,7,U,,\n",
			[]string{"+Salary(a, 7)@U", "-Salary(a, 1)@U", ">Salary(a, 1)@S", "-Salary(b, 2)@U", ">Salary(b, 5)@U", "-Salary(b, 2)!S", "+Salary(b, 5)!S"},
			[]string{"-Salary(a, 1)@U", "-Salary(b, 2)@U", "-Salary(b, 2)!S"},
		},
		"inch marks, and rows that end in a separator": {
			narrow, header + "5\" a,1,U,,\n", header + "5\" a,1,U,S,\n\"6\"\"b\",1,U,,\n", []string{`+Salary(5" a, 1)!S`, `+Salary(6"b, 1)@U`}, nil,
		},
		"a header that ends in a separator": {
			narrow, "employee,amount,level,cover,\na,1,U,\n", "employee,amount,level,cover,\na,1,U,\nb,1,U,\n", []string{"+Salary(b, 1)@U"}, nil,
		},
		"backslash escapes": {
			[]string{"Salary labelled quote-escape=backslash"}, header + `"a\"",1,U,` + "\n", header + `"a\"",1,U,` + "\n" + `"b\"\\",1,U,` + "\n",
			[]string{`+Salary(b"\, 1)@U`}, nil,
		},
		"a wide row is relabelled without its other columns": {
			both, "name,l1,pay,l2,c,note\na,U,1,S,,secret\n", "name,l1,pay,l2,c,note\na,U,1,U,,\n",
			[]string{"+Salary(a, 1)@U", "-Salary(a, 1)@S"}, []string{"-Salary(a, 1)@S"},
		},
		"a second cover": {
			narrow, header + "a,1,U,C\nb,1,U,\n", header + "a,1,U,C\na,1,U,S\nb,1,U,\n", []string{"+Salary(a, 1)!S", "+Salary(a, 1)!C"}, nil,
		},
		"a second cover goes": {
			narrow, header + "a,1,U,C\na,1,U,S\n", header + "a,1,U,C\n", []string{"-Salary(a, 1)!S"}, []string{"-Salary(a, 1)!S"},
		},
		"a cover outlives its row": {
			narrow, header + "a,1,U,S\nb,1,U,\na,1.0,u,\n", header + "b,1,U,\n", []string{"-Salary(a, 1)@U"}, []string{"-Salary(a, 1)@U", "+Salary(a, 1)!S"},
		},
		"a cover starts to follow": {
			narrow, header + "a,1,U,S\n", header + "a,1,U,\n", []string{"-Salary(a, 1)!S", "+Salary(a, 1)!S~"}, []string{"-Salary(a, 1)!S", "+Salary(a, 1)!S"},
		},
		"no place": {
			[]string{"Salary"}, "employee,amount\n", "employee,amount\na,1\n",
			[]string{"+Salary(a, 1)@U", "+Salary(a, 1)!S", "+Salary(b, 1)@S", "+Employee(a)@U"}, []string{"+Salary(a, 1)!S", "+Salary(b, 1)@S", "+Employee(a)@U"},
		},
		"a formula": {narrow, header, header, []string{"+Salary(=1, 1)@U"}, []string{`+Salary("=1", 1)@U`}},
		"an escaped formula": {
			[]string{"Salary labelled escape=apostrophe"}, header, header + "'=1,-1,U,\n", []string{"+Salary(=1, -1)@U"}, nil,
		},
		"a wide row goes": {
			both, wide + "a,U,1,S,\nb,U,1,S,\nb,U,2,S,\n", wide + "b,U,2,S,\n",
			[]string{"-Salary(a, 1)@S", "-Salary(b, 1)@S", "+Salary(c, 1)@S"}, []string{"-Salary(a, 1)@S", "-Salary(b, 1)@S", "+Salary(c, 1)@S", "+Employee(a)@U"},
		},
		"a wide row is emptied": {
			skipping, wide + "a,U,1,U,S\n", wide + "a,U,,,\nb,C,,,\n",
			[]string{"-Salary(a, 1)@U", "-Salary(a, 1)!S", "+Employee(b)@C"}, []string{"-Salary(a, 1)@U", "-Salary(a, 1)!S"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := model.NewDatabase(newSchema(t, editedRelations...))
			sources := saved(t, t.TempDir(), db.Schema, c.before, c.entries...)
			must(t, Load(t.Context(), db, sources, nil))
			out := rewrite(t, db, c.before, sources, parseSteps(t, db.Schema, c.edits...))
			content, left := out.Contents[0], out.Left
			var shown []string
			for _, edit := range left {
				shown = append(shown, map[bool]string{false: "+", true: "-"}[edit.Remove]+showItem(db.Schema, edit.Item))
			}
			if string(content) != c.after || !slices.Equal(shown, c.left) {
				t.Errorf("got %q leaving %q, want %q leaving %q", content, shown, c.after, c.left)
			}
		})
	}
}

// The new file, with what is left stored beside it, is the old one with the edits. So it is
// after their inverses, which put the saved rows back.
func TestRewriteLosesNothing(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		schema := newSchema(t, editedRelations...)
		entries := rapid.SliceOfN(rapid.SampledFrom([]string{
			"Employee", "Employee level-column=l1 cover-column=c1", "Employee level-column=l2 cover-column=c2 skip-null",
			"Salary employee=name amount=pay level-column=l2 cover-column=c2 skip-null", "Salary employee=name amount=pay level-column=l1",
			"Salary employee=name amount=bonus level-column=l1 cover-column=c2 skip-null null=NA",
		}), 1, 3).Draw(t, "entries")
		eol := pick(t, "\n", "\r\n", "\r")
		before := "name;l1;c1;pay;l2;c2;bonus"
		for range rapid.IntRange(0, 6).Draw(t, "rows") {
			before += eol + strings.Join([]string{
				pick(t, "a", "b", `"a"`), pick(t, "U", "C"), pick(t, "", "C", "S"), pick(t, "1", "2"), pick(t, "U", "C"), pick(t, "", "C", "S"), pick(t, "", "1"),
			}, ";")
		}
		before += pick(t, eol, "", eol+"\x1a")
		sources, want, trial := saved(t, dir, schema, before, entries...), model.NewDatabase(schema), model.NewDatabase(schema)
		must(t, Load(context.Background(), want, sources, nil))
		must(t, Load(context.Background(), trial, sources, nil))

		randomItem := func(kinds ...string) string {
			name := pick(t, "a", "a", "b", "", "=1", "NA", "x;\r\ny", "name")
			return pick(t, "Employee("+name+")", "Salary("+name+", "+pick(t, "1", "1", "2", "1.234")+")") + pick(t, kinds...)
		}
		var steps []Step
		for range rapid.IntRange(1, 8).Draw(t, "edits") {
			edit := parseEdit(t, schema, pick(t, "+", "-")+randomItem("@U", "@C", "!C", "!S"))
			if !trial.Apply(edit) {
				continue
			}
			steps = append(steps, Step{Edit: edit})
			next := parseEdit(t, schema, "+"+randomItem("@U", "@C"))
			if edit.Remove && edit.Item.IsCopy() && next.Item.Fact.Relation == edit.Item.Fact.Relation && trial.Apply(next) {
				steps[len(steps)-1].Becomes = &next.Item
				steps = append(steps, Step{Edit: next})
			}
		}
		yaml := model.NewDatabase(schema)
		write := func(before string, steps []Step) *Rewritten {
			out := rewrite(t, want, before, sources, steps)
			for _, edit := range out.Left {
				yaml.Apply(edit)
			}
			got := model.NewDatabase(schema)
			for item := range yaml.Items() {
				got.Add(item)
			}
			must(t, Load(context.Background(), got, saved(t, dir, schema, string(out.Contents[0]), entries...), nil))
			if !slices.Equal(sortedItems(got), sortedItems(want)) {
				t.Fatalf("%q became %q: got %q, want %q", before, out.Contents[0], sortedItems(got), sortedItems(want))
			}
			return out
		}
		out := write(before, steps)

		var undo []Step
		for i, step := range slices.Backward(steps) {
			undo = append(undo, Step{step.Inverse(), out.Taken[i]})
		}
		write(string(out.Contents[0]), undo)
	})
}
