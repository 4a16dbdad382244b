// Package auditfile reads an audit file: who the readers of a database are, and what each may see.
//
// Text goes in, and a [File] comes out in which each name knows its place. Whether the
// database has those names is for package intent to find.
package auditfile

import (
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/support/diag"
)

// A File is an audit file, merged with its preset.
type File struct {
	Name    string
	Pos     diag.Pos // of its first key
	Readers []*Reader
	Tables  []*Table // the preset's first
	Accept  []Acceptance
}

// A Text is a name, a template or a condition.
type Text struct {
	Value string
	Pos   diag.Pos
	// Preset says that the user did not write it, so the database need not have what it names.
	Preset bool
}

// An Entry is a name and a template.
type Entry struct{ Name, Value Text }

// A Reader is one kind of reader.
type Reader struct {
	Name, Role Text
	Each       Text // empty for a kind that is one reader
	With, Set  []Entry
	Through    []Text
}

// A Table is the entry of one table or view.
type Table struct {
	Name        Text
	Read, Write *Rule  // nil where not given
	Owner       []Text // nil where not given
	Attach      []Text
	Columns     []Column

	// Only a preset gives these. Stamped lists the columns that a service, and not
	// the writer, sets to the writer's key. Samples gives a column's values their form.
	Stamped []string
	Samples map[string]string
}

// A Column holds the rules of one column, which apply on top of its table's.
type Column struct {
	Name        Text
	Read, Write *Rule
}

// A Rule admits a reader to a row if any of its parts does. With no part it is "nobody".
type Rule struct {
	Anyone, Owner bool
	Kinds         []string
	Conditions    []Text
}

// Admits reports whether the rule admits all readers of a kind to every row.
func (r *Rule) Admits(kind string) bool { return r.Anyone || slices.Contains(r.Kinds, kind) }

// An Acceptance is a known finding, or a thing known to be unchecked.
type Acceptance struct {
	ID, Reason string
	Until      time.Time // its last day, in UTC; zero for no end
	Pos        diag.Pos
}

// Expired reports whether its last day is over.
func (a Acceptance) Expired(now time.Time) bool {
	return !a.Until.IsZero() && !now.Before(a.Until.AddDate(0, 0, 1))
}
