package prove

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A Counterexample is a database that follows the policy, and is not secure.
type Counterexample struct {
	DB     *model.Database
	Reader model.Label // a lowest clearance that can tell something
	// Known holds what Reader knows of the blanks from the policy, as constraints at that label.
	// Check takes no such knowledge for granted, so it may find nothing until they are added.
	Known []model.Item
}

// Counterexample returns a smallest counterexample, or nil if there is none within the bound.
func (p *Prover) Counterexample() (*Counterexample, error) {
	var r *reader
	var found *Counterexample
	_, err := p.smallest(func(q *problem) { r = askForLeak(q) }, func(c *choice) error {
		for _, label := range slices.Backward(r.labels()) {
			if err := c.prefer(^r.sees(label)); err != nil {
				return err
			}
		}
		found = r.counterexample(c)
		return nil
	})
	return found, err
}

// Cleared returns a bound up to which there is no counterexample, after a search that failed.
func (p *Prover) Cleared() int { return p.cleared }

func (r *reader) counterexample(c *choice) *Counterexample {
	q, lattice := r.problem, r.problem.prover.policy.Lattice
	out := &Counterexample{DB: q.prover.policy.WithoutFacts(), Reader: lattice.Bottom()}
	for _, label := range r.labels() {
		if q.holdsAt(r.sees(label), c.solution) {
			out.Reader = lattice.Join(out.Reader, label)
		}
	}
	for _, row := range q.allRows() {
		level := lattice.Bottom()
		for i, s := range q.prover.classifiers(row.cells.Relation) {
			if q.holdsAt(r.classified[row][i], c.solution) {
				level = lattice.Join(level, s.declared.Level)
			}
		}
		out.DB.Add(model.Item{Kind: model.FactCopy, Level: level, Fact: row.chosen})
	}
	for _, relation := range out.DB.Relations {
		var hidden []model.Fact
		for _, b := range r.blanks {
			if b.row.cells.Relation == relation && q.holdsAt(b.exists, c.solution) {
				hidden = append(hidden, b.row.chosen)
			}
		}
		if len(hidden) > 0 {
			out.Known = append(out.Known, q.prover.whyBlank(hidden, out.Reader))
		}
	}
	return out
}

// whyBlank returns the constraint that the blanks of some rows, all of one relation, are classified
// out of a reader's sight.
func (p *Prover) whyBlank(hidden []model.Fact, reader model.Label) model.Item {
	relation := hidden[0].Relation
	vars, atom := model.NewAtom(relation)
	var names, reasons []*model.Expr
	for _, fact := range hidden {
		var same []*model.Expr
		for column, value := range fact.Values {
			if !slices.Contains(relation.Withheld.Columns, column) {
				same = append(same, model.Apply(model.OpEq, atom.Args[column], model.Const(value)))
			}
		}
		names = append(names, allOf(same...))
	}
	var secrets []string
	var origin model.Origin
	for _, s := range slices.Backward(p.classifiers(relation)) {
		if !p.policy.Lattice.Leq(s.declared.Level, reader) {
			reasons, secrets, origin = append(reasons, classifies(s.declared, vars)), slices.Insert(secrets, 0, s.declared.Name), s.declared.Origin
		}
	}
	text := "a row of " + model.QuoteName(relation.Name) + " is blank only if it is classified by secret " + strings.Join(secrets, " or ")
	c := &model.Constraint{
		Name: "why " + relation.Name + " is blank", Text: text, Tokens: text,
		Vars: vars, Body: model.Apply(model.OpImplies, allOf(atom, anyOf(names...)), anyOf(reasons...)),
	}
	return model.Item{Kind: model.ConstraintCopy, Level: reader, Constraint: c, Name: c.Name, Origin: origin}
}
