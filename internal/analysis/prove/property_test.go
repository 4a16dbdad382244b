package prove_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/prove"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// A listing is what comes of looking at every database in turn.
type listing struct {
	policy naivePolicy
	// broken holds, for each database, the constraints that it breaks.
	broken     [][]*model.Constraint
	databases  [][]model.Fact
	consistent bool
	classifies bool
	smallest   int // the fewest rows of a database that is not secure, or -1
}

func list(t *rapid.T, db *model.Database, rows int) *listing {
	l := &listing{policy: naivePolicy{db}, smallest: -1}
	for facts := range everyDatabase(db.Schema, rows) {
		l.databases, l.broken = append(l.databases, facts), append(l.broken, l.policy.broken(facts))
		if !l.policy.consistent(facts, db.Lattice.Top()) {
			continue
		}
		l.consistent = true
		l.classifies = l.classifies || slices.ContainsFunc(l.policy.levels(facts), func(a model.Label) bool { return a != db.Lattice.Bottom() })
		if (l.smallest < 0 || len(facts) < l.smallest) && !l.secure(t, facts) {
			l.smallest = len(facts)
		}
	}
	return l
}

func (l *listing) secure(t *rapid.T, facts []model.Fact) bool {
	e := engine.New(l.policy.store(facts), engine.Options{})
	defer e.Close()
	checked, err := e.Check(t.Context(), engine.CheckOptions{Max: 1})
	if err != nil {
		t.Fatal(err)
	}
	return checked.Secure && !l.policy.blanksTell(facts)
}

// rulesOut reports whether no database that passes a test satisfies the named constraints.
func (l *listing) rulesOut(names []string, test func(i int) bool) bool {
	for i, broken := range l.broken {
		if test(i) && !slices.ContainsFunc(broken, func(c *model.Constraint) bool { return slices.Contains(names, c.Name) }) {
			return false
		}
	}
	return true
}

func (l *listing) minimallyRulesOut(names []string, test func(i int) bool) bool {
	for i := range names {
		if l.rulesOut(slices.Delete(slices.Clone(names), i, i+1), test) {
			return false
		}
	}
	return l.rulesOut(names, test)
}

func (l *listing) breaks(name string) func(int) bool {
	return func(i int) bool {
		return slices.ContainsFunc(l.broken[i], func(c *model.Constraint) bool { return c.Name == name })
	}
}

// forbids reports whether some constraints are a minimal set that keeps a relation empty.
func (l *listing) forbids(names []string) bool {
	return slices.ContainsFunc(l.policy.db.Relations, func(r *model.Relation) bool {
		return l.minimallyRulesOut(names, func(i int) bool {
			return slices.ContainsFunc(l.databases[i], func(f model.Fact) bool { return f.Relation == r })
		})
	})
}

// namesAt returns the constraints, but for one, that apply at each label that passes a test.
func (l *listing) namesAt(except string, test func(model.Label) bool) (names []string) {
	db, labels := l.policy.db, l.policy.labels()
	for _, c := range db.Constraints() {
		if c.Name != except && !slices.ContainsFunc(labels, func(at model.Label) bool { return test(at) && !db.Applies(c, at) }) {
			names = append(names, c.Name)
		}
	}
	return names
}

// warningOn returns the code of the warning that a constraint deserves, if any.
func (l *listing) warningOn(c *model.Constraint) result.WarningCode {
	db := l.policy.db
	switch {
	case l.rulesOut(nil, l.breaks(c.Name)):
		return result.Vacuous
	case l.rulesOut(l.namesAt(c.Name, func(at model.Label) bool { return db.Applies(c, at) }), l.breaks(c.Name)):
		return result.Redundant
	}
	sets := [][]string{{c.Name}}
	for _, other := range l.namesAt(c.Name, func(at model.Label) bool { return at == db.Lattice.Top() }) {
		for _, set := range sets {
			sets = append(sets, append(slices.Clip(set), other))
		}
	}
	if db.Applies(c, db.Lattice.Top()) && slices.ContainsFunc(sets, l.forbids) {
		return result.Forbidding
	}
	return ""
}

func (l *listing) checkWarnings(t *rapid.T, warnings []result.ProofWarning) {
	got := map[string]result.WarningCode{}
	for _, w := range warnings {
		got[w.Constraint] = w.Code
		if w.Code == result.Redundant && !l.minimallyRulesOut(w.Others, l.breaks(w.Constraint)) ||
			w.Code == result.Forbidding && !l.forbids(append(slices.Clip(w.Others), w.Constraint)) {
			t.Fatalf("this names no minimal set: %s", w.Message)
		}
	}
	for _, c := range l.policy.db.Constraints() {
		if want := l.warningOn(c); got[c.Name] != want {
			t.Fatalf("%s has the warning %q, want %q", c.Name, got[c.Name], want)
		}
	}
	if (got[""] == result.NothingClassified) == l.classifies {
		t.Fatalf("the spec has the warning %q; it classifies something: %t", got[""], l.classifies)
	}
}

func (l *listing) checkCounterexample(t *rapid.T, db *model.Database) {
	var facts []model.Fact
	var levels []model.Label
	for item := range db.Items() {
		if item.Kind == model.FactCopy {
			facts, levels = append(facts, item.Fact), append(levels, item.Level)
		}
	}
	if len(facts) != l.smallest || !slices.Equal(levels, l.policy.levels(facts)) || !l.policy.consistent(facts, db.Lattice.Top()) || l.secure(t, facts) {
		t.Fatalf("the counterexample has %d rows and should have %d, or else does not follow the policy, or is secure", len(facts), l.smallest)
	}
}

func TestProveAgreesWithListingEveryDatabase(t *testing.T) {
	onBothSolvers(t, 0, func(t *testing.T, opts prove.Options) {
		seen := map[result.ProofStatus]int{}
		rapid.Check(t, func(t *rapid.T) {
			random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), rapid.Uint64().Draw(t, "stream")))
			text, rows := randomPolicy(random), min(2, 1+random.IntN(4))
			t.Logf("--rows %d\n%s", rows, text)
			db := spectest.Load(t, text)
			proof, err := engine.New(db, engine.Options{Solvers: opts.Solvers}).Prove(t.Context(), rows)
			if err != nil {
				t.Fatal(err)
			}
			got, want := proof.Answer, list(t, db, rows)
			t.Logf("%s %v", got.Status, got.Counterexample)
			seen[got.Status]++
			switch {
			case !want.consistent:
				if got.Status != result.Contradictory || !want.minimallyRulesOut(got.Contradiction, func(int) bool { return true }) {
					t.Fatalf("got %s %q, want a minimal contradiction", got.Status, got.Contradiction)
				}
				return
			case want.smallest < 0 && got.Status == result.Proved:
			case want.smallest >= 0 && got.Status == result.Refuted:
				want.checkCounterexample(t, proof.Counterexample)
			default:
				t.Fatalf("got %s; the smallest counterexample has %d rows", got.Status, want.smallest)
			}
			want.checkWarnings(t, got.Warnings)
		})
		t.Log(seen)
	})
}

// The row with the true count is hidden. A reader counts fewer agents, and finds a row with that count.
func TestATotalInTheFirstAtomCanFitARowThatIsSeen(t *testing.T) {
	db := spectest.Load(t, `levels: [U, S]
relations: {Guess: [who, agents int], Agent: [name]}
secrets:
  agents: {ask: "Agent(a)", level: S}
  right: {ask: "Guess(w, count(a. Agent(a)))", level: S}`)
	e := engine.New(db, engine.Options{})
	defer e.Close()
	proof, err := e.Prove(t.Context(), 2)
	if err != nil {
		t.Fatal(err)
	}
	if got := proof.Answer; got.Status != result.Refuted || len(got.Counterexample) != 3 {
		t.Errorf("got %s with %v, want an agent and two guesses", got.Status, got.Counterexample)
	}
}
