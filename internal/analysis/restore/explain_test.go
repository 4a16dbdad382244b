package restore_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// consistent reports by brute force whether some world within the facts given holds all the
// facts and constraints of a set.
func consistent(db *model.Database, within []model.Fact, set restore.Conflict) bool {
	for subset := range 1 << len(within) {
		world := trial.World{Schema: db.Schema}
		for i, fact := range within {
			if subset>>i&1 == 1 {
				world.Facts = append(world.Facts, fact)
			}
		}
		lacks := func(item model.Item) bool { return !slices.ContainsFunc(world.Facts, item.Fact.Equal) }
		breaks := func(c *model.Constraint) bool {
			return slices.Contains(set.Constraints, c.Name) && len(world.Solutions(c.Vars, c.Body, false)) > 0
		}
		if !slices.ContainsFunc(set.Facts, lacks) && !slices.ContainsFunc(db.Constraints(), breaks) {
			return true
		}
	}
	return false
}

func TestEachConflictIsInconsistentWithNothingToSpare(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		spec := "levels: [U, S]\nrelations: {P: [id int, k int, v int], Q: [id int]}\nconstraints:\n  S:"
		for i := range 1 + random.IntN(3) {
			spec += fmt.Sprintf("\n    r%d: '%s'", i, oneOf(random, tangledRules))
		}
		var facts []string
		for len(facts) < 7 {
			if fact := tangledFact(random); !slices.Contains(facts, fact) {
				facts = append(facts, fact)
			}
		}
		spec += fmt.Sprintf("\nfacts: {U: [%s, %s, %s, %s, %s], S: [%s, %s]}", facts[0], facts[1], facts[2], facts[3], facts[4], facts[5], facts[6])
		e := editorOf(outer, spec, solve.Gini, false)
		db := e.Checker().DB
		world, _ := trial.NaiveOf(db).World(db.Lattice.Top())
		outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Random})
		if err != nil {
			t.Fatal(err)
		}
		if len(outcome.Blocked) > 0 {
			return // a protected fact of a set may then be inconsistent by itself, in another part
		}
		for _, c := range outcome.Changes {
			within := slices.DeleteFunc(slices.Clone(world.Facts), func(fact model.Fact) bool { // a choice comes after the forced covers
				return c.Reason == result.Choice && slices.ContainsFunc(outcome.Changes, func(earlier restore.Change) bool {
					return earlier.Reason == result.Forced && earlier.Edit.Item.Fact.Equal(fact)
				})
			})
			set := c.Conflict
			right := !consistent(db, within, set) && slices.ContainsFunc(set.Facts, func(item model.Item) bool { return item.Fact.Equal(c.Edit.Item.Fact) })
			for i := range set.Facts {
				right = right && consistent(db, within, restore.Conflict{Constraints: set.Constraints, Facts: slices.Delete(slices.Clone(set.Facts), i, i+1)})
			}
			for i := range set.Constraints {
				right = right && consistent(db, within, restore.Conflict{Constraints: slices.Delete(slices.Clone(set.Constraints), i, i+1), Facts: set.Facts})
			}
			if !right {
				t.Fatalf("%s\nthe set of %s is wrong: %s", spec, db.Values.ShowFact(c.Edit.Item.Fact), conflictsOf(db, restore.Outcome{Changes: []restore.Change{c}}))
			}
		}
	})
}
