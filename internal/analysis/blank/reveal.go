package blank

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// Most blanks hide one row with one copy, so a higher reader differs only in knowing their cells.
// A label that does no more than that is revealing. Knowing more cells leaves fewer fillings, so
// the joins of many revealing labels need not be visited one by one.

// isAloneUnderBlank reports whether a hidden row is the only one with its name, and a blank at a label.
func (s *Set) isAloneUnderBlank(t *model.Table, row model.Row, at model.Label) bool {
	if !t.Relation.Withheld.Tells(s.db.Lattice, at) {
		return false
	}
	index := s.names[t.Relation.Number].stored
	return index.Leads(row) && index.Next(row) == model.NoRow
}

// Revealed returns the fact that a blank at a label hides, and the label that reveals it, if
// seeing that label changes nothing else about the blank's name.
func (s *Set) Revealed(id ID, at model.Label) (fact model.Ref, by model.Label, ok bool) {
	t := s.db.TableOf(s.Ref(id))
	row, _ := s.firstStored(id)
	if row == model.NoRow {
		return fact, by, false
	}
	by, plain := t.Plain(row)
	return t.Ref(row), by, plain && !s.db.Lattice.Leq(by, at) && s.isAloneUnderBlank(t, row, at)
}

func (r *Reader) isRevealed(id ID) bool {
	_, _, ok := r.set.Revealed(id, r.at)
	return ok
}

// Revealing returns how many revealing labels the reader came across since the last Reset.
func (r *Reader) Revealing() int { return len(r.revealing) }

// PassOverRevealing makes [Reader.AppendNext] leave out the revealing labels that the reader came
// across, for a caller who has dealt with them.
func (r *Reader) PassOverRevealing() {
	r.Symbolic.Forget() // a result that is remembered would not note them again
	r.revealing = r.revealing[:0]
}

// BuildRevealed is [Reader.BuildInDoubt] for a reader who knows all that revealing labels would tell.
func (r *Reader) BuildRevealed(instance ground.Instance) (circuit.Bit, error) {
	r.Symbolic.Forget()
	r.revealed = true
	holds, err := r.BuildInDoubt(instance)
	r.revealed = false
	r.Symbolic.Forget()
	return holds, err
}
