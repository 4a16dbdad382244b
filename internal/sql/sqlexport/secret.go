package sqlexport

import (
	"fmt"

	"github.com/coverstory/coverstory/internal/model"
)

// refuseBlanks fails where check would need a solver to say what a reader can work out.
func refuseBlanks(db *model.Database) error {
	for _, r := range db.Relations {
		if r.Withheld != nil {
			return fmt.Errorf("the SQL export cannot check the withheld columns of %s; use check, or export smtlib", model.QuoteName(r.Name))
		}
	}
	return nil
}

// disclosures adds each answer of a secret that a world tells, at the lowest labels
// from which that answer is kept.
func (x *exporter) disclosures(secret *model.Secret) {
	p, ask := x.newFindingsPlan(secret.Origin), secret.Ask
	truth := &bindings{name: x.labels.table(p, []model.Label{x.options.As}), labelled: true}
	s := p.open(p.solve(truth, ask.Vars, goal{ask.Body, true}))
	s.level = nil
	telling := *ask
	if secret.Value != nil {
		telling = secret.Near()
		low, high := p.margin(s.env[secret.Value], secret.Within)
		s.bind(telling.Vars[len(ask.Vars)], low)
		s.bind(telling.Vars[len(ask.Vars)+1], high)
	}
	answers := s.close(telling.Vars)

	var parts []string
	var tried *bindings
	if x.labels.listed != nil {
		s = p.open(answers)
		s.level = p.labels.of(s.add("JOIN", "coverstory_clearances", func(string) []string { return nil }))
		tried = s.close(s.vars)
	} else {
		seeds := p.relevantLabels(answers, answers.vars, telling.Body)
		if secret.Value != nil && secret.Level == model.NoLabel { // the query itself then says from whom an answer is kept
			seeds = append(seeds, p.relevantLabels(answers, answers.vars, ask.Body)...)
		}
		var undecided *bindings
		tried, undecided = p.joinsOfSeeds(answers, seeds, goal{telling.Body, true}, []model.Label{x.db.Lattice.Bottom()})
		if undecided != nil {
			parts = append(parts, p.open(undecided).reportBindings(ruleUndecided, secret.Name, ask.Vars, x.labels.null()))
		}
	}
	s = p.open(p.atLowestLevels(p.solve(p.keptFrom(tried, secret), nil, goal{telling.Body, true})))
	parts = append(parts, s.reportBindings(ruleDisclosure, secret.Name, ask.Vars, s.level))
	x.addFindings("Secret "+comment(secret.Name)+": "+comment(secret.Text), parts...)
}

// keptFrom returns the rows of b whose answer is kept from their label.
func (p *plan) keptFrom(b *bindings, secret *model.Secret) *bindings {
	if secret.Level == model.NoLabel {
		return p.inWorld(seenTruth).solve(b, nil, goal{secret.Ask.Body, false})
	}
	s := p.open(b)
	s.where = append(s.where, not(p.labels.literal(secret.Level).leq(s.level)))
	return s.close(b.vars)
}

// margin returns the lowest and the highest value that count as the true one.
func (p *plan) margin(truth term, within model.Margin) (low, high term) {
	if within.Amount.Sign() == 0 || truth.kind == model.KindNull {
		return truth, truth
	}
	if truth.kind == model.KindDate {
		days := p.wholeNumberOf(p.functions().toEpoch[truth.kind], truth)
		low, high = p.around(days, p.number(within.Amount))
		return p.fromEpoch(truth.kind, low), p.fromEpoch(truth.kind, high)
	}
	if !within.Percent {
		return p.around(truth, p.number(within.Amount))
	}
	return p.around(truth, p.arithmetic(model.OpMul, truth.as("abs("+truth.sql+")"), p.number(within.Around(model.Int(1)))))
}

func (p *plan) around(middle, distance term) (low, high term) {
	return p.checked(p.arithmetic(model.OpSub, middle, distance)), p.checked(p.arithmetic(model.OpAdd, middle, distance))
}

// seenTrueCopies returns a step with every copy of each fact that is true in the truth.
func (p *plan) seenTrueCopies(r *relation) string {
	return p.once("copies of the true facts of "+r.copies, func() string {
		j, stored := p.start(p.load(r, r.copies))
		lasting := j.add("JOIN", p.load(r, r.copies), func(other string) []string { return p.matchAll(r.cells(other), r.cells(stored)) })
		j.keepTrueAt(r, lasting, p.labels.literal(p.exporter.options.As))
		return j.selecting("DISTINCT " + p.exporter.factColumns(r, stored, p.labels.of(stored)))
	})
}
