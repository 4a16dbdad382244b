// Package journal keeps the administrator's record of what was written to a spec:
// one numbered entry for each transaction, repair, suggestion, undo or decision, and
// for each run of accept that replaces an entry.
//
// The file is JSON lines, and only ever grows. Its names are a promise to users:
// add to them, never change them. The package touches no file.
package journal

import (
	"iter"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// A Command is what made an entry.
type Command string

// The commands.
const (
	Apply   Command = "apply"
	Repair  Command = "repair"
	Suggest Command = "suggest"
	Undo    Command = "undo"
	Decide  Command = "decide"
	Accept  Command = "accept"
)

// An Entry is one transaction, or one run of another command.
type Entry struct {
	Number  int       `json:"entry"`
	Time    time.Time `json:"time,omitzero"`
	Command Command   `json:"command"`

	// These are set for a transaction.
	Level    string `json:"level,omitempty"`
	User     string `json:"user,omitempty"`
	Accepted *bool  `json:"accepted,omitempty"`
	Reason   string `json:"reason,omitempty"` // why it was rejected
	Alert    *bool  `json:"alert,omitempty"`

	Undoes  int      `json:"undoes,omitempty"`
	Edits   []Change `json:"edits"`   // the writer's own
	Changes []Change `json:"changes"` // the tool's, in order

	Renewals []Renewal `json:"renewals,omitempty"` // of accept
}

// A Renewal is an accept entry that took the place of another.
type Renewal struct {
	ID  string `json:"id"`
	Was Terms  `json:"was"`
	Now Terms  `json:"now"`
}

// Terms say why a finding is accepted, for how long, and exposing what.
type Terms struct {
	Reason  string         `json:"reason"`
	Until   string         `json:"until,omitempty"`
	Exposes model.Exposure `json:"exposes,omitempty"`
}

func termsOf(a model.Acceptance) Terms {
	terms := Terms{Reason: a.Reason, Exposes: a.Exposes}
	if !a.Until.IsZero() {
		terms.Until = a.Until.Format(time.DateOnly)
	}
	return terms
}

// Renewals returns the changes that some accept entries make to the stored ones with their ids.
func Renewals(stored, accepted []model.Acceptance) []Renewal {
	now := map[string]Terms{}
	for _, a := range accepted {
		now[a.ID] = termsOf(a)
	}
	var renewals []Renewal
	for _, a := range stored {
		if terms, renewed := now[a.ID]; renewed && terms != termsOf(a) {
			renewals = append(renewals, Renewal{a.ID, termsOf(a), terms})
		}
	}
	return renewals
}

// A Change adds one item or deletes it.
type Change struct {
	Action       result.Action `json:"action"`
	Reason       result.Reason `json:"reason,omitempty"`
	Item         Item          `json:"item"`
	TruthCovered bool          `json:"truth_covered,omitempty"`
	// Becomes is the copy that takes over the record of a deleted one, after an update or a raise.
	Becomes *Item `json:"becomes,omitempty"`
	// Rows are the CSV rows that a deletion took out or relabelled, as they were.
	Rows []table.SavedRow `json:"rows,omitempty"`

	hiddenRows []table.SavedRow // Rows, in a view below the top
	step       table.Step       // what to write, in an entry that is not yet written
}

// An Item has exactly one of Fact, Constraint and Pointer, in text that reads back the same.
type Item struct {
	Fact       string `json:"fact,omitempty"`
	Constraint string `json:"constraint,omitempty"`
	Formula    string `json:"formula,omitempty"` // of a constraint's copy
	Pointer    string `json:"pointer,omitempty"`
	From       string `json:"from,omitempty"`
	Level      string `json:"level"`
	Follow     bool   `json:"follow,omitempty"`
}

// FromApply returns an entry for each transaction, accepted or not.
func FromApply(db *model.Database, applied *result.Apply) []Entry {
	entries := make([]Entry, len(applied.Transactions))
	for i, t := range applied.Transactions {
		edits := make([]Change, len(t.Edits))
		for j, edit := range t.Edits {
			edits[j] = changeOf(db, edit)
		}
		entries[i] = Entry{
			Command: Apply, Level: t.Level, User: t.User, Accepted: &t.Accepted, Reason: t.Reason, Alert: &t.Alert,
			Edits: edits, Changes: changesOf(db, t.Changes),
		}
	}
	return entries
}

// FromChanges returns the entry of any other command, or none if it changed nothing.
func FromChanges(db *model.Database, command Command, changes []result.Change) []Entry {
	if len(changes) == 0 {
		return nil
	}
	entry := Entry{Command: command, Edits: []Change{}, Changes: changesOf(db, changes)}
	if command == Suggest {
		markRaises(db.Lattice, entry.Changes)
	}
	return []Entry{entry}
}

// markRaises notes what each deleted copy becomes, where its fact is then stored higher up.
func markRaises(lattice *model.Lattice, changes []Change) {
	deleted := map[string][]*Change{}
	for i := range changes {
		switch c := &changes[i]; {
		case c.step.Item.Kind != model.FactCopy:
		case c.removes():
			deleted[c.Item.Fact] = append(deleted[c.Item.Fact], c)
		default:
			for _, old := range deleted[c.Item.Fact] {
				if old.Becomes == nil && lattice.Less(old.step.Item.Level, c.step.Item.Level) {
					old.Becomes, old.step.Becomes = &c.Item, &c.step.Item
				}
			}
		}
	}
}

// FromUndo returns the entry for the steps that take back entry n of the file.
func FromUndo(db *model.Database, n int, steps []table.Step) []Entry {
	changes := make([]Change, len(steps))
	for i, step := range steps {
		changes[i] = changeOf(db, step.Edit)
		changes[i].Reason, changes[i].step = result.Undone, step
	}
	return []Entry{{Command: Undo, Undoes: n, Edits: []Change{}, Changes: changes}}
}

// Steps returns the edits of some new entries, in the order in which they were made.
func Steps(entries []Entry) (steps []table.Step) {
	for c := range allChanges(entries) {
		steps = append(steps, c.step)
	}
	return steps
}

// SaveRows adds to some new entries the rows that each of their [Steps] took out.
func SaveRows(entries []Entry, taken [][]table.SavedRow) {
	for c := range allChanges(entries) {
		c.Rows, taken = taken[0], taken[1:]
	}
}

func allChanges(entries []Entry) iter.Seq[*Change] {
	return func(yield func(*Change) bool) {
		for _, e := range entries {
			for _, changes := range [][]Change{e.Edits, e.Changes} {
				for i := range changes {
					if !yield(&changes[i]) {
						return
					}
				}
			}
		}
	}
}

func changesOf(db *model.Database, changes []result.Change) []Change {
	list := make([]Change, 0, len(changes))
	for _, c := range changes {
		change := changeOf(db, c.Edit)
		change.Reason, change.TruthCovered = c.Reason, c.TruthCovered
		if c.Upgrade { // so that an undo brings the plain cover back
			plain := c.Edit.Inverse()
			plain.Item.Follow = false
			list = append(list, changeOf(db, plain))
			list[len(list)-1].Reason = c.Reason
		}
		list = append(list, change)
	}
	return list
}

func changeOf(db *model.Database, edit model.Edit) Change {
	c := Change{Action: result.ActionOf(edit), Item: itemOf(db, edit.Item), step: table.Step{Edit: edit}}
	if edit.Becomes != nil {
		c.Becomes = new(itemOf(db, *edit.Becomes))
	}
	return c
}

func itemOf(db *model.Database, item model.Item) Item {
	out := Item{Level: db.Lattice.Text(item.Level), Follow: item.Follow}
	switch item.Kind {
	case model.ConstraintCopy:
		out.Constraint, out.Formula = item.Constraint.Name, item.Constraint.Text
	case model.ConstraintCover:
		out.Constraint = item.Name
	case model.Pointer:
		out.Pointer, out.From = specedit.FactText(db.Values, item.Fact), db.Lattice.Text(item.From)
	default:
		out.Fact = specedit.FactText(db.Values, item.Fact)
	}
	return out
}

func (c Change) removes() bool {
	return c.Action == result.DeleteCopy || c.Action == result.DeleteCover
}
func (c Change) ofCopy() bool { return c.Action == result.AddCopy || c.Action == result.DeleteCopy }

// A subject is the item that a change adds or deletes, as the key of a map.
type subject struct {
	item Item
	copy bool
}

func (c Change) subject() subject {
	c.Item.Follow = false
	return subject{c.Item, c.ofCopy()}
}
