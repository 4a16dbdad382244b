package formula

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// Suggest gives the mistake of an unknown name its remedy: the nearest known
// name, else a short list of them, else the given advice.
func Suggest(e *diag.Error, word string, known []string, advice string) *diag.Error {
	const fewEnough = 12
	if nearest, ok := diag.Nearest(word, known); ok {
		return e.Hint("did you mean %s?", nearest)
	}
	if len(known) > 0 && len(known) <= fewEnough {
		return e.Hint("use one of %s", strings.Join(known, ", "))
	}
	return e.Hint(advice)
}

// A Recorded mistake is one that is already in its list, and waits for its remedy.
type Recorded struct{ Mistake *diag.Error }

// Hint sets the remedy, in the manner of diag.New.
func (r Recorded) Hint(remedy string, quoted ...string) { _ = r.Mistake.Hint(remedy, quoted...) }

// Suggest sets the remedy, in the manner of [Suggest].
func (r Recorded) Suggest(word string, known []string, advice string) {
	_ = Suggest(r.Mistake, word, known, advice)
}

// UnknownRelation is the mistake of naming a relation that the schema lacks.
func UnknownRelation(schema *model.Schema, name string, pos diag.Pos) *diag.Error {
	if schema.Definition(name) != nil {
		return diag.New(pos, "%s is derived, and only a stored relation can stand here", model.QuoteName(name)).
			Hint("name the relations that it is derived from, or use it in a formula")
	}
	known := make([]string, len(schema.Relations))
	for i, r := range schema.Relations {
		known[i] = r.Name
	}
	return Suggest(diag.New(pos, "unknown relation %s", model.QuoteName(name)), name, known, `declare it under "relations"`)
}

// UnknownColumn is the mistake of naming a column that a relation lacks.
func UnknownColumn(r *model.Relation, name string, pos diag.Pos) *diag.Error {
	e := diag.New(pos, "%s has no column %s", model.QuoteName(r.Name), model.QuoteName(name))
	return Suggest(e, name, columnNames(r), `declare it under "relations"`)
}

func columnNames(r *model.Relation) []string {
	return lists.Map(r.Columns, func(c model.Column) string { return c.Name })
}

// heading writes a relation with its columns, as in Salary(employee, amount).
func heading(r *model.Relation) string {
	names := columnNames(r)
	for i, name := range names {
		names[i] = model.QuoteName(name)
	}
	return model.QuoteName(r.Name) + "(" + strings.Join(names, ", ") + ")"
}

// outsideDomain gives the remedy for a value that its domain lacks.
func outsideDomain(e *diag.Error, values *model.Dictionary, text string, domain *model.Domain) *diag.Error {
	if domain.Listed == nil {
		return e.Hint("use a whole number from %s to %s", values.Plain(domain.At(0)), values.Plain(domain.At(domain.Len()-1)))
	}
	const mostCompared = 1000
	known := make([]string, min(len(domain.Listed), mostCompared))
	for i := range known {
		known[i] = values.Text(domain.Listed[i])
	}
	return Suggest(e, text, known, `add it to the domain under "domains"`)
}
