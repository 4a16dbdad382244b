// Package blank works out the blank rows of each view.
//
// Readers of a withheld relation are told that a hidden row exists, and what it holds
// outside the withheld columns: its name. A [Set] has one unknown row for each name that
// may be a blank somewhere, and says at which labels it is one. A [Reader] grounds
// formulas in the world at one label, with its blanks. An [Agenda] visits just the labels
// at which an answer can differ.
package blank

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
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
	leader model.Row // the first stored row with the name; NoRow if there was none at first
	cut    bool      // a row with the name was cut from the database, which is a view
}

// names finds the rows of one withheld relation by their names.
type names struct {
	columns []int
	stored  *model.Index
	unknown *model.Index
	ids     []ID // by unknown row
}

// NewSet returns the blanks of a database, as it is now.
func NewSet(db *model.Database) *Set {
	s := &Set{db: db, Unknowns: ground.NewUnknowns(db.Schema), names: make([]*names, len(db.Relations))}
	for _, r := range db.Relations {
		if r.Withheld == nil {
			continue
		}
		n, t := &names{}, db.Table(r)
		for column := range r.Columns {
			if !slices.Contains(r.Withheld.Columns, column) {
				n.columns = append(n.columns, column)
			}
		}
		n.stored, n.unknown = t.Index(n.columns, nil), s.Unknowns.Table(r).Index(n.columns, nil)
		s.names[r.Number] = n
		for row := range model.Row(t.Len()) {
			s.Note(t.Ref(row))
		}
		for _, pattern := range db.CutRows(r) {
			id := s.add(pattern)
			s.blanks[id].cut = true
		}
	}
	return s
}

// Describes reports whether the set was made from a database. A nil Set describes none.
func (s *Set) Describes(db *model.Database) bool { return s != nil && s.db == db }

// Len returns a bound on the IDs.
func (s *Set) Len() int { return len(s.blanks) }

// Note catches up with a change to the copies of a stored row.
func (s *Set) Note(ref model.Ref) {
	t := s.db.TableOf(ref)
	if t.Relation.Withheld == nil {
		return
	}
	for _, from := range t.Relation.Withheld.From {
		if s.db.IsHidden(t, ref.Row, from) {
			values := make([]model.Value, 0, 8)
			for column := range t.Relation.Columns {
				values = append(values, t.Value(ref.Row, column))
			}
			for _, column := range t.Relation.Withheld.Columns {
				values[column] = model.Wildcard
			}
			s.add(model.Fact{Relation: t.Relation, Values: values})
			return
		}
	}
}

// add returns the blank of a pattern, which it makes if need be.
func (s *Set) add(pattern model.Fact) ID {
	if id, ok := s.Named(pattern); ok {
		return id
	}
	n, id := s.names[pattern.Relation.Number], ID(len(s.blanks))
	leader := n.stored.First(n.appendName(make([]model.Value, 0, 8), pattern.Values))
	n.ids, s.blanks = append(n.ids, id), append(s.blanks, entry{ref: s.Unknowns.Add(pattern), leader: leader})
	return id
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
		return n.stored.First(n.appendName(nil, s.Row(id).Values)), n.stored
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
		if s.db.True(t, row, at) {
			return false
		}
		hidden = hidden || s.db.IsHidden(t, row, at)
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

// Touching yields the instances of a rule that a change to some stored rows may move at any label:
// those that the rows reach, through blanks too, and those that the blanks with their names bear
// on. A binding may hold cells, and other unknown values, which mean nothing to the caller.
func (s *Set) Touching(ctx context.Context, g *ground.Grounder, rule *ground.Rule, refs []model.Ref, yield func(ground.Instance) bool) error {
	symbolic := g.Symbolic(ctx, circuit.New(), s.Unknowns, func(*model.Table, model.Row) circuit.Bit { return circuit.True })
	for _, ref := range refs {
		err := symbolic.Touching(rule, s.db.TableOf(ref), ref.Row, yield)
		if id, ok := s.Named(s.db.FactOf(ref)); ok && err == nil {
			err = symbolic.Touching(rule, s.Unknowns.TableOf(s.Ref(id)), s.Ref(id).Row, yield)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
