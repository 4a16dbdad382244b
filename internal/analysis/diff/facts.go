package diff

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A stored is a fact in one version. Its row is NoRow where the version lacks it.
type stored struct {
	table *model.Table
	row   model.Row
}

func (s stored) marks(list []model.Mark) []model.Mark {
	if s.row == model.NoRow {
		return list
	}
	return s.table.Marks(list, s.row)
}

// An entry is a fact that shifts. Only those that are listed are ever made into text.
type entry struct {
	*shift
	before, after stored
}

// A walk goes through the facts of both versions.
type walk struct {
	*comparison
	known   map[string][]shift // by the levels of the marks, which most facts share with many others
	key     []byte
	marks   [2][]model.Mark
	entries []entry
}

func (c *comparison) facts(ctx context.Context, d *Diff) error {
	w := walk{comparison: c, known: map[string][]shift{}}
	matched := map[string][]bool{} // the earlier rows that have a later twin
	for _, r := range c.before.DB.Relations {
		matched[r.Name] = make([]bool, c.before.DB.Table(r).Len())
	}
	for _, r := range c.after.DB.Relations {
		if err := w.laterFacts(ctx, newMatcher(c.after.DB, c.before.DB, r), matched[r.Name]); err != nil {
			return err
		}
	}
	for _, r := range c.before.DB.Relations {
		for row, done := range matched[r.Name] {
			if done {
				continue
			}
			if err := w.visit(ctx, stored{c.before.DB.Table(r), model.Row(row)}, stored{row: model.NoRow}, nil); err != nil {
				return err
			}
		}
	}
	d.Downgrades, d.Counts.Downgrades = w.list(func(s *shift) bool { return s.downgrade })
	d.Visible, d.Counts.Visible = w.list(func(s *shift) bool { return !s.downgrade && s.gained })
	d.Hidden, d.Counts.Hidden = w.list(func(s *shift) bool { return !s.downgrade && !s.gained })
	return ctx.Err()
}

func (w *walk) laterFacts(ctx context.Context, m *matcher, matched []bool) error {
	for row := range model.Row(m.from.Len()) {
		twin := stored{m.to, m.twin(row)}
		var kin []model.Mark
		if twin.row != model.NoRow {
			matched[twin.row] = true
		} else if !m.whole {
			for _, other := range m.kin(row) {
				kin = m.to.Marks(kin, other)
			}
		}
		if err := w.visit(ctx, twin, stored{m.from, row}, kin); err != nil {
			return err
		}
	}
	return nil
}

func (w *walk) visit(ctx context.Context, before, after stored, kin []model.Mark) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w.marks[0], w.marks[1] = before.marks(w.marks[0][:0]), after.marks(w.marks[1][:0])
	if kin == nil {
		kin = w.marks[0]
	}
	w.key = appendKey(appendKey(appendKey(w.key[:0], w.marks[0]), w.marks[1]), kin)
	shifts, ok := w.known[string(w.key)]
	if !ok {
		var err error
		if shifts, err = w.shifts(ctx, w.marks[0], w.marks[1], kin); err != nil {
			return err
		}
		w.known[string(w.key)] = shifts
	}
	for i := range shifts {
		w.entries = append(w.entries, entry{&shifts[i], before, after})
	}
	return nil
}

func appendKey(key []byte, marks []model.Mark) []byte {
	key = binary.AppendUvarint(key, uint64(len(marks)))
	for _, m := range marks {
		key = binary.AppendUvarint(append(key, byte(m.Kind)), uint64(m.Level))
	}
	return key
}

// list returns the first of the wanted entries, by level and then by fact, and how many there are.
func (w *walk) list(wanted func(*shift) bool) ([]Fact, int) {
	facts := []Fact{}
	type keyed struct {
		entry
		text string
	}
	var all []keyed
	for _, e := range w.entries {
		if wanted(e.shift) {
			all = append(all, keyed{e, w.text(e)})
		}
	}
	// Redacted facts stay in the order of reading, since that of their values would tell something.
	slices.SortStableFunc(all, func(a, b keyed) int {
		return cmp.Or(a.height-b.height, strings.Compare(a.level, b.level), strings.Compare(a.text, b.text))
	})
	for _, k := range first(all, w.opts.Max) {
		facts = append(facts, w.describe(k.entry, k.text))
	}
	return facts, len(all)
}

func (w *walk) text(e entry) string {
	switch {
	case w.opts.Redact:
		return ""
	case e.after.row == model.NoRow:
		return w.before.DB.Values.ShowFact(e.before.table.Fact(e.before.row))
	}
	return w.after.DB.Values.ShowFact(e.after.table.Fact(e.after.row))
}

func (w *walk) describe(e entry, text string) Fact {
	side, fact := w.after, e.after
	if e.earlier {
		side, fact = w.before, e.before
	}
	origin := fact.marks(nil)[e.mark].Origin
	if side.Check.Partial {
		origin.Line = 0 // it would count hidden lines
	}
	return Fact{
		Level: e.level, Relation: fact.table.Relation.Name, Fact: text, True: e.gained,
		Before: describeMarks(w.before.DB.Lattice, e.before.marks(nil)),
		After:  describeMarks(w.after.DB.Lattice, e.after.marks(nil)),
		Place:  result.Place{File: side.DB.FileName(origin.File), Line: int(origin.Line)},
	}
}

func describeMarks(lattice *model.Lattice, marks []model.Mark) []Mark {
	slices.SortFunc(marks, func(a, b model.Mark) int {
		return cmp.Or(lattice.Compare(a.Level, b.Level), cmp.Compare(a.Kind, b.Kind))
	})
	described := make([]Mark, len(marks))
	for i, m := range marks {
		described[i] = Mark{lattice.Text(m.Level), isCover(m)}
	}
	return slices.Compact(described)
}
