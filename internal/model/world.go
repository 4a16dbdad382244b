package model

import "slices"

// Stands is formula (6): given all the marks of a fact or constraint, it reports
// whether that is true in the world at a label. It is, when some copy is visible
// and no visible cover lies above that copy.
func (l *Lattice) Stands(marks []Mark, at Label) bool {
	return slices.ContainsFunc(marks, func(m Mark) bool { return l.CopyStands(marks, m, at) })
}

// CopyStands reports whether m, one of the marks, is a copy that is believed at a label.
func (l *Lattice) CopyStands(marks []Mark, m Mark, at Label) bool {
	return m.IsCopy() && l.Leq(m.Level, at) && !slices.ContainsFunc(marks, func(cover Mark) bool {
		return !cover.IsCopy() && l.Leq(cover.Level, at) && l.Less(m.Level, cover.Level)
	})
}

// IsCopy reports whether the mark states something, rather than calling it a lie.
func (m Mark) IsCopy() bool { return m.Kind == FactCopy || m.Kind == ConstraintCopy }

// True reports whether a row's fact is in the world at a label.
func (db *Database) True(t *Table, row Row, at Label) bool {
	if level, ok := t.Plain(row); ok {
		return db.Lattice.Leq(level, at)
	}
	return db.Lattice.Stands(t.Marks(make([]Mark, 0, 8), row), at)
}

// Holds reports whether a fact, stored or not, is in the world at a label.
func (db *Database) Holds(f Fact, at Label) bool {
	t := db.Table(f.Relation)
	row := t.Find(f.Values)
	return row != NoRow && db.True(t, row, at)
}

// Constraints returns the distinct constraints that have a copy, in stored order.
func (db *Database) Constraints() []*Constraint {
	var distinct []*Constraint
	for _, item := range db.rules {
		if item.Kind != ConstraintCopy {
			continue
		}
		namesakes := db.named[item.Name]
		first := slices.IndexFunc(namesakes, func(i Item) bool { return i.IsCopy() && i.Constraint.Same(item.Constraint) })
		if namesakes[first].Level == item.Level {
			distinct = append(distinct, item.Constraint)
		}
	}
	return distinct
}

// ItemsOf returns the copies of a constraint, and the covers of its name.
func (db *Database) ItemsOf(c *Constraint) []Item {
	var items []Item
	for _, item := range db.named[c.Name] {
		if item.Kind == ConstraintCover || item.Constraint.Same(c) {
			items = append(items, item)
		}
	}
	return items
}

// MarksOf is ItemsOf, as marks.
func (db *Database) MarksOf(c *Constraint) []Mark {
	var marks []Mark
	for _, item := range db.ItemsOf(c) {
		marks = append(marks, Mark{Level: item.Level, Origin: item.Origin, Kind: item.Kind})
	}
	return marks
}

// Applies reports whether a constraint is in the world at a label.
func (db *Database) Applies(c *Constraint, at Label) bool {
	return db.Lattice.Stands(db.MarksOf(c), at)
}

// View returns a new database of all that is stored at or below a label. It keeps
// the names of the hidden rows that readers there are told of. At the top it is a whole copy.
func (db *Database) View(at Label) *Database {
	view := NewDatabase(db.Schema)
	view.Policy, view.Guesses, view.files = db.Policy, db.Guesses, db.files
	for i, t := range db.tables {
		t.copyVisible(view.tables[i], db.Lattice, at)
	}
	for _, item := range slices.Concat(db.rules, db.pointers) {
		if item.Level != NoLabel && db.Lattice.Leq(item.Level, at) {
			view.Add(item)
		}
	}
	db.keepHiddenNames(view, at)
	return view
}

// copyVisible fills an empty table with the copies and covers at or below a label.
func (t *Table) copyVisible(to *Table, lattice *Lattice, at Label) {
	var marks []Mark
	for row := range Row(t.Len()) {
		marks = slices.DeleteFunc(t.Marks(marks[:0], row), func(m Mark) bool { return m.Kind == Pointer || !lattice.Leq(m.Level, at) })
		if len(marks) == 0 {
			continue
		}
		for i, column := range t.columns {
			to.columns[i] = append(to.columns[i], column[row])
		}
		to.levels, to.origins, to.more = append(to.levels, NoLabel), append(to.origins, Origin{}), append(to.more, 0)
		for _, m := range marks {
			to.mark(Row(to.Len()-1), m)
		}
	}
}

// LabelsInUse returns the distinct levels of all items in the order of
// [Lattice.Compare], unless they are more than most.
func (db *Database) LabelsInUse(most int) ([]Label, bool) {
	var labels []Label
	seen := map[Label]bool{NoLabel: true}
	var recent [256]Label // spares most facts the map
	note := func(level Label) {
		if slot := &recent[uint64(level)*0x9e3779b97f4a7c15>>56]; *slot != level {
			*slot = level
			if !seen[level] {
				seen[level] = true
				labels = append(labels, level)
			}
		}
	}
	for _, item := range slices.Concat(db.rules, db.pointers) {
		note(item.Level)
	}
	for _, t := range db.tables {
		for row, level := range t.levels {
			note(level)
			for i := t.more[row]; i != 0; i = t.marks[i-1].next {
				note(t.marks[i-1].Level)
			}
			if len(labels) > most {
				return nil, false
			}
		}
	}
	slices.SortFunc(labels, db.Lattice.Compare)
	return labels, len(labels) <= most
}
