package blank

import "github.com/coverstory/coverstory/internal/model"

// NewWidestSet returns the blanks that the views would have if all that can be withheld
// were. That is each row of a withheld relation, unless that is never-cover, which is true at
// the label truth and shares its name with no other.
func NewWidestSet(db *model.Database, truth model.Label) *Set {
	s := NewSet(db)
	for _, r := range db.Relations {
		if r.Withheld == nil || r.NeverCover {
			continue
		}
		t, n := db.Table(r), s.names[r.Number]
		n.supposed = make([]bool, t.Len())
		for row := range model.Row(t.Len()) {
			if !db.True(t, row, truth) {
				continue
			}
			pattern := model.Fact{Relation: r, Values: appendPattern(nil, t, row)}
			if n.countStored(t, pattern) > 1 {
				continue
			}
			if _, known := s.Named(pattern); !known {
				s.add(pattern, entry{leader: model.NoRow})
			}
			n.supposed[row] = true
		}
	}
	return s
}

// countStored returns how many stored rows have the name of a fact, up to two.
func (n *names) countStored(t *model.Table, fact model.Fact) (count int) {
	first := n.stored.First(n.appendName(make([]model.Value, 0, 8), fact.Values))
	for row := first; row != model.NoRow && count < 2; row = n.stored.Next(row) {
		if len(t.Marks(make([]model.Mark, 0, 8), row)) > 0 {
			count++
		}
	}
	return count
}

// supposesHidden reports whether the set puts a blank in the place of a row, where a
// label sees that row.
func (s *Set) supposesHidden(t *model.Table, row model.Row, at model.Label) bool {
	n := s.names[t.Relation.Number]
	return n != nil && int(row) < len(n.supposed) && n.supposed[row] && t.Relation.Withheld.Tells(s.db.Lattice, at)
}
