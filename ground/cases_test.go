package ground_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

func wantFailures(t *testing.T, db *model.Database, want ...string) {
	t.Helper()
	slices.Sort(want)
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, want) {
		const most = 70
		t.Errorf("got %d: %q, %v\nwant %d: %q", len(got), got[:min(most, len(got))], err, len(want), want[:min(most, len(want))])
	}
}

func TestRangesNullsAndSupplies(t *testing.T) {
	for rule, want := range map[string][]string{
		"forall x in Low. not P(x)":                                {"r 1 @U"},
		"forall x. P(x) -> exists y in Low. R(x, y)":               {"r 3 @U"},
		"forall x. P(x) -> exists y in Low. y = x - 2":             {"r 1 @U"},
		"forall x. not R(x, x)":                                    {"r 3 @U"},
		"forall x. Q(x) -> x < 9":                                  {"r null @U"},
		"forall x. Q(x) -> 9 > x":                                  {"r null @U"},
		"forall x. Q(x) -> x + 1 != null":                          {"r null @U"},
		"forall x. Q(x) -> x <= count(y. P(y)) + 9":                {"r null @U"},
		"sum(x for x. Q(x)) != 3":                                  {"r @U"},
		"count(x. P(x) or Q(x)) != 3":                              {"r @U"},
		"forall x. P(x) <-> Q(x)":                                  {"r 1 @U", "r null @U"},
		"forall x. P(x) -> R(x, count(y. Q(y)))":                   {"r 3 @U"},
		"forall x, y. R(x, y) -> sum(z * y for z. R(x, z)) != 4.0": {"r 1 2 @U"},
		"check Q(n > 5)":                                           {"r 3 @U"},
	} {
		t.Run(rule, func(t *testing.T) {
			wantFailures(t, spectest.Load(t, `levels: [U]
domains: {Low: {from: 1, to: 2}}
relations: {P: [n int], Q: [n int optional], R: [a int, b int]}
constraints: {U: {r: '`+rule+`'}}
facts: {U: [P(1), P(3), Q(null), Q(3), "R(1, 2)", "R(3, 3)"]}`), want...)
		})
	}
}

func TestACoverHidesOnlyCopiesStrictlyBelowIt(t *testing.T) {
	wantFailures(t, spectest.Load(t, `levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {P: [n int], Seen: [n int]}
constraints: {U: {r: 'forall x. Seen(x) -> P(x)'}}
facts:
  A: [P(1), P(2), P(3)]
  S: [Seen(1), Seen(2), Seen(3)]
covers: {A: [P(1)], B: [P(2)], S: [P(3)]}`), "r 3 @S")
}

// The search for a witness is first needed at S alone, and then at U too.
func TestARememberedResultServesOnlyTheLabelsItWasFor(t *testing.T) {
	db := spectest.Load(t, `levels: [U, S]
relations: {P: [n int], Q: [n int]}
constraints: {U: {r: 'forall x. P(x) -> x < 0 or (forall y. Q(y) -> y < 0) and x > 0'}}
facts: {S: [P(1)], U: [P(2), Q(1)]}`)
	g := ground.New(db, nil)
	g.ExpectSkew()
	if got, err := failures(t.Context(), db, g); err != nil || !slices.Equal(got, []string{"r 1 @S", "r 2 @U"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

// Each of many rows fails, so none may fall between two jobs or two batches.
func TestEveryRowOfALargeTableIsChecked(t *testing.T) {
	const n = 33000
	for _, labels := range []string{"U S", "U:A U:B U:C U:D U:E U:F U:G"} {
		labels := strings.Fields(labels)
		labelOf := func(i int) string { return labels[i%len(labels)] }
		var want []string
		for i := 1; i <= n; i++ {
			want = append(want, fmt.Sprintf("r %d t @%s", i, labelOf(i)))
		}
		wantFailures(t, crowd(t, n, `forall p, t. In(p, t) -> not In(p, _)`, labelOf), want...)
		wantFailures(t, crowd(t, n, `forall p, t. In(p, t) -> (exists q. In(q, t) and q < 0)`, labelOf), want...)
	}
}

// A long chain of labels fits a mask, and crowds any small table keyed by label.
func TestEachOfManyLabelsHasItsOwnMask(t *testing.T) {
	const n = 53
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf("K%d", i)
	}
	for stride := 1; stride < 9; stride++ {
		db := spectest.Load(t, "levels: [U]\ncompartments: ["+strings.Join(names, ", ")+`]
relations: {P: [n int]}
constraints: {U: {r: 'forall x. not P(x)'}}`)
		var held []int
		var want []string
		for i := range n {
			held = append(held, i*stride%n)
			level := db.Lattice.Make(0, held)
			x, _ := model.SmallInt(int64(i))
			db.Add(model.Item{Level: level, Fact: model.Fact{Relation: db.Relations[0], Values: []model.Value{x}}})
			want = append(want, fmt.Sprintf("r %d @%s", i, db.Lattice.Text(level)))
		}
		wantFailures(t, db, want...)
	}
}

func TestARecursionThroughArithmeticEndsWithItsAtoms(t *testing.T) {
	for _, step := range []string{"P(x) and x = m + 1", "P(x) and x - 1 = m", "(P(x) and x = m + 1 or P(x) and x = m + 2)"} {
		wantFailures(t, spectest.Load(t, `levels: [U, S]
relations: {P: [n int]}
derived: {"N(x)": "P(x) and x = 0 or (exists m. N(m) and `+step+`)"}
constraints: {U: {r: 'forall x. N(x) -> x < 1'}}
facts: {U: [P(0), P(9)], S: [P(1)]}`), "r 1 @S")
	}
}
