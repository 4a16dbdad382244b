package believable

import "github.com/coverstory/coverstory/internal/model"

// Habits returns the rules that nobody wrote down, that all visible rows obey, and that a new
// value in a column could break. The column itself stands for "a value has one row here", and any
// other for "it has a row there too". A value that a leak asks for is bound only where its row
// brings a thing into being.
func (s *Survey) Habits(c Column, given bool) (columns []Column) {
	const leastRows = 3
	role, alone := s.roles.of(c), len(c.Relation.Columns) == 1
	if given && !role.parent && !alone || c.Declared().Optional {
		return nil
	}
	if !alone && !role.key && !given && s.keyByHabit(c) {
		columns = append(columns, c)
	}
	if p := s.Profile(c); p.unique && p.filled >= leastRows {
		columns = append(columns, p.partners...)
	}
	return columns
}

// keyByHabit reports whether the visible rows use a column as a key.
func (s *Survey) keyByHabit(c Column) bool {
	role, p := s.roles.of(c), s.Profile(c)
	first := c.Place == 0 && s.roles.keys[c.Relation] == nil && (role.joined || !c.ordered() || c.Declared().Type.Base == model.BaseInt)
	return p.unique && !role.solved() && !c.Declared().Optional && (first || role.joined && p.filled >= enoughRows)
}
