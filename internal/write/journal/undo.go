package journal

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Scope says how much of an entry an undo takes back.
type Scope bool

// The scopes.
const (
	AutomaticChanges Scope = false
	WithOwnEdits     Scope = true // a transaction's own edits too
)

// Reverse returns the steps that take back the changes of entry n, last first, with
// the rows that those changes took out. db is what the reader of v sees now; pos names
// the spec in errors. It refuses if any of those changes no longer stands.
func (v View) Reverse(db *model.Database, n int, scope Scope, pos diag.Pos, limits limit.Set) ([]table.Step, error) {
	i := slices.IndexFunc(v.Entries, func(e Entry) bool { return e.Number == n })
	if i < 0 {
		return nil, diag.New(pos, "the journal has no entry %s", strconv.Itoa(n)).Hint(`"coverstory log" lists the entries`)
	}
	entry := v.Entries[i]
	if scope == WithOwnEdits {
		entry.Changes = slices.Concat(entry.Edits, entry.Changes)
	}
	changes, later, err := notUndone(entry, v.Entries[i+1:], pos)
	if err != nil {
		return nil, err
	}
	slices.Reverse(changes)
	var steps []table.Step
	var mistakes diag.List
	checked := map[subject]bool{}
	for _, c := range changes {
		edit, err := c.edit(db, limits)
		if err != nil && diag.From(err) == nil {
			return nil, err
		}
		by, touched := later[c.subject()]
		switch {
		case checked[c.subject()]: // only an item's last change shows in db
		case touched:
			mistakes = append(mistakes, diag.New(pos, "entry %s has since changed %s", strconv.Itoa(by.Number), c.Item.String()).
				Hint("edit the spec by hand, or apply a transaction"))
		case err != nil || !inEffect(db, edit):
			mistakes = append(mistakes, diag.New(pos, "%s has since been changed outside the journal", c.Item.String()).
				Hint("edit the spec by hand, or apply a transaction"))
		}
		checked[c.subject()] = true
		steps = append(steps, table.Step{Edit: edit.Inverse(), Rows: slices.Concat(c.Rows, c.hiddenRows)})
	}
	if mistakes != nil {
		return nil, mistakes.Err()
	}
	linkRecords(db.Lattice, changes, steps)
	return steps, nil
}

// linkRecords says on the steps of an undo which removed copy becomes which added one.
// steps[i] takes back changes[i]. A copy that comes back with saved rows needs no link.
func linkRecords(lattice *model.Lattice, changes []Change, steps []table.Step) {
	removals := map[string]*table.Step{} // the latest, by the text of its fact
	savedRows := slices.ContainsFunc(steps, func(s table.Step) bool { return s.Rows != nil })
	for i, c := range changes {
		switch step := &steps[i]; {
		case step.Item.Kind != model.FactCopy || step.Rows != nil:
		case step.Remove:
			removals[c.Item.Fact] = step
		case c.Becomes != nil:
			if updated := removals[c.Becomes.Fact]; updated != nil && updated.Item.Level == step.Item.Level {
				updated.Becomes = &step.Item
			}
		case !savedRows:
			// An entry of the first release saved no rows, and does not say what a raised copy became.
			moved := removals[c.Item.Fact]
			if moved != nil && (c.Reason == result.Raised || c.Reason == result.Replaced || lattice.Less(moved.Item.Level, step.Item.Level)) {
				moved.Becomes = &step.Item
			}
		}
	}
}

// notUndone returns the changes of an entry that no undo has taken back, and the
// last of the later entries to touch each item. An entry that was itself undone
// does not count, nor does its undo.
func notUndone(e Entry, after []Entry, pos diag.Pos) ([]Change, map[subject]Entry, error) {
	number := strconv.Itoa(e.Number)
	if len(e.Changes) == 0 {
		mistake := diag.New(pos, "entry %s made no automatic change", number)
		if len(e.Edits) > 0 {
			mistake = mistake.Hint("to take back the transaction's own edits, add --edits")
		}
		return nil, nil, mistake
	}
	touches := map[subject][]Entry{}
	for _, other := range after {
		for _, c := range slices.Concat(other.Edits, other.Changes) {
			if list := touches[c.subject()]; len(list) == 0 || list[len(list)-1].Number != other.Number {
				touches[c.subject()] = append(list, other)
			}
		}
	}
	var changes []Change
	later, undoneBy := map[subject]Entry{}, 0
	for _, c := range e.Changes {
		left := uncancelled(touches[c.subject()])
		if len(left) > 0 && left[0].Undoes == e.Number {
			undoneBy = left[0].Number
			continue
		}
		changes = append(changes, c)
		if len(left) > 0 {
			later[c.subject()] = left[len(left)-1]
		}
	}
	if changes == nil {
		return nil, nil, diag.New(pos, "entry %s was already undone, by entry %s", number, strconv.Itoa(undoneBy)).
			Hint("undo that entry to bring the changes back")
	}
	return changes, later, nil
}

// uncancelled drops each entry that is followed by its undo, with that undo.
func uncancelled(entries []Entry) []Entry {
	var left []Entry
	for _, e := range slices.Backward(entries) {
		if n := len(left); n > 0 && left[n-1].Undoes == e.Number {
			left = left[:n-1]
		} else {
			left = append(left, e)
		}
	}
	slices.Reverse(left)
	return left
}

// inEffect reports whether db is as an edit left it, so that its inverse is exact.
func inEffect(db *model.Database, edit model.Edit) bool {
	stored, ok := db.Lookup(edit.Item)
	if !edit.Remove {
		return ok && stored.Follow == edit.Item.Follow
	}
	nameTaken := func(r model.Item) bool {
		return r.Kind == edit.Item.Kind && r.Level == edit.Item.Level && r.Name == edit.Item.Name
	}
	return !ok && !slices.ContainsFunc(db.Rules(), nameTaken)
}

// Choices returns the covers of facts that a choice, a priority rule or an
// administrator made, and those forced along with them, as far as they stand in db.
func (v View) Choices(db *model.Database, limits limit.Set) []model.Item {
	chosen := func(c Change) bool {
		return c.Reason == result.Choice || c.Reason == result.Priority || c.Reason == result.Decided
	}
	var covers []model.Item
	seen, undone := map[subject]bool{}, map[int]bool{}
	for _, e := range slices.Backward(v.Entries) {
		if e.Command == Undo {
			undone[e.Undoes] = undone[e.Undoes] || !undone[e.Number]
			continue
		}
		choosing := slices.ContainsFunc(e.Changes, chosen)
		for _, c := range slices.Backward(slices.Concat(e.Edits, e.Changes)) {
			if choosing && (chosen(c) || c.Reason == result.Forced) && c.Action == result.AddCover && c.Item.Fact != "" && !seen[c.subject()] {
				if edit, err := c.edit(db, limits); err == nil && inEffect(db, edit) {
					covers = append(covers, edit.Item)
				}
			}
			// Once an entry is undone, an earlier one may be what made the cover.
			seen[c.subject()] = seen[c.subject()] || !undone[e.Number]
		}
	}
	return covers
}

// edit reads a change against the schema as it is now.
func (c Change) edit(db *model.Database, limits limit.Set) (model.Edit, error) {
	item := model.Item{Name: c.Item.Constraint, Follow: c.Item.Follow}
	var err error
	switch {
	case c.Item.Formula != "":
		item.Kind = model.ConstraintCopy
		item.Constraint, err = formula.ParseConstraint(db.Schema, item.Name, formula.Plain("journal", c.Item.Formula), limits)
	case c.Item.Constraint != "":
		item.Kind = model.ConstraintCover
	case c.Item.Pointer != "":
		item.Kind = model.Pointer
		item.From, err = label(db, c.Item.From)
		if err == nil {
			item.Fact, err = formula.ParsePattern(db.Schema, formula.Plain("journal", c.Item.Pointer), limits)
		}
	default:
		item.Kind = model.FactCover
		if c.ofCopy() {
			item.Kind = model.FactCopy
		}
		item.Fact, err = formula.ParseFact(db.Schema, formula.Plain("journal", c.Item.Fact), limits)
	}
	if err == nil {
		item.Level, err = label(db, c.Item.Level)
	}
	return model.Edit{Item: item, Remove: c.removes()}, err
}

func label(db *model.Database, text string) (model.Label, error) {
	label, err := db.Lattice.Parse(text)
	if err != nil {
		return label, diag.New(diag.Pos{}, "the level %s is not in the spec", text)
	}
	return label, nil
}

// String names the item and its level, for a message.
func (i Item) String() string {
	switch {
	case i.Pointer != "":
		return "the pointer to " + i.Pointer + " from " + i.From + " at " + i.Level
	case i.Constraint != "":
		return "the constraint " + i.Constraint + " at " + i.Level
	default:
		return i.Fact + " at " + i.Level
	}
}
