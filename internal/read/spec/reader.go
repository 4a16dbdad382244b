package spec

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Reader turns nodes into the labels, facts, covers and transactions of one
// database, and stores nothing. Like the nodes' own methods, it records each
// mistake in the node's file, and reports whether the result is valid.
type Reader struct {
	db     *model.Database
	limits limit.Set

	// These mark declarations that had mistakes, so that their uses are not reported too.
	noLabels bool
	broken   []string // relations and domains
}

// NewReader returns a reader for a database, to which it adds the names of files.
func NewReader(db *model.Database, limits limit.Set) *Reader { return &Reader{db: db, limits: limits} }

func (r *Reader) origin(n yamlfile.Node) model.Origin {
	return model.Origin{File: r.db.AddFile(n.File.Name), Line: int32(n.Line)}
}

// Label reads a label. It returns NoLabel after a mistake, or for an absent node.
func (r *Reader) Label(n yamlfile.Node) model.Label {
	text, ok := n.Text()
	if !ok || r.noLabels {
		return model.NoLabel
	}
	label, err := r.db.Lattice.Parse(text)
	if unknown, ok := errors.AsType[*model.LabelError](err); ok {
		e := n.Mistake("unknown "+unknown.What+" %s", model.Quote(unknown.Word))
		e.Suggest(unknown.Word, unknown.Known, `declare it under "`+unknown.What+`s"`)
	}
	return label
}

// relation reads the name of a relation. It returns nil after a mistake.
func (r *Reader) relation(n yamlfile.Node) *model.Relation {
	text, ok := n.Text()
	if !ok || slices.Contains(r.broken, text) {
		return nil
	}
	relation := r.db.Relation(text)
	if relation == nil {
		n.File.Report(formula.UnknownRelation(r.db.Schema, text, n.Pos()))
	}
	return relation
}

// parsed records the error of parsing a node's text, and reports whether it is nil.
func (r *Reader) parsed(n yamlfile.Node, err error) bool {
	mentioned := func(name string) bool { return strings.Contains(n.Value, name) }
	if err != nil && (diag.From(err) == nil || !slices.ContainsFunc(r.broken, mentioned)) {
		n.Report(err)
	}
	return err == nil
}

// Fact reads a fact.
func (r *Reader) Fact(n yamlfile.Node) (model.Fact, bool) { return r.fact(n, formula.ParseFact) }

func (r *Reader) fact(n yamlfile.Node, parse func(*model.Schema, formula.Source, limit.Set) (model.Fact, error)) (model.Fact, bool) {
	source, ok := n.Source()
	if !ok {
		return model.Fact{}, false
	}
	fact, err := parse(r.db.Schema, source, r.limits)
	return fact, r.parsed(n, err)
}

// constraint reads a constraint from its name and its formula.
func (r *Reader) constraint(key, value yamlfile.Node, level model.Label) (model.Item, bool) {
	name, named := key.Text()
	if named && strings.TrimSpace(name) == "" {
		key.Mistake("a name cannot be blank").Hint("give one")
	}
	source, ok := value.Source()
	if !ok {
		return model.Item{}, false
	}
	c, err := formula.ParseConstraint(r.db.Schema, name, source, r.limits)
	return model.Item{Kind: model.ConstraintCopy, Level: level, Constraint: c, Name: name, Origin: r.origin(key)}, r.parsed(value, err) && named
}
