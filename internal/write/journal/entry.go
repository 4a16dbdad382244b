// Package journal keeps the administrator's record of what was written to a spec:
// one numbered entry for each transaction, repair, suggestion, undo or decision.
//
// The file is JSON lines, and only ever grows. Its names are a promise to users:
// add to them, never change them. The package touches no file.
package journal

import (
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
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
)

// The reasons of the changes that an administrator asks for.
const (
	Undone  result.Reason = "undo"
	Decided result.Reason = "decided"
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
}

// A Change adds one item or deletes it.
type Change struct {
	Action       result.Action `json:"action"`
	Reason       result.Reason `json:"reason,omitempty"`
	Item         Item          `json:"item"`
	TruthCovered bool          `json:"truth_covered,omitempty"`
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
	return []Entry{{Command: command, Edits: []Change{}, Changes: changesOf(db, changes)}}
}

func changesOf(db *model.Database, changes []result.Change) []Change {
	list := make([]Change, 0, len(changes))
	for _, c := range changes {
		change := changeOf(db, c.Edit)
		change.Reason, change.TruthCovered = c.Reason, c.TruthCovered
		if c.Upgrade { // so that an undo brings the plain cover back
			plain := change
			plain.Action, plain.Item.Follow = result.DeleteCover, false
			list = append(list, plain)
		}
		list = append(list, change)
	}
	return list
}

func changeOf(db *model.Database, edit model.Edit) Change {
	return Change{Action: result.ActionOf(edit), Item: itemOf(db, edit.Item)}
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

// A subject is what a change is about, whichever way it goes.
type subject struct {
	item Item
	copy bool
}

func (c Change) subject() subject {
	c.Item.Follow = false
	return subject{c.Item, c.ofCopy()}
}
