package model

import "slices"

// Withholds reports whether any relation is withheld.
func (s *Schema) Withholds() bool {
	return slices.ContainsFunc(s.Relations, func(r *Relation) bool { return r.Withheld != nil })
}

// IsHidden reports whether a row's fact has a copy, and none at or below a label.
func (db *Database) IsHidden(t *Table, row Row, at Label) bool {
	if level, ok := t.Plain(row); ok {
		return !db.Lattice.Leq(level, at)
	}
	marks := t.Marks(make([]Mark, 0, 8), row)
	return (slices.ContainsFunc(marks, Mark.IsCopy) || db.cutCopies[t.Ref(row)]) &&
		!slices.ContainsFunc(marks, func(m Mark) bool { return m.IsCopy() && db.Lattice.Leq(m.Level, at) })
}

// CutRows returns what a database from [Database.View] is told of the hidden facts of a withheld
// relation: each with a wildcard in the withheld columns. The caller must not change them.
func (db *Database) CutRows(r *Relation) []Fact { return db.cut[r] }

// keepHiddenNames tells the view at a label what its blanks need of the hidden copies. The names are
// sorted and distinct, so that they tell nothing more.
func (db *Database) keepHiddenNames(view *Database, at Label) {
	view.cut, view.cutCopies = map[*Relation][]Fact{}, map[Ref]bool{}
	isHiddenCopy := func(m Mark) bool { return m.IsCopy() && !db.Lattice.Leq(m.Level, at) }
	var marks []Mark
	for _, t := range db.tables {
		r := t.Relation
		if !r.Withheld.Tells(db.Lattice, at) {
			continue
		}
		patterns := slices.Clone(db.cut[r])
		for row := range Row(t.Len()) {
			marks = t.Marks(marks[:0], row)
			switch {
			case !slices.ContainsFunc(marks, isHiddenCopy) && !db.cutCopies[t.Ref(row)]:
			case db.IsHidden(t, row, at):
				pattern := t.Fact(row)
				for _, column := range r.Withheld.Columns {
					pattern.Values[column] = Wildcard
				}
				patterns = append(patterns, pattern)
			default:
				view.cutCopies[view.RefOf(t.Fact(row))] = true
			}
		}
		slices.SortFunc(patterns, db.CompareFacts)
		view.cut[r] = slices.CompactFunc(patterns, Fact.Equal)
	}
}
