// Package result holds the answers of the commands, as text and plain numbers.
//
// The engine makes each answer once, and the report package renders it in any
// format. The JSON names here are a promise to users: add to them, never change
// them. Lists are empty rather than nil, so that JSON never says null.
package result

import (
	"encoding/json"

	"github.com/coverstory/coverstory/internal/model"
)

// A Place is where something was read. Line is 0 when it is not to be told, and
// both are zero for what the tool made itself.
type Place struct {
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

// An Item is something stored: exactly one of Fact, Constraint and Pointer is set,
// unless the result is redacted.
type Item struct {
	Fact       string `json:"fact,omitempty"`
	Constraint string `json:"constraint,omitempty"`
	Pointer    string `json:"pointer,omitempty"`
	From       string `json:"from,omitempty"`
	Level      string `json:"level"`
	Follow     bool   `json:"follow,omitempty"`
	Cover      bool   `json:"cover,omitempty"` // set in a violation only
	Place             // set in a violation only

	Relation string `json:"-"` // of the fact or pointer
}

// Text writes what an item is about, without its level. For a redacted fact, it
// gives the relation alone.
func (item Item) Text() string {
	switch {
	case item.Constraint != "":
		return "constraint " + item.Constraint
	case item.Fact != "":
		return item.Fact
	case item.Pointer != "":
		return item.Pointer + " from " + item.From
	case item.From != "":
		return item.Relation + "(…) from " + item.From
	default:
		return item.Relation + "(…)"
	}
}

// A Value is one cell of a fact.
type Value struct {
	Kind model.Kind
	// Plain has no quotes. Shown is the value as it stands in a fact, and is safe
	// to print.
	Plain, Shown string
}

// MarshalJSON writes null, numbers and Booleans as JSON's own, and all else as strings.
func (v Value) MarshalJSON() ([]byte, error) {
	switch v.Kind {
	case model.KindNull, model.KindBool, model.KindNumber:
		return []byte(v.Plain), nil
	default:
		return []byte(model.Quote(v.Plain)), nil
	}
}

// A Bound is a variable with its value.
type Bound struct {
	Name  string
	Value Value
}

// A Binding gives the leading variables of a constraint their values, in order.
type Binding []Bound

// MarshalJSON writes an object whose keys keep their order.
func (b Binding) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, bound := range b {
		value, err := json.Marshal(bound.Value)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, model.Quote(bound.Name)...), ':'), value...)
	}
	return append(out, '}'), nil
}
