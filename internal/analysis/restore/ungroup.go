package restore

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// MostBlockages is how many false instances of a blocked constraint are sure to be listed:
// the first in the order of their text.
const MostBlockages = 3

// ungroup replaces each seed of a grouped form by members that are false at a level, enough
// of them to find the exact parts.
func (r *restoration) ungroup(level model.Label, seeds []seed) ([]seed, error) {
	exact := slices.DeleteFunc(slices.Clone(seeds), seed.isGrouped)
	reader, done := r.checker.Reader(r.ctx, level), map[ground.Key]bool{}
	for _, s := range seeds {
		if !s.isGrouped() || done[s.instance.Key()] {
			continue
		}
		done[s.instance.Key()] = true
		blocks, err := r.falseBlocks(s.instance, level, reader)
		if err != nil {
			return nil, err
		}
		spreadWaiting(blocks)
		for _, b := range blocks {
			for picks := range b.picks(r.db.Values) {
				exact = append(exact, seed{s.instance.Member(b.classes, picks...), b.waits})
				if len(exact)-len(seeds)-r.db.Rows() > r.checker.Limits.Of(limit.Findings) {
					return nil, r.checker.Limits.Exceeded(limit.Findings, s.instance.Rule.Place())
				}
			}
		}
	}
	return exact, nil
}

// A block is the members of a group that take their names from the same classes.
type block struct {
	classes   []*ground.Class
	coverable []*ground.Class // those whose names can turn false by covers
	waits     bool            // its members are all in parts that wait
}

// falseBlocks returns the blocks of a group whose members are false at the reader's level.
func (r *restoration) falseBlocks(group ground.Instance, level model.Label, reader *check.Reader) (blocks []*block, err error) {
	var members []ground.Instance
	classesOf := map[ground.Key][]*ground.Class{}
	for classes := range r.checker.Ground.Classes(group) {
		member := group.Member(classes)
		members, classesOf[member.Key()] = append(members, member), classes
	}
	violations, err := r.editor.monitor.FalseAmong(r.ctx, members)
	if err != nil {
		return nil, err
	}
	protected := func(c *ground.Class) bool {
		return slices.ContainsFunc(c.Sample, func(row model.Row) bool { return r.db.True(c.Table, row, level) && isProtected(c.Table, row, level) })
	}
	for _, v := range violations {
		s, shows, err := seedOf(v, reader, r.db.Lattice, level)
		if err != nil {
			return nil, err
		}
		if shows {
			classes := classesOf[v.Instance.Key()]
			blocks = append(blocks, &block{classes, slices.DeleteFunc(slices.Clone(classes), protected), s.falseBelow})
		}
	}
	return blocks, nil
}

// spreadWaiting marks each block that shares coverable facts with one that waits.
func spreadWaiting(blocks []*block) {
	waiting := map[*ground.Class]bool{}
	for known := -1; known < len(waiting); {
		known = len(waiting)
		for _, b := range blocks {
			b.waits = b.waits || slices.ContainsFunc(b.coverable, func(c *ground.Class) bool { return waiting[c] })
			for _, c := range b.coverable {
				if b.waits {
					waiting[c] = true
				}
			}
		}
	}
}

// picks yields the members that stand for the block. If it waits, all that matters is which
// facts wait with it, so each coverable name comes once. Otherwise every combination of
// coverable names is needed. Protected names are all alike, so a few of them will do.
func (b *block) picks(values *model.Dictionary) iter.Seq[[]int] {
	sizes := make([]int, len(b.classes))
	for i, c := range b.classes {
		sizes[i] = c.Len()
		if !slices.Contains(b.coverable, c) {
			c.Sort(values)
			sizes[i] = min(c.Len(), MostBlockages)
		}
	}
	if !b.waits {
		return ground.Product(sizes)
	}
	return func(yield func([]int) bool) {
		picks := make([]int, len(sizes))
		for n := range slices.Max(sizes) {
			for i, size := range sizes {
				picks[i] = min(n, size-1)
			}
			if !yield(picks) {
				return
			}
		}
	}
}
