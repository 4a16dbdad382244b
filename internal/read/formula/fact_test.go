package formula

import (
	"errors"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

var factsAsShown = [][2]string{
	{" Pay ( Jean Dupont ,010 ) ", `Pay("Jean Dupont", 10)`},
	{"Fee(O'Neil (Jr), 1.50)", `Fee("O'Neil (Jr)", 1.5)`},
	{`Fee("null", null)`, `Fee("null", null)`},
	{`Fee('a, ''b\', '1e3')`, `Fee("a, 'b\\", 1000)`},
	{`Emp("\ud83d\ude00\/\t")`, `Emp("😀/\t")`},
	{`Emp("„a“")`, `Emp("„a“")`},
	{"Emp(a=b#c)", `Emp("a=b#c")`},
	{"Cafe\u0301(e\u0301)", "Café(é)"},
	{"Emp(\"e\u0301\\n\u0303e\\u0301\")", `Emp("é\n\u0303e\u0301")`},
	{"key(NO, 010)", "`key`(NO, 010)"},
	{"`key` (\"\",\u00a0\"_\")", "`key`(\"\", \"_\")"},
	{"Log(2026-01-31 09:30:00+01:00, true)", `Log("2026-01-31T08:30:00Z", true)`},
}

func TestFacts(t *testing.T) {
	s := testSchema()
	for _, test := range factsAsShown {
		if fact, err := ParseFact(s, Plain("f", test[0]), nil); err != nil {
			t.Errorf("%s: %v", test[0], err)
		} else if got := s.Values.ShowFact(fact); got != test[1] {
			t.Errorf("%s: got %s, want %s", test[0], got, test[1])
		}
	}
}

var refusedFacts = [][3]string{
	{"Dupont", "Dupont", "not a fact"},
	{"Empp(a)", "Empp", "did you mean Emp?"},
	{"Pay(a, 1,500)", "Pay(a, 1,500)", "2 columns, not 3"},
	{"Emp(a", "(a", "never closed"},
	{`Emp("a)`, `"a)`, "never closed"},
	{`Emp("a" b)`, `"a" b`, "goes on"},
	{"Emp(a) Emp(b)", "Emp(b)", "one fact a line"},
	{"Emp(a) # Emp(b)", "# Emp(b)", "one fact a line"},
	{"Emp()", "", "is missing"},
	{"Emp(null)", "null", "cannot be null"},
	{"Emp(_)", "_", "pointer"},
	{"Emp(“a”)", "“a”", "curly"},
	{"Emp(„a“)", "„a“", "curly"},
	{"Emp(« a »)", "« a »", "curly"},
	{"Emp(name = a)", "name = a", "does not name its columns"},
	{`Emp("C:\x")`, `"C:\x"`, "single quotes"},
	{"Pay(é, 1.5)", "1.5", "not a whole number"},
	{"Rank(a, senor)", "senor", "did you mean senior?"},
	{"Desk(1, 05/01/2026)", "05/01/2026", "not a date"},
}

func TestRefusedFacts(t *testing.T) {
	for _, test := range refusedFacts {
		_, err := ParseFact(testSchema(), Plain("f", test[0]), nil)
		wantMistake(t, test[0], err, test[1], test[2])
	}
	_, err := ParseFact(testSchema(), Plain("f", "Pay(a, 1e999999999)"), nil)
	if e, ok := errors.AsType[*limit.Error](err); !ok || e.Name != limit.Digits {
		t.Errorf("got %v, want the limit on digits", err)
	}
}

func TestShownPatternsReadBack(t *testing.T) {
	tricky := rapid.StringOf(rapid.RuneFrom([]rune("a_ ,()'\"`\\#=\n\r\x00\u2028é“😀")))
	text := rapid.OneOf(tricky, rapid.Map(rapid.String(), Normal), rapid.SampledFrom([]string{"null", "_", "count"}))
	rapid.Check(t, func(t *rapid.T) {
		s := model.NewSchema(nil)
		want := model.Fact{Relation: s.AddRelation(text.Draw(t, "relation"), []model.Column{{Name: "a", Optional: true}, {Name: "b", Optional: true}})}
		for range want.Relation.Columns {
			v := s.Values.Intern(text.Draw(t, "value"))
			want.Values = append(want.Values, pick(t, v, v, v, model.Null, model.Wildcard))
		}
		shown := s.Values.ShowFact(want)
		if got, err := ParsePattern(s, Plain("f", shown), nil); err != nil || !got.Equal(want) {
			t.Fatalf("%s does not read back: %v", shown, err)
		}
	})
}

func TestFactReaderDoesNotAllocate(t *testing.T) {
	reader, source := NewFactReader(testSchema(), nil), Plain("f", `Pay("Jean Dupont", 1500)`)
	allocations := testing.AllocsPerRun(10, func() {
		if _, err := reader.Read(source); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations for a fact", allocations)
	}
}

func FuzzFact(f *testing.F) {
	for _, test := range factsAsShown {
		f.Add(test[0])
	}
	for _, test := range refusedFacts {
		f.Add(test[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := testSchema()
		fact, err := ParsePattern(s, Plain("f", strings.ToValidUTF8(text, "?")), nil)
		if err != nil {
			return
		}
		shown := s.Values.ShowFact(fact)
		if again, err := ParsePattern(s, Plain("f", shown), nil); Normal(shown) == shown && (err != nil || !again.Equal(fact)) {
			t.Errorf("%s does not read back: %v", shown, err)
		}
	})
}
