package decide

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// Cover covers some facts, each where it is true. It goes in rounds, since a higher choice
// shows only once the lower ones are settled. choices returns the covers that earlier
// choices made, and is called only if a fact is in no pending one. pos names the spec in errors.
func (d *Decision) Cover(ctx context.Context, facts []model.Fact, choices func(*model.Database) ([]model.Item, error), pos diag.Pos) error {
	earlier := sync.OnceValues(func() ([]model.Item, error) { return choices(d.engine.DB()) })
	for {
		var edits []model.Edit
		for _, fact := range facts {
			edits = appendNew(edits, d.pendingCovers(fact))
		}
		if edits == nil {
			chosen, err := earlier()
			if err != nil {
				return err
			}
			edits, err = d.swapCovers(ctx, chosen, facts)
			if err != nil {
				return err
			}
		}
		if edits == nil {
			return d.refuse(facts, pos)
		}
		if err := d.step(ctx, edits); err != nil {
			return err
		}
	}
}

func appendNew(edits, more []model.Edit) []model.Edit {
	for _, edit := range more {
		if !slices.ContainsFunc(edits, func(e model.Edit) bool { return e.Item.Same(edit.Item) }) {
			edits = append(edits, edit)
		}
	}
	return edits
}

func involving(pending []result.Disjunction, fact model.Fact) []result.Disjunction {
	return slices.DeleteFunc(slices.Clone(pending), func(p result.Disjunction) bool { return !slices.ContainsFunc(p.Facts, fact.Equal) })
}

// pendingCovers returns a cover on a fact at each lowest level where it is in a pending disjunction.
func (d *Decision) pendingCovers(fact model.Fact) []model.Edit {
	levels := lists.Map(involving(d.Answer.Pending, fact), d.levelOf)
	var edits []model.Edit
	for _, level := range d.engine.DB().Lattice.Lowest(levels) {
		edits = append(edits, coverOf(fact, level))
	}
	return edits
}

// swapCovers returns the edits that cover some facts, and uncover those chosen in
// their place, at the first level where there are any.
func (d *Decision) swapCovers(ctx context.Context, chosen []model.Item, facts []model.Fact) ([]model.Edit, error) {
	db := d.engine.DB()
	byLevel := map[model.Label][]model.Item{}
	for _, cover := range chosen {
		if _, stands := db.Lookup(cover); stands {
			byLevel[cover.Level] = append(byLevel[cover.Level], cover)
		}
	}
	for _, level := range slices.SortedFunc(maps.Keys(byLevel), db.Lattice.Compare) {
		open := slices.DeleteFunc(slices.Clone(facts), func(f model.Fact) bool { return !db.Holds(f, level) })
		if len(open) == 0 {
			continue
		}
		pending, err := d.settledBy(ctx, level, byLevel[level])
		if err != nil {
			return nil, err
		}
		var edits []model.Edit
		for _, fact := range open {
			if removals := uncoverings(involving(pending, fact), byLevel[level], facts); removals != nil {
				edits = appendNew(edits, append(removals, coverOf(fact, level)))
			}
		}
		if edits != nil {
			return edits, nil
		}
	}
	return nil, nil
}

// settledBy returns the disjunctions that some covers of one level have settled.
func (d *Decision) settledBy(ctx context.Context, level model.Label, covers []model.Item) ([]result.Disjunction, error) {
	before := d.engine.DB().View(level)
	before.Policy.Priority = nil
	for _, cover := range covers {
		before.Remove(cover)
	}
	e := engine.New(before, d.options)
	defer e.Close()
	outlook, err := e.Outlook(ctx)
	d.truncated = d.truncated || outlook.Truncated
	return slices.DeleteFunc(outlook.Pending, func(p result.Disjunction) bool { return d.levelOf(p) != level }), err
}

// uncoverings returns the removal of each cover that settles one of some
// disjunctions, except the covers on the facts in keep.
func uncoverings(pending []result.Disjunction, covers []model.Item, keep []model.Fact) []model.Edit {
	var edits []model.Edit
	for _, cover := range covers {
		if len(involving(pending, cover.Fact)) > 0 && !slices.ContainsFunc(keep, cover.Fact.Equal) {
			edits = append(edits, model.Edit{Item: cover, Remove: true})
		}
	}
	return edits
}

// refuse says why each fact cannot be covered, unless it is covered already.
func (d *Decision) refuse(facts []model.Fact, pos diag.Pos) error {
	db := d.engine.DB()
	var mistakes diag.List
	for _, fact := range facts {
		var items []model.Item
		table := db.Table(fact.Relation)
		if row := table.Find(fact.Values); row != model.NoRow {
			items = db.ItemsOn(table, row)
		}
		switch text := db.Values.ShowFact(fact); {
		case !slices.ContainsFunc(items, model.Item.IsCopy):
			mistakes = append(mistakes, diag.New(pos, "%s is not stored", text).Hint(`"coverstory view" lists the facts and the pending choices`))
		case !db.Holds(fact, d.engine.Level()):
		case d.Answer.Truncated || d.truncated:
			return d.options.Limits.Exceeded(limit.Conflicts, pos.File)
		default:
			mistakes = append(mistakes, diag.New(pos, "%s is in no pending choice, and the journal shows none that it could take over", text).
				Hint(`"coverstory view" lists the pending choices; to cover it regardless, apply a transaction with "cover"`))
		}
	}
	return mistakes.Err()
}
