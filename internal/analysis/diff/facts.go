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

// A storedFact is a fact in one version. Its row is NoRow where the version lacks it.
type storedFact struct {
	table *model.Table
	row   model.Row
}

func (s storedFact) marks(list []model.Mark) []model.Mark {
	if s.row == model.NoRow {
		return list
	}
	return s.table.Marks(list, s.row)
}

// An entry is a fact whose truth changes. Only those that are listed are ever made into text.
type entry struct {
	change        *truthChange
	before, after storedFact
}

// A factComparer goes through the facts of both versions.
type factComparer struct {
	versions *comparison
	known    map[string][]truthChange // by the levels of the marks, which most facts share with many others
	key      []byte
	marks    [2][]model.Mark
	entries  []entry
}

func (c *comparison) facts(ctx context.Context, d *result.Diff) error {
	fc := factComparer{versions: c, known: map[string][]truthChange{}}
	matched := map[string][]bool{} // the earlier rows that have a later counterpart
	for _, r := range c.before.DB.Relations {
		matched[r.Name] = make([]bool, c.before.DB.Table(r).Len())
	}
	for _, r := range c.after.DB.Relations {
		if err := fc.laterFacts(ctx, newMatcher(c.after.DB, c.before.DB, r), matched[r.Name]); err != nil {
			return err
		}
	}
	for _, r := range c.before.DB.Relations {
		for row, done := range matched[r.Name] {
			if done {
				continue
			}
			if err := fc.visit(ctx, storedFact{c.before.DB.Table(r), model.Row(row)}, storedFact{row: model.NoRow}, nil); err != nil {
				return err
			}
		}
	}
	d.Downgrades, d.Counts.Downgrades = fc.list(func(s *truthChange) bool { return s.downgrade })
	d.Visible, d.Counts.Visible = fc.list(func(s *truthChange) bool { return !s.downgrade && s.gained })
	d.Hidden, d.Counts.Hidden = fc.list(func(s *truthChange) bool { return !s.downgrade && !s.gained })
	return ctx.Err()
}

func (fc *factComparer) laterFacts(ctx context.Context, m *matcher, matched []bool) error {
	for row := range model.Row(m.from.Len()) {
		counterpart := storedFact{m.to, m.counterpart(row)}
		var similar []model.Mark
		if counterpart.row != model.NoRow {
			matched[counterpart.row] = true
		} else {
			for _, other := range m.similar(row) {
				similar = m.to.Marks(similar, other)
			}
		}
		if err := fc.visit(ctx, counterpart, storedFact{m.from, row}, similar); err != nil {
			return err
		}
	}
	return nil
}

func (fc *factComparer) visit(ctx context.Context, before, after storedFact, similar []model.Mark) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	fc.marks[0], fc.marks[1] = before.marks(fc.marks[0][:0]), after.marks(fc.marks[1][:0])
	if similar == nil {
		similar = fc.marks[0]
	}
	fc.key = appendKey(appendKey(appendKey(fc.key[:0], fc.marks[0]), fc.marks[1]), similar)
	changes, ok := fc.known[string(fc.key)]
	if !ok {
		var err error
		changes, err = fc.versions.truthChanges(ctx, fc.marks[0], fc.marks[1], similar)
		if err != nil {
			return err
		}
		fc.known[string(fc.key)] = changes
	}
	for i := range changes {
		fc.entries = append(fc.entries, entry{&changes[i], before, after})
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
func (fc *factComparer) list(wanted func(*truthChange) bool) ([]result.FactChange, int) {
	facts := []result.FactChange{}
	type keyed struct {
		entry
		text string
	}
	var all []keyed
	for _, e := range fc.entries {
		if wanted(e.change) {
			all = append(all, keyed{e, fc.text(e)})
		}
	}
	// Redacted facts stay in the order of reading, since that of their values would tell something.
	slices.SortStableFunc(all, func(a, b keyed) int {
		return cmp.Or(a.change.height-b.change.height, strings.Compare(a.change.level, b.change.level), strings.Compare(a.text, b.text))
	})
	for _, k := range first(all, fc.versions.opts.Max) {
		facts = append(facts, fc.describe(k.entry, k.text))
	}
	return facts, len(all)
}

func (fc *factComparer) text(e entry) string {
	switch {
	case fc.versions.opts.Redact:
		return ""
	case e.after.row == model.NoRow:
		return fc.versions.before.DB.Values.ShowFact(e.before.table.Fact(e.before.row))
	}
	return fc.versions.after.DB.Values.ShowFact(e.after.table.Fact(e.after.row))
}

func (fc *factComparer) describe(e entry, text string) result.FactChange {
	side, fact := fc.versions.after, e.after
	if e.change.earlier {
		side, fact = fc.versions.before, e.before
	}
	return result.FactChange{
		Level: e.change.level, Relation: fact.table.Relation.Name, Fact: text, True: e.change.gained,
		Before: describeMarks(fc.versions.before.DB.Lattice, e.before.marks(nil)),
		After:  describeMarks(fc.versions.after.DB.Lattice, e.after.marks(nil)),
		Place:  side.place(fact.marks(nil)[e.change.mark].Origin),
	}
}

func describeMarks(lattice *model.Lattice, marks []model.Mark) []result.Mark {
	slices.SortFunc(marks, func(a, b model.Mark) int {
		return cmp.Or(lattice.Compare(a.Level, b.Level), cmp.Compare(a.Kind, b.Kind))
	})
	described := make([]result.Mark, len(marks))
	for i, m := range marks {
		described[i] = result.Mark{Level: lattice.Text(m.Level), Cover: isCover(m)}
	}
	return slices.Compact(described)
}
