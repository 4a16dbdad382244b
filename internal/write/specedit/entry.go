package specedit

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// An entry is something to write into a spec, in no style yet: a text, or a
// mapping of fields. A constraint is one field, its name with its formula.
type entry struct {
	text   string
	fields []field
}

type field struct {
	key, value string
	bare       bool // the value needs no quotes, though it may look as if it did
}

func entryOf(db *model.Database, item model.Item) entry {
	switch {
	case item.Kind == model.ConstraintCopy:
		return entry{fields: []field{{key: item.Constraint.Name, value: item.Constraint.Text}}}
	case item.Kind == model.ConstraintCover:
		return entry{fields: []field{{key: "constraint", value: item.Name}}}
	case item.Kind == model.Pointer:
		return entry{fields: []field{{key: "pointer", value: FactText(db.Values, item.Fact)}, {key: "from", value: db.Lattice.Text(item.From)}}}
	case item.Follow:
		return entry{fields: []field{{key: "fact", value: FactText(db.Values, item.Fact)}, {key: "follow", value: "true", bare: true}}}
	default:
		return entry{text: FactText(db.Values, item.Fact)}
	}
}

// compareEntries puts texts first.
func compareEntries(a, b entry) int {
	if a.fields == nil && b.fields == nil {
		return strings.Compare(a.text, b.text)
	}
	return slices.CompareFunc(a.fields, b.fields, func(a, b field) int {
		return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.value, b.value))
	})
}

// fitsLiteral reports whether the entry can be a line of a literal block.
func (e entry) fitsLiteral() bool { return e.fields == nil && literal(e.text) }
