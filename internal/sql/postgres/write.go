package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A write is one kind of change that a reader can make to the rows of a relation:
// by a statement of its own, or by the action of a foreign key, which needs no
// grant and is subject to no policy.
type write struct {
	path    *relation
	command command
	columns []string    // those that an insert can supply, or that an update can change
	nulls   bool        // the update sets them to null
	cascade *constraint // the foreign key whose ON UPDATE CASCADE this is

	before, after conjunction // what the rows are sure to meet
	// seen says that the reader is sure to see the rows that it updates or deletes.
	// A statement with no WHERE is not held to the policies for SELECT.
	seen bool
}

func (w write) equal(other write) bool {
	return w.command == other.command && w.nulls == other.nulls && w.cascade == other.cascade && w.seen == other.seen &&
		slices.Equal(w.columns, other.columns) &&
		slices.EqualFunc(w.before, other.before, sqltext.Tokens.Equal) && slices.EqualFunc(w.after, other.after, sqltext.Tokens.Equal)
}

// ownWrites returns what the grants and policies on r let a reader do.
func (r *relation) ownWrites(reader int) []write {
	granted := r.rights[reader]
	var writes []write
	if len(granted.Insert) > 0 {
		for _, after := range r.policyConditions(reader, forInsert, checkClause) {
			writes = append(writes, write{path: r, command: forInsert, columns: granted.Insert, after: after})
		}
	}
	if len(granted.Update) > 0 {
		for _, before := range r.policyConditions(reader, forUpdate, usingClause) {
			seen := before.provesVisible(r, reader)
			for _, after := range r.policyConditions(reader, forUpdate, checkClause) {
				writes = append(writes, write{path: r, command: forUpdate, columns: granted.Update, before: before, after: after, seen: seen})
			}
		}
	}
	if granted.Delete {
		for _, before := range r.policyConditions(reader, forDelete, usingClause) {
			writes = append(writes, write{path: r, command: forDelete, before: before, seen: before.provesVisible(r, reader)})
		}
	}
	return writes
}

// A writeSet holds all of a reader's writes, by their path.
type writeSet map[*relation][]write

// any reports whether a write that reaches the rows of r passes a test.
func (s writeSet) any(r *relation, test func(write) bool) bool {
	return slices.ContainsFunc(r.accessPaths(), func(path *relation) bool {
		return slices.ContainsFunc(s[path], func(w write) bool {
			// An insert never reaches a table that inherits.
			return (w.command != forInsert || path.root() == r.root()) && test(w)
		})
	})
}

// writesOf returns a reader's own writes, and those that they lead to through foreign keys.
func (cr *catalogReader) writesOf(reader int) writeSet {
	var queue []write
	for _, r := range cr.relations {
		if r.isTable() {
			queue = append(queue, r.ownWrites(reader)...)
		}
	}
	referring := map[*relation][]*constraint{}
	for _, c := range cr.foreignKeys {
		for _, path := range c.parent.accessPaths() {
			referring[path] = append(referring[path], c)
		}
	}
	// This ends on a cycle too, since an action only drops conditions and renames their columns.
	found := writeSet{}
	for ; len(queue) > 0; queue = queue[1:] {
		w := queue[0]
		if slices.ContainsFunc(found[w.path], w.equal) {
			continue
		}
		found[w.path] = append(found[w.path], w)
		for _, c := range referring[w.path] {
			if next, taken := c.effect(w, reader); taken != unaffected && !taken.refuses() {
				queue = append(queue, next)
			}
		}
	}
	return found
}

// An action is what a foreign key does when a row that is referred to is deleted,
// or gets another key.
type action string

const (
	unaffected action = ""
	noAction   action = "a"
	restrict   action = "r"
	cascade    action = "c"
	setNull    action = "n"
	setDefault action = "d"
)

func (a action) refuses() bool { return a == noAction || a == restrict }

// effect returns the action that a write to the parent sets off, and the write that
// it makes to the children. If the action refuses, only their conditions are set.
func (c *constraint) effect(w write, reader int) (write, action) {
	var changed []string // the columns of the child whose counterparts change
	for i, name := range c.ParentColumns {
		if sets.Overlap(w.columns, c.parent.inputs([]string{name})) {
			changed = append(changed, c.Columns[i])
		}
	}
	taken := c.OnDelete
	if w.command != forDelete {
		taken = c.OnUpdate
	}
	if w.command == forInsert || w.command == forUpdate && changed == nil {
		return write{}, unaffected
	}

	next := write{path: c.child, command: forUpdate, columns: c.Columns, nulls: taken == setNull}
	next.before = w.before.translated(w.path, c.ParentColumns, c.child, c.Columns)
	seesParents := w.seen || !c.parent.hides(reader)
	next.seen = !c.child.hides(reader) || next.before.provesVisible(c.child, reader) || seesParents && c.visibleWithParent(reader)
	switch {
	case taken == cascade && w.command == forDelete:
		next.command, next.columns = forDelete, nil
	case taken == cascade:
		next.columns, next.cascade = changed, c
		next.after = w.after.translated(w.path, c.ParentColumns, c.child, c.Columns)
	case w.command == forDelete && len(c.ResetColumns) > 0:
		next.columns = c.ResetColumns
	}
	return next, taken
}

// visibleWithParent reports whether the reader sees each child of a parent that it sees.
func (c *constraint) visibleWithParent(reader int) bool {
	return c.child.rights[reader].reads() && slices.ContainsFunc(c.child.policyConditions(reader, forSelect, usingClause), func(g conjunction) bool {
		if len(g) != 1 {
			return false
		}
		l, ok := parseLookup(g[0])
		_, alone := l.follows(c, c.child, c.parent)
		return ok && alone
	})
}
