package prove

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Review says which constraints do less, or more, than their author may think. Like a proof,
// it speaks of the databases within the bound.
type Review struct {
	Vacuous    []*model.Constraint // each holds in every database
	Redundant  []Redundancy
	Forbidding []Prohibition
	// Classifies says that some secret raises a row above the lowest level, in some consistent database.
	Classifies bool
}

// A Redundancy is a constraint, and a minimal set of others that it follows from.
type Redundancy struct {
	Constraint *model.Constraint
	From       []*model.Constraint
}

// A Prohibition is a minimal set of constraints that keeps a relation empty.
type Prohibition struct {
	Relation *model.Relation
	By       []*model.Constraint
}

// Contradiction returns a minimal set of the constraints at the top that no database satisfies, or nil.
func (p *Prover) Contradiction() ([]*model.Constraint, error) {
	asked := &query{given: p.inForce(p.policy.Lattice.Top()), goal: func(*examination) circuit.Bit { return circuit.True }}
	if err := p.examine(asked); err != nil || asked.conflicts == nil {
		return nil, err
	}
	return constraintsOf(asked.conflicts[0]), nil
}

// Review reviews a policy that has no Contradiction.
func (p *Prover) Review() (*Review, error) {
	top := p.inForce(p.policy.Lattice.Top())
	var breaking, filling []*query
	for _, r := range p.rules {
		breaking = append(breaking, &query{given: p.companions(r), goal: func(x *examination) circuit.Bit { return x.broken(r) }})
	}
	for i := range p.policy.Relations {
		filling = append(filling, &query{given: top, all: true, goal: func(x *examination) circuit.Bit { return x.problem.rows[i][0].exists }})
	}
	classifying := &query{given: top, goal: (*examination).someRowClassified}
	if err := p.examine(append(slices.Concat(breaking, filling), classifying)...); err != nil {
		return nil, err
	}
	review := &Review{Classifies: classifying.conflicts == nil}
	for i, asked := range breaking {
		switch c := p.rules[i].constraint; {
		case asked.conflicts == nil:
		case len(asked.conflicts[0]) == 0:
			review.Vacuous = append(review.Vacuous, c)
		default:
			review.Redundant = append(review.Redundant, Redundancy{c, constraintsOf(asked.conflicts[0])})
		}
	}
	for i, asked := range filling {
		for _, set := range asked.conflicts {
			review.Forbidding = append(review.Forbidding, Prohibition{p.policy.Relations[i], constraintsOf(set)})
		}
	}
	return review, nil
}

func constraintsOf(rules []*rule) (constraints []*model.Constraint) {
	for _, r := range rules {
		constraints = append(constraints, r.constraint)
	}
	return constraints
}

// companions returns the other rules that apply wherever one does.
func (p *Prover) companions(r *rule) []*rule {
	policy := p.policy
	return slices.DeleteFunc(slices.Clone(p.rules), func(other *rule) bool {
		// If it applies without the other, it does so at a copy of its own, or where covers of the other's join that.
		var labels []model.Label
		for _, m := range policy.MarksOf(r.constraint) {
			labels = append(labels, m.Level)
		}
		for _, m := range policy.MarksOf(other.constraint) {
			for _, label := range labels {
				if join := policy.Lattice.Join(label, m.Level); !m.IsCopy() && !slices.Contains(labels, join) {
					labels = append(labels, join)
				}
			}
		}
		return other == r || slices.ContainsFunc(labels, func(at model.Label) bool {
			return policy.Applies(r.constraint, at) && !policy.Applies(other.constraint, at)
		})
	})
}

// broken returns whether a rule is false on the first rows.
func (x *examination) broken(r *rule) circuit.Bit {
	elsewhere := func(i falseInstance) bool { return !x.problem.usesFirstRows(i.binding) }
	return ^x.problem.noneFails(slices.DeleteFunc(slices.Clone(x.instances[r]), elsewhere))
}

// someRowClassified returns whether a secret classifies the first row of some relation.
func (x *examination) someRowClassified() circuit.Bit {
	q := x.problem
	var some []circuit.Bit
	for _, rows := range q.rows {
		for _, s := range q.prover.classifiers(rows[0].cells.Relation) {
			some = append(some, q.gates.And(rows[0].exists, q.evaluate(s.classifies, q.truth, rows[0].cells.Values)))
		}
	}
	return q.gates.Or(some...)
}
