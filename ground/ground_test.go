package ground_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

func failures(ctx context.Context, db *model.Database, g *ground.Grounder) ([]string, error) {
	found, err := g.Failures(ctx, g.Rules())
	var lines []string
	for _, f := range found {
		line := f.Rule.Name
		for _, v := range f.Binding {
			line += " " + db.Values.Show(v)
		}
		for _, level := range f.Lowest {
			line += " @" + db.Lattice.Text(level)
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines, err
}

func TestExpectingSkewChangesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spec := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large[1:])).WithAllForms().Spec(12)
		db := spec.Load(t)
		eager := ground.New(db, nil)
		eager.ExpectSkew()
		got, errGot := failures(t.Context(), db, eager)
		want, errWant := failures(t.Context(), db, ground.New(db, nil))
		undecided := func(line string) bool { return !strings.Contains(line, "@") }
		if slices.ContainsFunc(slices.Concat(got, want), undecided) { // remembering may use up the bits sooner
			return
		}
		if errGot != nil || errWant != nil || !slices.Equal(got, want) {
			t.Fatalf("%s\ngot  %q, %v\nwant %q, %v", spec.YAML(), got, errGot, want, errWant)
		}
	})
}

func TestCircuitsAgreeWithNaiveInEveryWorld(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small[:1]).WithAllForms()
		spec := w.Spec(8)
		db, gates := spec.Load(t), circuit.New()
		g := ground.New(db, nil)
		g.ExpectSkew()
		worlds, masks := make([]trial.World, 4), []circuit.Bit{}
		bits := map[model.Ref]circuit.Bit{}
		for _, r := range db.Relations {
			for row := range model.Row(db.Table(r).Len()) {
				bits[db.Table(r).Ref(row)], masks = gates.Input(len(masks)), append(masks, circuit.Bit(w.Rand.Uint64()))
				for i := range worlds {
					if masks[len(masks)-1]>>i&1 == 1 {
						worlds[i].Facts = append(worlds[i].Facts, db.Table(r).Fact(row))
					}
				}
			}
		}
		builder := g.Builder(t.Context(), gates, func(t *model.Table, row model.Row) circuit.Bit { return bits[t.Ref(row)] })
		for _, rule := range g.Rules() {
			fails := make([]int, len(worlds))
			err := g.Finder(t.Context()).All(rule, func(instance ground.Instance) bool {
				holds, err := builder.Build(instance)
				holds = holds.In(gates.Evaluate(nil, func(tag int) circuit.Bit { return masks[tag] }))
				for i := range worlds {
					fails[i] += int(^holds >> i & 1)
				}
				return err == nil
			})
			for i, world := range worlds {
				world.Schema = db.Schema
				if want := len(world.Solutions(rule.Vars, rule.Body, false)); err != nil || fails[i] != want {
					t.Fatalf("%s\n%s fails %d times, want %d: %v", spec.YAML(), rule.Name, fails[i], want, err)
				}
			}
		}
	})
}

// crowd returns n people in one team, person i at the label that labelOf gives.
func crowd(t *testing.T, n int, rule string, labelOf func(i int) string) *model.Database {
	t.Helper()
	db := spectest.Load(t, `levels: [U, S]
compartments: [A, B, C, D, E, F, G, H]
domains: {Huge: {from: 1, to: 1000000000}}
relations: {In: [person Huge, team]}
constraints: {U: {r: '`+rule+`'}}`)
	for i := 1; i <= n; i++ {
		person, _ := model.SmallInt(int64(i))
		level, err := db.Lattice.Parse(labelOf(i))
		if err != nil {
			t.Fatal(err)
		}
		db.Add(model.Item{Level: level, Fact: model.Fact{Relation: db.Relations[0], Values: []model.Value{person, db.Values.Intern("t")}}})
	}
	return db
}

func public(int) string { return "U" }

// With no steps allowed but those per fact, anything quadratic passes the limit.
var linear = limit.Set{limit.Instances: 1}

func TestSkewStaysLinear(t *testing.T) {
	const n = 5000
	scattered := func(i int) string { return fmt.Sprintf("U:%c", 'A'+i%3) }
	for rule, want := range map[string]int{
		"forall p, t. In(p, t) -> count(q. In(q, t)) <= 5000":           0,
		"forall p, t. In(p, t) -> count(q. In(q, t)) <= 2 * p + 4995":   2,
		"forall p, t. In(p, t) -> (forall q. In(q, t) -> q > 0)":        0,
		"forall t, u. In(_, t) and In(_, u) -> t = u":                   0,
		"forall p, t, u. In(p, t) and In(p, u) -> t = u":                0,
		"forall p, q. In(p, _) and In(q, _) and p = q + 4999 -> q != 1": 1,
		"key In(team)": 1,
	} {
		for _, labelOf := range []func(int) string{public, scattered} {
			db := crowd(t, n, rule, labelOf)
			if got, err := failures(t.Context(), db, ground.New(db, linear)); err != nil || len(got) != want {
				t.Errorf("%s: %d failures, want %d: %v", rule, len(got), want, err)
			}
		}
	}
}

func TestADependencyGoesGroupByGroupHoweverItIsSpelt(t *testing.T) {
	const n = 3000
	var spec strings.Builder
	spec.WriteString("levels: [U, S]\nrelations: {Home: [id int, zip, city]}\nfacts:\n  S: [\"Home(0, 69001, Paris)\"]\n  U: |\n    Home(1, 69001, Lyon)\n")
	for id := 2; id < n; id++ {
		fmt.Fprintf(&spec, "    Home(%d, 75001, Paris)\n", id)
	}
	both := []string{"r 0 1 69001 Paris Lyon @S", "r 1 0 69001 Lyon Paris @S"}
	for rule, want := range map[string][]string{
		"forall i, j, z, c, d. Home(i, z, c) and Home(j, z, d) -> c = d":                        both,
		"forall i, j, z, c, d. Home(i, z, c) and Home(j, z, d) and i != j -> c = d":             both,
		"forall i, j, z, c, d. Home(i, z, c) and Home(j, z, d) and i < j -> d = c":              both[:1],
		"not exists i, j, z, y, c, d. Home(i, z, c) and Home(j, y, d) and z = y and c != d":     {"r @S"},
		"forall i, z, c. Home(i, z, c) -> count(j, d. Home(j, z, d) and d != c and j != i) < 1": {"r 0 69001 Paris @S", "r 1 69001 Lyon @S"},
	} {
		db := spectest.Load(t, spec.String()+"constraints: {U: {r: '"+rule+"'}}")
		if got, err := failures(t.Context(), db, ground.New(db, linear)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, %v", rule, got, err)
		}
	}
}

func TestLongSumsAreExactAtEveryLabel(t *testing.T) {
	labels := strings.Fields("U U:A U:B U:C U:A+B U:A+C U:B+C U:A+B+C S S:A")
	db := crowd(t, 4000, "sum(p for p, t. In(p, t)) != 1598400", func(i int) string { return labels[i%len(labels)] })
	// U holds 10, 20, ... 4000, which come to 802000; U:A holds 1, 11, ... 3991, which come to 798400.
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || got != nil {
		t.Errorf("got %q, %v", got, err)
	}
	db = crowd(t, 4000, "sum(p for p, t. In(p, t)) != 1600400", func(i int) string { return labels[i%len(labels)] })
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, []string{"r @U:A"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestTooManyLabelsAreLeftToTheSolverInstanceByInstance(t *testing.T) {
	each := func(i int) string { return fmt.Sprintf("U:%c", 'A'+i-1) }
	db := crowd(t, 8, "forall t, p. In(1, t) and In(p, t) -> p < 8", each)
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, []string{"r t 8 @U:A+H"}) {
		t.Errorf("got %q, %v", got, err)
	}
	db = crowd(t, 8, "forall t, p, q. In(p, t) and In(q, t) -> p + q != 3 or p > q", each)
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, []string{"r t 1 2 @U:A+B"}) {
		t.Errorf("got %q, %v", got, err)
	}
	db = crowd(t, 8, "count(p. In(p, _)) < 8", each)
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, []string{"r"}) {
		t.Errorf("got %q, %v", got, err)
	}
}

// squarings returns a rule that squares a number n times over.
func squarings(n int) string {
	rule := "v0 > 0"
	for i := range n {
		rule = fmt.Sprintf("(exists v%d. v%d = v%d * v%d and %s)", i, i, i+1, i+1, rule)
	}
	return fmt.Sprintf("forall v%d. In(v%d, _) -> %s", n, n, rule)
}

func TestLimitsAreNamed(t *testing.T) {
	for rule, want := range map[string]limit.Name{
		"forall p in Huge. In(p, _)":                          limit.DomainSize,
		"forall p, q. In(p, _) and In(q, _) -> p * q > 0":     limit.Instances,
		"count(p, q. In(p, _) and In(q, _)) > 0":              limit.Instances,
		"forall p, q. In(p, _) and In(q, _) -> p * q <= 0":    limit.Instances,
		"forall t, p, q. In(p, t) and In(q, t) -> p * q > 0":  limit.Instances,
		"forall t, p, q. In(p, t) and In(q, t) -> p + q <= 0": limit.Findings,
		squarings(40): limit.Digits,
	} {
		db := crowd(t, 3000, rule, public)
		_, err := failures(t.Context(), db, ground.New(db, limit.Set{limit.Instances: 1000, limit.Findings: 1000}))
		if got, ok := errors.AsType[*limit.Error](err); !ok || got.Name != want {
			t.Errorf("%s: got %v, want the limit %s", rule, err, want)
		}
	}
	db := crowd(t, 3, "forall p in Huge. In(p, _) -> p < 3", public)
	if got, err := failures(t.Context(), db, ground.New(db, nil)); err != nil || !slices.Equal(got, []string{"r 3 @U"}) {
		t.Errorf("a guard spares the walk of a domain: got %q, %v", got, err)
	}
}

func TestCancellingIsNoPass(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	db := crowd(t, 3, "key In(person)", public)
	if _, err := failures(ctx, db, ground.New(db, nil)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
