package coverstory

import (
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// An Item is something stored at a level: a copy of a fact or a constraint, or a cover
// that calls one a lie. Exactly one of Fact, Constraint and Pointer is set.
type Item struct {
	Fact       string
	Constraint string // its name
	Pointer    string // a pattern; it covers each matching fact that is stored at From
	From       string

	Level  string
	Cover  bool
	Follow bool // the cover moves to the new fact when its fact is updated

	// File and Line say where it was read. They are set in a [Finding] only.
	File string
	Line int
}

// String writes the item for people, as in "cover on Salary(Dupont, 1500) at S".
func (i Item) String() string {
	text := result.Item{Fact: i.Fact, Constraint: i.Constraint, Pointer: i.Pointer, From: i.From}.Text() + " at " + i.Level
	if i.Cover {
		return "cover on " + text
	}
	return text
}

func newItem(i result.Item) Item {
	return Item{i.Fact, i.Constraint, i.Pointer, i.From, i.Level, i.Cover, i.Follow, i.File, i.Line}
}

func newCover(i result.Item) Item {
	i.Cover = true
	return newItem(i)
}

// A Value is one cell of a fact.
type Value struct {
	// Text has no quotes. A number is exact, a date is written 2006-01-02, and a
	// timestamp as in RFC 3339, in UTC. It is empty for null.
	Text string
	Null bool
}

// String returns Text, or "null".
func (v Value) String() string {
	if v.Null {
		return "null"
	}
	return v.Text
}

func newValue(v result.Value) Value {
	if v.Kind == model.KindNull {
		return Value{Null: true}
	}
	return Value{Text: v.Plain}
}
