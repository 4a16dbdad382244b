package engine_test

import (
	"math/bits"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// The tests here are the properties that restoration always has.

func anyOptions(w *trial.Writer) engine.RestoreOptions {
	choices := []engine.Choice{engine.None, engine.Random, engine.Fewest}
	return engine.RestoreOptions{Choose: choices[w.Rand.IntN(3)], Seed: w.Rand.Int64N(9), CoverConstraints: w.Rand.IntN(4) == 0}
}

func repair(db *model.Database, opts engine.RestoreOptions) *result.Repair {
	return must(engine.New(db, engine.Options{}).Repair(background, opts))
}

// withWork returns a spec on which the cs-rule has something to do, if it finds one soon.
func withWork(t *rapid.T, w *trial.Writer) trial.Spec {
	for tries := 0; ; tries++ {
		spec := w.Spec(6)
		if r := repair(spec.Load(t), engine.RestoreOptions{Choose: engine.Random}); tries == 5 ||
			slices.ContainsFunc(r.Changes, func(c result.Change) bool { return c.Action == result.AddCover }) {
			return spec
		}
	}
}

func TestSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large[:1])).WithAllForms()
		spec := withWork(t, w)
		db := spec.Load(t)
		r := repair(db, anyOptions(w))
		left := trial.NaiveOf(db).Findings()
		if secure := left == nil; r.Secure != secure || secure != (len(r.Pending)+len(r.Blocked) == 0) {
			t.Fatalf("%s\n%s\nleft %q", spec.YAML(), text(r), left)
		}
	})
}

func TestMinimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := withWork(t, w)
		db := spec.Load(t)
		r := repair(db, anyOptions(w))
		after := trial.NaiveOf(db)
		added := map[model.Label][]model.Item{}
		for _, c := range r.Changes {
			if c.Reason == result.Forced || c.Reason == result.Choice || c.Reason == result.Priority && len(db.Policy.Priority) == 1 {
				added[c.Edit.Item.Level] = append(added[c.Edit.Item.Level], c.Edit.Item)
			}
		}
		for level, covers := range added {
			for set := 1; set < 1<<len(covers) && len(after.Shown(level)) == 0; set++ {
				if len(after.Without(subset(covers, set)...).Shown(level)) == 0 {
					t.Fatalf("%s\n%s\nsome covers are needless", spec.YAML(), text(r))
				}
			}
		}
	})
}

func subset(items []model.Item, set int) (some []model.Item) {
	for i, item := range items {
		if set>>i&1 == 1 {
			some = append(some, item)
		}
	}
	return some
}

// A table holds, for each set of the coverable facts at the top, whether covering
// just those makes the top consistent.
type table struct {
	covers []model.Item
	mends  []bool
}

func tabulate(db *model.Database) (tb table) {
	top, n := db.Lattice.Top(), trial.NaiveOf(db)
	world, _ := n.World(top)
	for _, f := range world.Facts {
		cover := model.Item{Kind: model.FactCover, Level: top, Fact: f}
		if _, here := db.Lookup(model.Item{Level: top, Fact: f}); !here && !f.Relation.NeverCover && !slices.ContainsFunc(tb.covers, cover.Same) {
			tb.covers = append(tb.covers, cover)
		}
	}
	for set := range 1 << len(tb.covers) {
		covered := trial.Naive{Schema: n.Schema, Items: slices.Concat(n.Items, subset(tb.covers, set))}
		tb.mends = append(tb.mends, len(covered.Shown(top)) == 0)
	}
	return tb
}

func (tb table) canStay(set int) bool {
	for covered, mends := range tb.mends {
		if mends && covered&set == 0 {
			return true
		}
	}
	return false
}

func (tb table) isConflict(set int) bool {
	for rest := set; rest != 0; rest &= rest - 1 {
		if !tb.canStay(set &^ (rest & -rest)) {
			return false
		}
	}
	return !tb.canStay(set)
}

func TestConflictsAndSmallestRepairsAgreeWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small[:1]).WithAllForms()
		spec := w.Spec(4)
		spec.Policy, spec.Entries = "", slices.DeleteFunc(spec.Entries, func(e trial.Entry) bool { return e.Section == "covers" })
		for i := range spec.Entries {
			if spec.Entries[i].Section == "constraints" {
				spec.Entries[i].Label = "S"
			}
		}
		spec.Entries = slices.Compact(spec.Entries)
		db := spec.Load(t)
		if slices.ContainsFunc(checkOf(db).Violations, func(v result.Violation) bool { return v.Rule != result.RuleConstraint }) {
			return
		}
		tb := tabulate(db)
		smallest, forced, disjunctions := len(tb.covers)+1, 0, 0
		for set, mends := range tb.mends {
			size := bits.OnesCount(uint(set))
			if mends {
				smallest = min(smallest, size)
			}
			if conflict := tb.isConflict(set); conflict && size == 1 {
				forced++
			} else if conflict {
				disjunctions++
			}
		}
		plain, fewest := repair(db, engine.RestoreOptions{}), repair(spec.Load(t), engine.RestoreOptions{Choose: engine.Fewest})
		if blocked := !tb.canStay(0); blocked != (len(plain.Blocked) > 0) ||
			!blocked && (len(plain.Changes) != forced || len(plain.Pending) != disjunctions || len(fewest.Changes) != smallest) {
			t.Fatalf("%s\n%s\n%s\nwant %d forced, %d pending, %d at least", spec.YAML(), text(plain), text(fewest), forced, disjunctions, smallest)
		}
	})
}

func TestNothingIsLost(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := withWork(t, w)
		db, written := spec.Load(t), w.Transactions(spec, w.Lattice.Labels)
		logged, net := db.View(db.Lattice.Top()), db.View(db.Lattice.Top())
		e := engine.New(db, engine.Options{})
		for _, tx := range must(e.Apply(background, spectest.Transactions(t, db, written), anyOptions(w))).Transactions {
			for _, edit := range tx.Edits {
				logged.Apply(edit)
			}
			for _, c := range tx.Changes {
				if logged.Apply(c.Edit); c.Edit.Remove && !slices.Contains([]result.Reason{result.Trigger, result.Downgrade, result.Dangling}, c.Reason) {
					t.Fatalf("deleted for the reason %s", c.Reason)
				}
			}
		}
		for _, edit := range e.Edits() {
			if !net.Apply(edit) {
				t.Fatalf("%s\n%s\na net edit does nothing", spec.YAML(), written)
			}
		}
		for _, replayed := range []*model.Database{logged, net} {
			if got, want := trial.NaiveOf(replayed).Lines(), trial.NaiveOf(db).Lines(); !slices.Equal(got, want) {
				t.Fatalf("%s\n%s\ngot  %q\nwant %q", spec.YAML(), written, got, want)
			}
		}
	})
}

func TestTransactionIsAcceptedUnlessItsViewShowsMore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := w.Spec(5)
		db, written := spec.Load(t), w.Transactions(spec, w.Lattice.Labels)
		e := engine.New(db, engine.Options{})
		for _, tx := range spectest.Transactions(t, db, written) {
			before, after := trial.NaiveOf(db), db.View(db.Lattice.Top())
			report := must(e.Apply(background, []model.Transaction{tx}, engine.RestoreOptions{})).Transactions[0]
			for _, edit := range report.Edits {
				after.Apply(edit)
			}
			shown := before.Shown(tx.Level)
			for v := range trial.NaiveOf(after).Shown(tx.Level) {
				if !shown[v] {
					t.Fatalf("%s\n%s\naccepted, though it brings %s", spec.YAML(), written, v)
				}
			}
			if report.Accepted && report.Alert != (trial.NaiveOf(after).Findings() != nil) {
				t.Fatalf("%s\n%s\nalert is %t", spec.YAML(), written, report.Alert)
			}
			if !report.Accepted && !slices.Equal(before.Lines(), trial.NaiveOf(db).Lines()) {
				t.Fatalf("%s\n%s\nrejected, but something changed", spec.YAML(), written)
			}
		}
	})
}

func stableOn(t *testing.T, solver engine.SolverName) {
	pool := engine.NewPool(solver)
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large[:1])).WithAllForms()
		spec, opts := withWork(t, w), anyOptions(w)
		db := spec.Load(t)
		first := repair(db, opts)
		second := repair(db, opts)
		if second.Changes = append(first.Changes, second.Changes...); text(first) != text(second) {
			t.Fatalf("%s\nonce  %s\ntwice %s", spec.YAML(), text(first), text(second))
		}
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1 + w.Rand.IntN(4)))
		e := engine.New(shuffled(w, spec).Load(t), engine.Options{Solvers: pool, SolverOnly: w.Rand.IntN(3) > 0})
		if other := must(e.Repair(background, opts)); text(first) != text(other) {
			t.Fatalf("%s\n%+v\none way %s\nanother %s", spec.YAML(), opts, text(first), text(other))
		}
	})
}

func TestStable(t *testing.T) { stableOn(t, engine.Gini) }

func TestStableOnZ3(t *testing.T) {
	testenv.Program(t, "z3")
	stableOn(t, engine.Z3)
}

func TestNoFlowDown(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec, opts := withWork(t, w), anyOptions(w)
		lattice := spec.Load(t).Lattice
		at := must(lattice.Parse(w.Lattice.Labels[w.Rand.IntN(len(w.Lattice.Labels)-1)]))
		hidden := func(label string) bool { return !lattice.Leq(must(lattice.Parse(label)), at) }
		above := slices.DeleteFunc(slices.Clone(w.Lattice.Labels), func(label string) bool { return !hidden(label) })
		twin := spec
		twin.Entries = append(w.Stored(4, above), slices.DeleteFunc(slices.Clone(spec.Entries), func(e trial.Entry) bool { return hidden(e.Label) })...)
		low := w.Transactions(spec, slices.DeleteFunc(slices.Clone(w.Lattice.Labels), hidden))

		var seen [2][]string
		for i, side := range []trial.Spec{spec, twin} {
			db := side.Load(t)
			transactions := spectest.Transactions(t, db, low)
			transactions = slices.Insert(transactions, w.Rand.IntN(len(transactions)), spectest.Transactions(t, db, w.Transactions(side, above))...)
			reader := engine.New(db, engine.Options{As: at})
			seen[i] = []string{
				text(must(reader.Check(background, engine.CheckOptions{}))), text(must(reader.View(background))),
				text(must(reader.Apply(background, transactions, opts))),
			}
			must(engine.New(db, engine.Options{}).Apply(background, transactions, opts))
			after := trial.NaiveOf(db.View(at)).Lines()
			if cut := trial.NaiveOf(reader.DB()).Lines(); !slices.Equal(after, cut) {
				t.Fatalf("%s\n%s\nthe whole database gives %q\nthe view alone gives %q", side.YAML(), low, after, cut)
			}
			seen[i] = append(seen[i], after...)
		}
		if !slices.Equal(seen[0], seen[1]) {
			t.Fatalf("%s\n%s\n%s\n%q\n%q", spec.YAML(), twin.YAML(), low, seen[0], seen[1])
		}
	})
}

func TestAViewLeavesNoTraceOfItsTrialRepair(t *testing.T) {
	e := engine.New(spectest.Load(t, `levels: [U, S]
relations: {Pay: [name, amount int]}
constraints: {U: {one: key Pay(name)}}
facts: {U: ["Pay(a, 1)"], S: ["Pay(a, 2)"]}`), engine.Options{})
	must(e.View(background))
	if r := must(e.Repair(background, engine.RestoreOptions{})); len(r.Changes) != 1 || !r.Secure {
		t.Errorf("got %s", text(r))
	}
}
