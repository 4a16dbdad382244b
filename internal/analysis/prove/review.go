package prove

import (
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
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

// A doubt asks for a database in which some rules hold, and a goal.
type doubt struct {
	given []*rule
	goal  func(*examination) circuit.Bit
	// confirmed is called if there is none within the last bound.
	confirmed func(x *examination, goal circuit.Bit) error
}

// An examination is an unknown database, of which nothing is required.
type examination struct {
	problem *problem
	holds   map[*rule]circuit.Bit // an input for each rule, true exactly where that holds
}

// examine settles some doubts. Most fall at a small bound, so only the others go on to the next.
func (p *Prover) examine(doubts []doubt) error {
	for _, bound := range p.bounds() {
		if len(doubts) == 0 {
			break
		}
		err := p.withProblem(p.uniform(bound), func(q *problem) (err error) {
			doubts, err = newExamination(q).dispel(doubts, bound == p.opts.Rows)
			return err
		})
		if err != nil {
			return withBound(bound, err)
		}
	}
	return nil
}

func newExamination(q *problem) *examination {
	x := &examination{problem: q, holds: map[*rule]circuit.Bit{}}
	for _, r := range q.prover.rules {
		holds, input := q.holds(r, q.truth), q.newInput()
		q.require(q.gates.And(q.implies(input, holds), q.implies(holds, input)))
		x.holds[r] = input
	}
	return x
}

// dispel returns the doubts that no database of the examination removes.
func (x *examination) dispel(doubts []doubt, last bool) (left []doubt, err error) {
	goals := make([]circuit.Bit, len(doubts))
	for i, d := range doubts {
		goals[i] = d.goal(x)
	}
	x.problem.addTransitivity()
	for i, d := range doubts {
		possible, err := x.problem.solvers[0].possible(append(x.selectors(d.given), goals[i])...)
		if err == nil && !possible && last {
			err = d.confirmed(x, goals[i])
		}
		if err != nil {
			return nil, err
		}
		if !possible {
			left = append(left, d)
		}
	}
	return left, nil
}

func (x *examination) selectors(rules []*rule) (bits []circuit.Bit) {
	for _, r := range rules {
		bits = append(bits, x.holds[r])
	}
	return bits
}

// constraintsOf returns the constraints behind some of the selectors of some rules.
func (x *examination) constraintsOf(lits []mus.Lit, rules []*rule) (constraints []*model.Constraint) {
	for _, r := range rules {
		if slices.Contains(lits, x.problem.solvers[0].encoder.Lit(x.holds[r])) {
			constraints = append(constraints, r.constraint)
		}
	}
	return constraints
}

// minimalSet returns a minimal set among some rules that rules a goal out.
func (x *examination) minimalSet(rules []*rule, goal circuit.Bit) ([]*model.Constraint, error) {
	s := x.problem.solvers[0]
	o, err := s.assuming(goal)
	if err != nil {
		return nil, err
	}
	lits, err := mus.Shrink(x.problem.prover.ctx, o, s.lits(x.selectors(rules)))
	return x.constraintsOf(lits, rules), err
}

// minimalSets returns all such sets, unless they are more than the limit on conflicts.
func (x *examination) minimalSets(rules []*rule, goal circuit.Bit) (sets [][]*model.Constraint, err error) {
	s, p := x.problem.solvers[0], x.problem.prover
	o, err := s.assuming(goal)
	if err != nil {
		return nil, err
	}
	seeds, err := p.opts.Solvers.Open(p.ctx, p.opts.Stats)
	if err != nil {
		return nil, err
	}
	found, _, err := mus.Enumerate(p.ctx, o, seeds, s.lits(x.selectors(rules)), p.opts.Limits.Of(limit.Conflicts))
	for _, lits := range found {
		sets = append(sets, x.constraintsOf(lits, rules))
	}
	return sets, errors.Join(err, seeds.Close())
}

// Contradiction returns a minimal set of the constraints at the top that no database satisfies, or nil.
func (p *Prover) Contradiction() (set []*model.Constraint, err error) {
	rules := p.inForce(p.policy.Lattice.Top())
	err = p.examine([]doubt{{
		given: rules, goal: func(*examination) circuit.Bit { return circuit.True },
		confirmed: func(x *examination, goal circuit.Bit) (err error) {
			set, err = x.minimalSet(rules, goal)
			return err
		},
	}})
	return set, err
}

// Review reviews a policy that has no Contradiction.
func (p *Prover) Review() (*Review, error) {
	review, top := &Review{Classifies: true}, p.inForce(p.policy.Lattice.Top())
	var doubts []doubt
	for _, r := range p.rules {
		doubts = append(doubts, review.doubtOfRule(r, p.companions(r)))
	}
	for _, relation := range p.policy.Relations {
		doubts = append(doubts, review.doubtOfRelation(relation, top))
	}
	doubts = append(doubts, doubt{given: top, goal: (*examination).someRowClassified, confirmed: func(*examination, circuit.Bit) error {
		review.Classifies = false
		return nil
	}})
	return review, p.examine(doubts)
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

func (review *Review) doubtOfRule(r *rule, others []*rule) doubt {
	return doubt{
		given: others, goal: func(x *examination) circuit.Bit { return ^x.holds[r] },
		confirmed: func(x *examination, goal circuit.Bit) error {
			from, err := x.minimalSet(others, goal)
			switch {
			case err != nil:
			case len(from) == 0:
				review.Vacuous = append(review.Vacuous, r.constraint)
			default:
				review.Redundant = append(review.Redundant, Redundancy{r.constraint, from})
			}
			return err
		},
	}
}

func (review *Review) doubtOfRelation(relation *model.Relation, rules []*rule) doubt {
	return doubt{
		given: rules, goal: func(x *examination) circuit.Bit { return x.problem.rows[relation.Number][0].exists },
		confirmed: func(x *examination, goal circuit.Bit) error {
			sets, err := x.minimalSets(rules, goal)
			for _, set := range sets {
				review.Forbidding = append(review.Forbidding, Prohibition{relation, set})
			}
			return err
		},
	}
}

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
