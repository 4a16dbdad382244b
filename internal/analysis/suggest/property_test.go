package suggest_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// thinned keeps the usual run quick: it checks about a quarter of the cases, unless
// -rapid.checks is given.
func thinned(property func(*rapid.T)) func(*rapid.T) {
	long := false
	flag.Visit(func(f *flag.Flag) { long = long || f.Name == "rapid.checks" })
	return func(t *rapid.T) {
		if rapid.IntRange(0, 3).Draw(t, "quarter") == 2 || long {
			property(t)
		}
	}
}

// leaking draws specs until one has a leak.
func leaking(t *rapid.T, lattices []trial.Lattice) (*trial.Writer, trial.Spec) {
	w := trial.NewWriter(t, lattices)
	for range 200 {
		spec := w.Spec(5)
		n := trial.NaiveOf(spec.Load(t))
		atTop := n.Shown(n.Schema.Lattice.Top())
		for _, finding := range n.Findings() {
			if !atTop[finding[:strings.LastIndex(finding, " @ ")]] {
				t.Log(spec.YAML())
				return w, spec
			}
		}
	}
	t.Skip("no leak")
	return nil, trial.Spec{}
}

// truth writes the world at the top.
func truth(n trial.Naive) []string {
	world, constraints := n.World(n.Schema.Lattice.Top())
	var lines []string
	for _, f := range world.Facts {
		lines = append(lines, n.Schema.Values.ShowFact(f))
	}
	for _, c := range constraints {
		lines = append(lines, c.Name)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

// holdsToPromises checks a suggestion against the definitions.
func holdsToPromises(t *rapid.T, s setup, spec trial.Spec) *result.Suggestion {
	db := spec.Load(t)
	original, before := db.View(db.Lattice.Top()), trial.NaiveOf(db)
	suggestion := s.run(t, db)
	after := trial.NaiveOf(db)
	t.Log(diff(suggestion))
	if was, is := truth(before), truth(after); !slices.Equal(was, is) {
		t.Fatalf("the truth was %v, and is %v", was, is)
	}
	left, inconsistent := after.Findings(), before.Shown(db.Lattice.Top())
	if suggestion.Secure && len(left) > 0 {
		t.Fatalf("called secure, with %v", left)
	}
	for _, level := range slices.Concat(before.Labels(), after.Labels()) {
		shown := before.Shown(level)
		for violation := range after.Shown(level) {
			if !shown[violation] && !inconsistent[violation] && slices.Contains(left, violation+" @ "+db.Lattice.Text(level)) {
				t.Fatalf("%s is new at %s", violation, db.Lattice.Text(level))
			}
		}
		world, _ := after.World(level)
		for _, f := range world.Facts {
			ref := original.RefOf(f)
			if ref.Row != model.NoRow && !original.Holds(f, level) || ref.Row == model.NoRow && s.by == result.ByRaise {
				t.Fatalf("%s is told to %s", db.Values.ShowFact(f), db.Lattice.Text(level))
			}
		}
	}
	for _, c := range suggestion.Changes {
		if s.by == result.ByCover && c.Edit.Item.Fact.Relation.NeverCover {
			t.Fatalf("%s is under never-cover", c.Item.Fact)
		}
	}
	return suggestion
}

func TestSuggestionsKeepTheirPromises(t *testing.T) {
	for name, lattices := range map[string][]trial.Lattice{"small": trial.Small, "large": trial.Large[:1]} {
		t.Run(name, rapid.MakeCheck(thinned(func(t *rapid.T) {
			_, spec := leaking(t, lattices)
			holdsToPromises(t, setup{by: result.ByCover, seed: rapid.Int64().Draw(t, "lie")}, spec)
			holdsToPromises(t, byRaise, spec)
		})))
	}
}

func TestAnswersDependOnNoOrderOrShortcut(t *testing.T) {
	rapid.Check(t, thinned(func(t *rapid.T) {
		w, spec := leaking(t, trial.Small)
		s := setup{by: rapid.SampledFrom([]result.Way{result.ByCover, result.ByRaise}).Draw(t, "by")}
		want := s.run(t, spec.Load(t))
		w.Rand.Shuffle(len(spec.Entries), func(i, j int) { spec.Entries[i], spec.Entries[j] = spec.Entries[j], spec.Entries[i] })
		s.solverOnly = rapid.Bool().Draw(t, "solver only")
		if got := s.run(t, spec.Load(t)); diff(got) != diff(want) && !got.Unproved && !want.Unproved {
			t.Fatalf("shuffled:\n%s\nwant:\n%s", diff(got), diff(want))
		}
	}))
}

// This is what --write does below the top.
func TestALowerReaderKeepsBothTruths(t *testing.T) {
	rapid.Check(t, thinned(func(t *rapid.T) {
		w, spec := leaking(t, trial.Small)
		db := spec.Load(t)
		top, err := db.Lattice.Parse(w.Lattice.Labels[1+w.Rand.IntN(len(w.Lattice.Labels)-1)])
		if err != nil {
			t.Fatal(err)
		}
		truths := func() []string { return slices.Concat(truth(trial.NaiveOf(db)), truth(trial.NaiveOf(db.View(top)))) }
		before := truths()
		setup{by: rapid.SampledFrom([]result.Way{result.ByCover, result.ByRaise}).Draw(t, "by"), top: top}.run(t, db)
		if after := truths(); !slices.Equal(before, after) {
			t.Fatalf("the truths were %v, and are %v", before, after)
		}
	}))
}

func TestZ3KeepsThePromises(t *testing.T) {
	testenv.Program(t, "z3")
	rapid.Check(t, thinned(func(t *rapid.T) {
		_, spec := leaking(t, trial.Small)
		onGini, got := byCover.run(t, spec.Load(t)), holdsToPromises(t, onZ3, spec)
		if onGini.Secure && leaves(got, result.Deducible, result.Impossible) {
			t.Fatalf("Z3 claims that there is no lie, but here is one:\n%s", diff(onGini))
		}
	}))
}

// A tiny spec has eight possible facts, so that every world can be tried.
var (
	tinyFacts = []string{"P(a)", "P(b)", "Q(a)", "Q(b)", "R(a, 1)", "R(a, 2)", "R(b, 1)", "R(b, 2)"}
	tinyRules = []string{
		"forall x. P(x) -> exists n. R(x, n)", "key R(x)", "key R(n)", "R(x) references P(x)", "P(x) references Q(x)",
		"forall x in D. P(x) or Q(x)", "forall x. Q(x) -> P(x) or R(x, 2)", "exists x. P(x)", "exists x. Q(x) and R(x, _)",
		"sum(n for x, n. R(x, n)) = 3", "sum(n for x, n. R(x, n)) >= 2", "count(x. P(x)) = count(x. Q(x))",
		"forall x. not (P(x) and Q(x))", "check R(n > 1)", "forall x in D. Q(x) <-> R(x, 1)", "count(x, n. R(x, n)) != 1",
	}
)

// tinySpec draws a spec whose rules all hold at the top.
func tinySpec(t *rapid.T, levels []string) string {
	text := "levels: [" + strings.Join(levels, ", ") + "]\ndomains: {D: [a, b], N: {from: 1, to: 2}}\n" +
		"relations: {P: [x D], Q: [x D], R: [x D, n N]}\n" +
		"never-cover: [" + rapid.SampledFrom([]string{"", "", "P", "Q", "R", "P, Q"}).Draw(t, "never") + "]\nfacts:\n"
	at := map[string]string{}
	for _, fact := range tinyFacts {
		if i := rapid.IntRange(0, len(levels)).Draw(t, fact); i < len(levels) {
			at[levels[i]] += `"` + fact + `", `
		}
	}
	for _, level := range levels {
		text += fmt.Sprintf("  %s: [%s]\n", level, at[level])
	}
	text += "constraints:\n  U:\n    none: 'true'\n"
	for i, rule := range rapid.Permutation(tinyRules).Draw(t, "rules")[:8] {
		longer := fmt.Sprintf("%s    r%d: '%s'\n", text, i, rule)
		if n := trial.NaiveOf(spectest.Load(t, longer)); len(n.Shown(n.Schema.Lattice.Top())) == 0 {
			text = longer
		}
	}
	t.Log(text)
	return text
}

// bestStory tries every world at the bottom, and returns the least cost of one that is a
// cover story: facts replaced, then facts invented.
func bestStory(t *rapid.T, db *model.Database) (best [2]int, exists bool) {
	low := db.Lattice.Bottom()
	every := trial.NaiveOf(spectest.Load(t, "levels: [U]\ndomains: {D: [a, b], N: {from: 1, to: 2}}\n"+
		"relations: {P: [x D], Q: [x D], R: [x D, n N]}\nfacts:\n  U: [\""+strings.Join(tinyFacts, `", "`)+"\"]\n"))
worlds:
	for set := range 1 << len(tinyFacts) {
		world := trial.Naive{Schema: db.Schema, Items: slices.Clone(db.Rules())}
		var cost [2]int
		surplus := map[string]int{}
		for i, item := range every.Items {
			f := model.Fact{Relation: db.Relation(item.Fact.Relation.Name)}
			for place, v := range item.Fact.Values {
				value, _ := db.Values.Parse(every.Schema.Values.Plain(v), f.Relation.Columns[place].Type, 9)
				f.Values = append(f.Values, value)
			}
			in, public := set>>i&1 == 1, db.Holds(f, low)
			switch {
			case in != public && f.Relation.NeverCover, in && !public && db.Holds(f, db.Lattice.Top()):
				continue worlds
			case in && !public:
				cost[1], surplus[f.Relation.Name] = cost[1]+1, surplus[f.Relation.Name]+1
			case public && !in:
				cost[0], surplus[f.Relation.Name] = cost[0]+1, surplus[f.Relation.Name]-1
			}
			if in {
				world.Items = append(world.Items, model.Item{Level: low, Fact: f})
			}
		}
		if min(surplus["P"], surplus["Q"], surplus["R"]) >= 0 && len(world.Shown(low)) == 0 && (!exists || slices.Compare(cost[:], best[:]) < 0) {
			best, exists = cost, true
		}
	}
	return best, exists
}

func TestNoLieWillDoAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, thinned(func(t *rapid.T) {
		db := spectest.Load(t, tinySpec(t, []string{"U", "S"}))
		best, exists := bestStory(t, db)
		s := byCover.run(t, db)
		if s.Secure != exists || !exists && !leaves(s, result.Deducible, result.Impossible) {
			t.Fatalf("a story exists: %v, but got:\n%s", exists, diff(s))
		}
		cost := [2]int{strings.Count(diff(s), string(result.DeleteCopy)), len(invented(s))}
		if exists && cost != best {
			t.Fatalf("the best story replaces and invents %v, but got:\n%s", best, diff(s))
		}
	}))
}

// bestRaise tries every way to raise the facts of a chain of three levels, and returns the
// least cost of one that is secure: facts moved, then levels passed.
func bestRaise(n trial.Naive, from int, cost [2]int) (best [2]int, exists bool) {
	if from == len(n.Items) {
		return cost, len(n.Findings()) == 0
	}
	item := &n.Items[from]
	start := item.Level
	defer func() { item.Level = start }()
	for steps := 0; steps == 0 || item.Kind == model.FactCopy && n.Schema.Lattice.LevelOf(start)+steps < len(n.Schema.Lattice.Levels); steps++ {
		item.Level = n.Schema.Lattice.Make(n.Schema.Lattice.LevelOf(start)+steps, nil)
		next := [2]int{cost[0] + min(steps, 1), cost[1] + steps}
		if exists && slices.Compare(next[:], best[:]) >= 0 {
			break
		}
		if found, ok := bestRaise(n, from+1, next); ok && (!exists || slices.Compare(found[:], best[:]) < 0) {
			best, exists = found, true
		}
	}
	return best, exists
}

func TestRaiseAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, thinned(func(t *rapid.T) {
		db := spectest.Load(t, tinySpec(t, []string{"U", "C", "S"}))
		best, exists := bestRaise(trial.NaiveOf(db), 0, [2]int{})
		s := byRaise.run(t, db)
		var cost [2]int
		for _, c := range s.Changes {
			if height := db.Lattice.LevelOf(c.Edit.Item.Level); c.Edit.Remove {
				cost[0], cost[1] = cost[0]+1, cost[1]-height
			} else {
				cost[1] += height
			}
		}
		if s.Secure != exists || exists && cost != best || leaves(s, result.NoneFound) {
			t.Fatalf("a raise exists: %v, at a cost of %v, but got:\n%s", exists, best, diff(s))
		}
	}))
}
