package journal

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
)

var sampleTime = time.Date(2026, 3, 2, 9, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t testing.TB) ([]byte, []Entry) {
	content, err := os.ReadFile("testdata/version1.journal")
	must(t, err)
	entries, err := Parse("sample", content)
	must(t, err)
	return content, entries
}

// sampleDatabase is as the sample leaves it.
func sampleDatabase(t testing.TB) *model.Database {
	db, err := spec.Parse(context.Background(), "spec.yaml", []byte(`
levels: [U, C, S]
relations: {Salary: [employee, amount int]}
facts:
  U: ["Salary(Dupont, 1600)", "Salary(Martin, 900)", "Salary(Petit, 1)"]
covers:
  S: [{fact: "Salary(Dupont, 1600)", follow: true}, "Salary(Martin, 900)", constraint: one]
`), nil)
	must(t, err)
	return db
}

func TestVersion1StaysReadableAndWritable(t *testing.T) {
	content, entries := sample(t)
	start, err := Append("sample", nil, entries[:2], sampleTime)
	must(t, err)
	again, err := Append("sample", bytes.TrimSuffix(start, []byte("\n")), entries[2:], sampleTime)
	must(t, err)
	if !bytes.Equal(again, content) {
		t.Errorf("it is now written as\n%s", again)
	}
	saved := "\ufeff" + strings.ReplaceAll(strings.ReplaceAll(string(content), "\n", "\r\n\r\n"), `"entry"`, `"later":1,"entry"`)
	if same, err := Parse("sample", []byte(saved)); err != nil || !reflect.DeepEqual(same, entries) {
		t.Errorf("with a mark, blank lines, CRLF and a new field: %v", err)
	}
}

func TestMistakes(t *testing.T) {
	content, _ := sample(t)
	for _, c := range []struct{ old, new, want string }{
		{`"version":1,"entry":2`, `"version":2,"entry":[]`, "sample:2: this entry was written by a newer"},
		{`"entry":3`, `"entry":2`, "sample:3: this entry's number"},
		{`"accepted":false,`, ``, "sample:2: this line is not"},
		{`"undoes":5`, `"undoes":6`, "sample:6: this line is not"},
		{`"from":"U",`, ``, "sample:1: this line is not"},
		{`"add-cover","reason":"decided"`, `"burn"`, "sample:5: this line is not"},
		{`Martin`, "M\xe4rtin", "sample:3: this line is not a journal entry: it is not UTF-8"},
		{`"entry":3`, `"entry":"3"`, `sample:3: this line is not a journal entry: its "entry" has the wrong type`},
		{`02T09`, `02 09`, "sample:1: this line is not a journal entry: its time"},
		{`"undo","item"`, "\n", "sample:6: this line is not"},
	} {
		_, err := Parse("sample", bytes.Replace(content, []byte(c.old), []byte(c.new), 1))
		if diag.From(err) == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s for %s: %v", c.new, c.old, err)
		}
	}
}

func TestReverseReadsBackEveryKindOfItem(t *testing.T) {
	_, entries := sample(t)
	for _, number := range []int{1, 3, 4, 6} {
		db := sampleDatabase(t)
		edits, err := At(entries, db.Lattice, db.Lattice.Top()).Reverse(db, number, AutomaticChanges, diag.Pos{}, nil)
		must(t, err)
		var got []Change
		for _, edit := range slices.Backward(edits) {
			got = append(got, changeOf(db, edit.Inverse()))
		}
		if !slices.EqualFunc(got, entries[number-1].Changes, func(a, b Change) bool { return a.Action == b.Action && a.Item == b.Item }) {
			t.Errorf("entry %d is reversed as %v", number, got)
		}
	}
}

func TestReverseRefuses(t *testing.T) {
	_, entries := sample(t)
	db := sampleDatabase(t)
	db.Remove(db.Rules()[0])
	later := Entry{Number: 7, Command: Apply, Edits: entries[0].Changes[:1]}
	view := At(append(entries, later), db.Lattice, db.Lattice.Top())
	for number, want := range map[int]string{
		1: "entry 7 has since changed Salary(Dupont, 1600) at S", 2: "no automatic change", 5: "already undone, by entry 6", 8: "no entry 8",
		4: "the constraint one at S has since been changed outside the journal",
	} {
		if _, err := view.Reverse(db, number, AutomaticChanges, diag.Pos{}, nil); diag.From(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("entry %d: %v", number, err)
		}
	}
}

// TestNoFlowDown adds to a journal all that a reader at C must not learn of.
func TestNoFlowDown(t *testing.T) {
	lattice := sampleDatabase(t).Lattice
	at, err := lattice.Parse("C")
	must(t, err)
	_, entries := sample(t)
	shown := func(entries []Entry) string {
		text, err := json.Marshal(At(entries, lattice, at))
		must(t, err)
		return string(text)
	}
	want := shown(entries)
	if strings.Contains(want, `"S"`) || strings.Contains(want, "Martin") || !strings.Contains(want, `"entry":5,"command":"undo","undoes":4`) {
		t.Fatalf("C sees %s", want)
	}
	hidden := Change{Action: result.AddCover, Reason: result.Forced, Item: Item{Fact: "Salary(Petit, 1)", Level: "S"}}
	low := Change{Action: result.AddCopy, Item: Item{Fact: "Salary(Petit, 2)", Level: "U"}}
	rapid.Check(t, func(t *rapid.T) {
		var busy []Entry
		numbers := map[int]int{}
		add := func(e Entry) {
			e.Number, e.Time = len(busy)+1, sampleTime.Add(time.Duration(len(busy))*time.Hour)
			busy = append(busy, e)
		}
		for _, e := range entries {
			for _, kind := range rapid.SliceOfN(rapid.IntRange(0, 3), 0, 3).Draw(t, "hidden entries") {
				add([]Entry{
					{Command: Apply, Level: "S", Accepted: new(true), Edits: []Change{hidden}}, {Command: Repair, Changes: []Change{hidden}},
					{Command: "from the future", Changes: []Change{low}}, {Command: Suggest, Changes: []Change{low}},
				}[kind])
				if kind == 3 && rapid.Bool().Draw(t, "undone") {
					add(Entry{Command: Undo, Undoes: len(busy), Changes: []Change{low}})
				}
			}
			e.Changes = slices.Clone(e.Changes)
			if rapid.Bool().Draw(t, "hidden change") {
				e.Alert, e.Changes = new(true), append(e.Changes, hidden)
				e.Changes[0].TruthCovered = !e.Changes[0].TruthCovered
			}
			e.Undoes, numbers[e.Number] = numbers[e.Undoes], len(busy)+1
			add(e)
		}
		if got := shown(busy); got != want {
			t.Fatalf("C sees\n%s\nand not\n%s", got, want)
		}
	})
}

func FuzzParse(f *testing.F) {
	content, _ := sample(f)
	f.Add(content)
	for line := range bytes.Lines(content) {
		f.Add(line)
	}
	db := sampleDatabase(f)
	f.Fuzz(func(t *testing.T, content []byte) {
		entries, err := Parse("fuzz", content)
		if err != nil {
			if diag.From(err) == nil {
				t.Fatal(err)
			}
			return
		}
		for _, at := range db.Lattice.Generators() {
			view := At(entries, db.Lattice, at)
			view.Choices(db, nil)
			for _, e := range view.Entries {
				if edits, err := view.Reverse(db, e.Number, AutomaticChanges, diag.Pos{}, nil); err == nil && len(edits) == 0 {
					t.Fatalf("entry %d is undone by nothing", e.Number)
				}
			}
		}
		longer, err := Append("fuzz", content, []Entry{{Command: Repair, Edits: []Change{}, Changes: []Change{}}}, sampleTime)
		must(t, err)
		if again, err := Parse("fuzz", longer); err != nil || len(again) != len(entries)+1 || !bytes.HasPrefix(longer, content) {
			t.Fatalf("after one more entry: %v", err)
		}
	})
}
