package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A fault is a violation of axiom (3), which forbids copies at comparable levels,
// or of axiom (4), which wants a copy below each cover.

// faults returns all faults.
func (c *Checker) faults(ctx context.Context) ([]*Violation, error) {
	defer c.Stats.Time(stats.Ground)()
	db := c.DB
	byTable := make([][]*Violation, len(db.Relations))
	err := parallel.For(len(byTable), func(_, i int) error {
		byTable[i] = tableFaults(ctx, db, db.Table(db.Relations[i]))
		return ctx.Err()
	})
	faults := append(ruleFaults(db), slices.Concat(byTable...)...)
	for pointer := range db.Pointers() {
		faults = append(faults, pointerFaults(db, pointer)...)
	}
	return faults, cmp.Or(err, ctx.Err())
}

// tableFaults stops early if ctx ends.
func tableFaults(ctx context.Context, db *model.Database, t *model.Table) (faults []*Violation) {
	var marks []model.Mark
	for row := range model.Row(t.Len()) {
		if _, plain := t.Plain(row); plain {
			continue
		}
		if ctx.Err() != nil {
			break
		}
		marks = t.Marks(marks[:0], row)
		if slices.ContainsFunc(marks, func(m model.Mark) bool { return atFault(db.Lattice, marks, m) }) {
			faults = append(faults, rowFaults(db, t, row)...)
		}
	}
	return faults
}

// atFault reports whether one of the marks of a fact or constraint is a copy with
// another below it, or a cover with none.
func atFault(lattice *model.Lattice, marks []model.Mark, m model.Mark) bool {
	copyBelow := slices.ContainsFunc(marks, func(other model.Mark) bool {
		return other.IsCopy() && lattice.Less(other.Level, m.Level)
	})
	return m.IsCopy() == copyBelow
}

func dangling(item model.Item) *Violation {
	return &Violation{Rule: result.RuleDangling, Items: []model.Item{item}, Lowest: []model.Label{item.Level}}
}

// Duplicates returns those of one thing's copies that have another below them.
func Duplicates(lattice *model.Lattice, copies []model.Item) []model.Item {
	return slices.DeleteFunc(slices.Clone(copies), func(a model.Item) bool {
		return !slices.ContainsFunc(copies, func(b model.Item) bool { return lattice.Less(b.Level, a.Level) })
	})
}

// duplicated returns the fault, if any, among the items of one fact or constraint.
func duplicated(lattice *model.Lattice, items []model.Item) []*Violation {
	copies := slices.DeleteFunc(slices.Clone(items), func(i model.Item) bool { return !i.IsCopy() })
	var levels []model.Label
	for _, upper := range Duplicates(lattice, copies) {
		levels = append(levels, upper.Level)
	}
	if levels == nil {
		return nil
	}
	return []*Violation{{Rule: result.RuleDuplicate, Items: copies, Lowest: lattice.Lowest(levels)}}
}

func rowFaults(db *model.Database, t *model.Table, row model.Row) []*Violation {
	if _, plain := t.Plain(row); plain {
		return nil
	}
	faults := duplicated(db.Lattice, db.ItemsOn(t, row))
	marks := t.Marks(make([]model.Mark, 0, 4), row)
	for _, m := range marks {
		if m.Kind == model.FactCover && atFault(db.Lattice, marks, m) {
			faults = append(faults, dangling(db.ItemOf(t.Fact(row), m)))
		}
	}
	return faults
}

func ruleFaults(db *model.Database) []*Violation {
	var faults []*Violation
	for _, c := range db.Constraints() {
		faults = append(faults, duplicated(db.Lattice, db.ItemsOf(c))...)
	}
	for _, cover := range db.Rules() {
		if !cover.IsCopy() && !slices.ContainsFunc(db.RulesNamed(cover.Name), func(i model.Item) bool {
			return i.IsCopy() && db.Lattice.Less(i.Level, cover.Level)
		}) {
			faults = append(faults, dangling(cover))
		}
	}
	return faults
}

func pointerFaults(db *model.Database, pointer model.Item) []*Violation {
	if db.HasTarget(pointer) {
		return nil
	}
	return []*Violation{dangling(pointer)}
}

// faultsOf returns the faults that could be about an item.
func faultsOf(db *model.Database, item model.Item) []*Violation {
	switch item.Kind {
	case model.FactCopy, model.FactCover:
		t := db.Table(item.Fact.Relation)
		if row := t.Find(item.Fact.Values); row != model.NoRow {
			return rowFaults(db, t, row)
		}
	case model.Pointer:
		if stored, ok := db.Lookup(item); ok {
			return pointerFaults(db, stored)
		}
	default:
		return ruleFaults(db)
	}
	return nil
}

// sameFault reports whether two faults are one, perhaps at different times.
func (v *Violation) sameFault(other *Violation) bool {
	a, b := v.Items[0], other.Items[0]
	if v.Rule == result.RuleDuplicate {
		a.Level = b.Level
	}
	return v.Rule == other.Rule && a.Same(b)
}
