package deduce

import (
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// A quantifier is a file for another solver that can ask whether a problem of its own has a solution.
type quantifier interface {
	Exists(build func(arith.Builder)) mus.Lit
}

// An exporter writes the questions of a search for another solver, and answers none itself.
type exporter struct {
	search   *search
	w        *worker
	to       check.Problem
	findings []mus.Lit
	gates    int // written so far
}

// Export returns literals of which one can be true exactly when [Deducer.Findings] finds something.
// A disclosure through blanks speaks of all fillings, so a file with no quantifiers is refused.
func (d *Deducer) Export(to check.Problem) ([]mus.Lit, error) {
	s, err := d.newSearch()
	if s == nil {
		return nil, err
	}
	x := &exporter{search: s, w: d.worker(0), to: to}
	err = s.agenda.Run(func(at model.Label, questions []int32) error {
		for _, q := range questions {
			x.w.reset(at)
			write := x.answer
			if int(q) < d.blanks.Len() {
				write = x.group
			}
			if err := write(q); err != nil {
				return err
			}
			s.agenda.Add(s.appendVisits(nil, x.w.reader, q))
		}
		return d.ctx.Err()
	})
	return x.findings, err
}

// group asks whether the group of a blank has no filling, if that blank is its first.
func (x *exporter) group(question int32) error {
	w, id := x.w, blank.ID(question)
	if !w.reader.Exists(id) {
		return nil
	}
	if err := w.addGroup(id); err != nil || slices.Min(w.blanks) != id {
		return err
	}
	x.to.Comment(fmt.Sprintf("has the group of %s no filling at %s?", w.d.showBlanks([]blank.ID{id}), w.d.db.Lattice.Text(w.at)))
	fills, err := x.someFilling(question, circuit.True)
	x.findings = append(x.findings, fills.Not())
	return err
}

// answer asks whether an answer of a secret is disclosed.
func (x *exporter) answer(question int32) error {
	w := x.w
	secret, answer := x.search.answer(question)
	if !w.d.mayBeKeptFrom(secret, w.at) {
		return nil
	}
	claims, err := w.claims(secret, answer)
	if err != nil {
		return err
	}
	if secret.Level == model.NoLabel {
		w.truthReader.Reset(w.at)
		seen, err := w.truthReader.Build(ground.Instance{Rule: secret.ask, Binding: answer})
		x.search.agenda.Add(x.search.appendVisits(nil, w.truthReader, question))
		if seen == circuit.True || err != nil {
			return err
		}
	}
	for _, c := range claims {
		if c.always == circuit.False {
			continue
		}
		x.to.Comment(fmt.Sprintf("is an answer of %s disclosed at %s?", secret.ask.Place(), w.d.db.Lattice.Text(w.at)))
		disclosed := x.to.NewLit()
		x.findings = append(x.findings, disclosed)
		if c.always != circuit.True {
			refuted, err := x.someFilling(question, ^c.always)
			if err != nil {
				return err
			}
			x.to.AddClause(disclosed.Not(), refuted.Not())
		}
		if c.sometimes != circuit.True {
			reached, err := x.someFilling(question, c.sometimes)
			if err != nil {
				return err
			}
			x.to.AddClause(disclosed.Not(), reached)
		}
	}
	return nil
}

// someFilling returns a literal that says that the worker's groups have a filling in which a gate is true.
func (x *exporter) someFilling(question int32, given circuit.Bit) (mus.Lit, error) {
	w, place := x.w, x.search.place(int(question))
	to, ok := x.to.(quantifier)
	if !ok {
		return 0, fmt.Errorf(`%s: this export cannot express the blanks that "withheld" makes; use "export smtlib" or "check"`, place)
	}
	x.gates += w.reader.Gates.Size()
	if !w.d.checker.Ground.Fits(x.gates) {
		return 0, w.d.checker.Limits.Exceeded(limit.Findings, place)
	}
	w.axioms = append(w.axioms, w.reader.Symbolic.Axioms()...)
	return to.Exists(func(inner arith.Builder) {
		encoder := encode.NewArithmetic(inner, w.reader.Gates)
		for _, place := range w.members {
			encoder.Require(w.built[place].holds)
		}
		for _, axiom := range w.axioms {
			encoder.Require(axiom)
		}
		encoder.Require(given)
	}), nil
}
