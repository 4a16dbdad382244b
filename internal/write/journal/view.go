package journal

import (
	"time"

	"github.com/coverstory/coverstory/internal/model"
)

// A View is a journal as a reader at one level may know it.
type View struct {
	Level   string  `json:"level"`
	Entries []Entry `json:"entries"`

	stored map[int]int // the number in the file, by the number shown
}

// At returns the entries that a reader at a label sees. Below the top they are
// the same whatever happened above:
//
//   - they are numbered afresh, and have no time, alert, saved row or hidden change;
//   - an entry with nothing left to show is gone;
//   - so is every suggestion, since to know that a fact was invented or raised is
//     to know that it hides something. To the reader it is an edit by hand.
func At(entries []Entry, lattice *model.Lattice, at model.Label) View {
	v := View{Level: lattice.Text(at), Entries: []Entry{}, stored: map[int]int{}}
	shown := map[int]int{}
	for _, e := range entries {
		stored := e.Number
		if at != lattice.Top() {
			var ok bool
			e, ok = visiblePart(e, lattice, at)
			if !ok || e.Command == Undo && shown[e.Undoes] == 0 {
				continue
			}
			e.Number, e.Undoes = len(v.Entries)+1, shown[e.Undoes]
		}
		shown[stored], v.stored[e.Number] = e.Number, stored
		v.Entries = append(v.Entries, e)
	}
	return v
}

// Stored returns the number in the file of the entry that v shows as number n.
func (v View) Stored(n int) int { return v.stored[n] }

// visiblePart takes from an entry what lies above a label, and reports whether any is left.
func visiblePart(e Entry, lattice *model.Lattice, at model.Label) (Entry, bool) {
	sees := func(level string) bool {
		label, err := lattice.Parse(level)
		return err == nil && lattice.Leq(label, at) // a level that has left the spec is hidden
	}
	visible := func(changes []Change) []Change {
		kept := []Change{}
		for _, c := range changes {
			if sees(c.Item.Level) {
				c.TruthCovered = false             // the cover may be hidden
				c.hiddenRows, c.Rows = c.Rows, nil // a row may hold a cover, and facts of other levels
				kept = append(kept, c)
			}
		}
		return kept
	}
	e.Time, e.Alert, e.Edits, e.Changes = time.Time{}, nil, visible(e.Edits), visible(e.Changes)
	switch e.Command {
	case Apply:
		return e, sees(e.Level)
	case Repair, Undo, Decide:
		return e, len(e.Changes) > 0
	default:
		return e, false
	}
}
