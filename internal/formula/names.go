package formula

import (
	"strings"

	"github.com/coverstory/coverstory/internal/diag"
	"github.com/coverstory/coverstory/internal/model"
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

// UnknownRelation is the mistake of naming a relation that the schema lacks.
func UnknownRelation(schema *model.Schema, name string, pos diag.Pos) *diag.Error {
	return unknownRelation(schema, name, reporterAt(pos))
}

// UnknownColumn is the mistake of naming a column that a relation lacks.
func UnknownColumn(r *model.Relation, name string, pos diag.Pos) *diag.Error {
	return unknownColumn(r, name, reporterAt(pos))
}

// A reporter makes a mistake at a place that it knows.
type reporter func(cause string, quoted ...string) *diag.Error

func reporterAt(pos diag.Pos) reporter {
	return func(cause string, quoted ...string) *diag.Error { return diag.New(pos, cause, quoted...) }
}

func (s Source) at(where span) reporter {
	return func(cause string, quoted ...string) *diag.Error { return s.mistake(where, cause, quoted...) }
}

func unknownRelation(schema *model.Schema, name string, report reporter) *diag.Error {
	known := make([]string, len(schema.Relations))
	for i, r := range schema.Relations {
		known[i] = r.Name
	}
	return Suggest(report("unknown relation %s", model.QuoteName(name)), name, known, `declare it under "relations"`)
}

func unknownColumn(r *model.Relation, name string, report reporter) *diag.Error {
	e := report("%s has no column %s", model.QuoteName(r.Name), model.QuoteName(name))
	return Suggest(e, name, columnNames(r), `declare it under "relations"`)
}

func columnNames(r *model.Relation) []string {
	names := make([]string, len(r.Columns))
	for i, c := range r.Columns {
		names[i] = c.Name
	}
	return names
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
