// Package blank works out the blank rows of each view.
//
// Readers of a withheld relation are told that a hidden row exists, and what it holds
// outside the withheld columns: its name. A [Set] has one unknown row for each name that
// may be a blank somewhere, and says at which labels it is one. A [Reader] grounds
// formulas in the world at one label, with its blanks. An [Agenda] visits just the labels
// at which an answer can differ.
package blank

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// An ID is the number of a blank in its [Set]. It says nothing of the blank.
type ID int32

// A Set holds the rows that are blank at some label, and perhaps a few that are nowhere.
// Many goroutines may read it while none calls Note.
type Set struct {
	db       *model.Database
	Unknowns *ground.Unknowns
	names    []*names // by relation; nil where nothing is withheld
	blanks   []entry
}

type entry struct {
	ref    model.Ref // among the unknowns
	leader model.Row // the first stored row with the name; NoRow if it must be looked up
	cut    bool      // a row with the name was cut from the database, which is a view
}

// names finds the rows of one withheld relation by their names.
type names struct {
	columns  []int
	stored   *model.Index
	unknown  *model.Index
	ids      []ID   // by unknown row
	supposed []bool // by stored row, in the widest set: a blank stands in for it
}

// NewSet returns the blanks of a database, as it is now.
func NewSet(db *model.Database) *Set {
	s := &Set{db: db, Unknowns: ground.NewUnknowns(db.Schema), names: make([]*names, len(db.Relations))}
	for _, r := range db.Relations {
		if r.Withheld != nil {
			s.addRelation(db.Table(r))
		}
	}
	return s
}

func (s *Set) addRelation(t *model.Table) {
	r, n := t.Relation, &names{}
	for column := range r.Columns {
		if !slices.Contains(r.Withheld.Columns, column) {
			n.columns = append(n.columns, column)
		}
	}
	n.stored, s.names[r.Number] = t.Index(n.columns, nil), n
	taken := make([]bool, t.Len()) // by the first stored row with a name
	add := func(pattern []model.Value, cut bool) {
		leader := n.stored.First(n.appendName(make([]model.Value, 0, 8), pattern))
		if leader == model.NoRow || !taken[leader] {
			s.add(model.Fact{Relation: r, Values: pattern}, entry{leader: leader, cut: cut})
		}
		if leader != model.NoRow {
			taken[leader] = true
		}
	}
	for _, pattern := range s.db.CutRows(r) {
		add(pattern.Values, true)
	}
	var pattern []model.Value
	for row := range model.Row(t.Len()) {
		if s.mayBeBlank(t, row) {
			pattern = appendPattern(pattern[:0], t, row)
			add(pattern, false)
		}
	}
	n.unknown = s.Unknowns.Table(r).Index(n.columns, nil) // last, since an index is fastest when it knows its size
}

// mayBeBlank reports whether a row is hidden from some readers who are told of hidden rows.
func (s *Set) mayBeBlank(t *model.Table, row model.Row) bool {
	return slices.ContainsFunc(t.Relation.Withheld.From, func(from model.Label) bool { return s.db.IsHidden(t, row, from) })
}

// appendPattern appends the values of a row, with a wildcard in each withheld column.
func appendPattern(pattern []model.Value, t *model.Table, row model.Row) []model.Value {
	for column := range t.Relation.Columns {
		v := model.Wildcard
		if !slices.Contains(t.Relation.Withheld.Columns, column) {
			v = t.Value(row, column)
		}
		pattern = append(pattern, v)
	}
	return pattern
}

func (s *Set) add(pattern model.Fact, e entry) {
	n := s.names[pattern.Relation.Number]
	e.ref = s.Unknowns.Add(pattern)
	n.ids, s.blanks = append(n.ids, ID(len(s.blanks))), append(s.blanks, e)
}

// Describes reports whether the set was made from a database. A nil Set describes none.
func (s *Set) Describes(db *model.Database) bool { return s != nil && s.db == db }

// Len returns a bound on the IDs.
func (s *Set) Len() int { return len(s.blanks) }

// Note catches up with a change to a stored row. The set then holds the row's name even if that is
// no blank now, since it may have been one before the change.
func (s *Set) Note(ref model.Ref) {
	t := s.db.TableOf(ref)
	if t.Relation.Withheld == nil {
		return
	}
	pattern := model.Fact{Relation: t.Relation, Values: appendPattern(nil, t, ref.Row)}
	if _, known := s.Named(pattern); !known {
		s.add(pattern, entry{leader: model.NoRow})
	}
}

func (n *names) appendName(name, values []model.Value) []model.Value {
	for _, column := range n.columns {
		name = append(name, values[column])
	}
	return name
}

// Named returns the blank that has the name of a fact, if the set holds one.
func (s *Set) Named(fact model.Fact) (ID, bool) {
	n := s.names[fact.Relation.Number]
	if n == nil {
		return 0, false
	}
	row := n.unknown.First(n.appendName(make([]model.Value, 0, 8), fact.Values))
	if row == model.NoRow {
		return 0, false
	}
	return n.ids[row], true
}

// Ref returns the place of a blank among the unknowns.
func (s *Set) Ref(id ID) model.Ref { return s.blanks[id].ref }

func (s *Set) idOf(ref model.Ref) ID { return s.names[ref.Relation].ids[ref.Row] }

// Owner returns the blank that an unknown cell is in.
func (s *Set) Owner(cell model.Value) ID { return s.idOf(s.Unknowns.Cell(cell).Ref) }

// Relation returns the relation of a blank.
func (s *Set) Relation(id ID) *model.Relation { return s.db.Relations[s.Ref(id).Relation] }

// Row returns a blank as a fact, with unknown values in its withheld columns.
func (s *Set) Row(id ID) model.Fact { return s.Unknowns.TableOf(s.Ref(id)).Fact(s.Ref(id).Row) }

// Compare orders blanks by relation and name.
func (s *Set) Compare(a, b ID) int {
	x, y := s.Ref(a), s.Ref(b)
	if x.Relation != y.Relation {
		return s.db.CompareFacts(s.Row(a), s.Row(b))
	}
	t := s.Unknowns.TableOf(x)
	for _, column := range s.names[x.Relation].columns {
		if order := s.db.Values.Compare(t.Value(x.Row, column), t.Value(y.Row, column)); order != 0 {
			return order
		}
	}
	return 0
}

// firstStored returns the first stored row with a blank's name, and the index that chains the others.
func (s *Set) firstStored(id ID) (model.Row, *model.Index) {
	b := s.blanks[id]
	n := s.names[b.ref.Relation]
	if b.leader == model.NoRow {
		return n.stored.First(n.appendName(make([]model.Value, 0, 8), s.Row(id).Values)), n.stored
	}
	return b.leader, n.stored
}

// Exists reports whether the view at a label has a blank: it is told of a hidden row with
// that name, and its world has none.
func (s *Set) Exists(id ID, at model.Label) bool {
	t := s.db.TableOf(s.Ref(id))
	if !t.Relation.Withheld.Tells(s.db.Lattice, at) {
		return false
	}
	hidden := s.blanks[id].cut
	for row, index := s.firstStored(id); row != model.NoRow; row = index.Next(row) {
		visible := s.db.True(t, row, at)
		if visible && !s.supposesHidden(t, row, at) {
			return false
		}
		hidden = hidden || visible || s.db.IsHidden(t, row, at)
	}
	return hidden
}

// HidesBlank reports whether a true fact is all that keeps a blank from the view at a label, as a
// cover story does. A cover on the fact would bring the blank in.
func (s *Set) HidesBlank(t *model.Table, row model.Row, at model.Label) bool {
	if !t.Relation.Withheld.Tells(s.db.Lattice, at) {
		return false
	}
	id, named := s.Named(t.Fact(row))
	if !named {
		return false
	}
	hidden := s.blanks[id].cut
	for other, index := s.firstStored(id); other != model.NoRow; other = index.Next(other) {
		if other != row && s.db.True(t, other, at) {
			return false
		}
		hidden = hidden || s.db.IsHidden(t, other, at)
	}
	return hidden
}

// At returns the blanks of the view at a label, sorted.
func (s *Set) At(at model.Label) []ID {
	var ids []ID
	for id := range ID(s.Len()) {
		if s.Exists(id, at) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, s.Compare)
	return ids
}

// AppendTruths appends the stored rows with a blank's name that are true at a label.
func (s *Set) AppendTruths(list []model.Ref, id ID, at model.Label) []model.Ref {
	t := s.db.TableOf(s.Ref(id))
	for row, index := s.firstStored(id); row != model.NoRow; row = index.Next(row) {
		if s.db.True(t, row, at) {
			list = append(list, t.Ref(row))
		}
	}
	return list
}

// Concerns reports whether a rule speaks of a relation in which the set has rows.
func (s *Set) Concerns(rule *ground.Rule) bool {
	return slices.ContainsFunc(rule.Relations(), func(r *model.Relation) bool { return s.Unknowns.Table(r).Len() > 0 })
}
