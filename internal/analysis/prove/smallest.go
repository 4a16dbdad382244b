package prove

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A question states what is required of an unknown database.
type question func(*problem)

// smallest looks for a database with as few rows as can be that answers a question. If there is
// one, it calls use on a problem whose rows all exist and have their chosen values.
func (p *Prover) smallest(ask question, use func(*choice) error) (found bool, err error) {
	sizes, found, err := p.smallestSizes(ask)
	if !found || err != nil {
		return false, err
	}
	err = p.withProblem(sizes, func(q *problem) error {
		ask(q)
		for _, r := range q.allRows() {
			q.require(r.exists)
		}
		c := &choice{problem: q}
		if err := chooseValues(c); err != nil {
			return err
		}
		return use(c)
	})
	return err == nil, err
}

// smallestSizes returns how many rows each relation has in a smallest answer.
func (p *Prover) smallestSizes(ask question) (sizes []int, found bool, err error) {
	p.cleared = 0
	for _, bound := range p.bounds() {
		sizes, found, err = p.fewestRows(ask, bound, bound*len(p.policy.Relations))
		if err != nil {
			return nil, false, err
		}
		if !found {
			p.cleared = bound
			continue
		}
		// An answer with fewer rows in all may need more in one relation.
		if wider := min(p.opts.Rows, rowCount(sizes)-1); wider > bound {
			if fewer, found, err := p.fewestRows(ask, wider, rowCount(sizes)-1); found || err != nil {
				return fewer, found, err
			}
		}
		return sizes, true, nil
	}
	return nil, false, nil
}

func rowCount(sizes []int) (count int) {
	for _, n := range sizes {
		count += n
	}
	return count
}

// fewestRows is smallestSizes within a bound on each relation, and one on all together. Among
// answers of one size, it takes the one with the fewest rows in the last relation, and so on.
func (p *Prover) fewestRows(ask question, bound, most int) (sizes []int, found bool, err error) {
	err = p.withProblem(p.uniform(bound), func(q *problem) error {
		ask(q)
		q.addTransitivity()
		q.require(q.atMostRows(most))
		if err := q.ruleOutCases(); err != nil {
			return err
		}
		c := &choice{problem: q}
		found, err = c.try(circuit.True)
		for fewer := found; fewer; {
			count := rowCount(q.sizesAt(c.solution))
			q.require(q.atMostRows(count))
			fewer, err = c.try(q.atMostRows(count - 1))
		}
		if !found || err != nil {
			return err
		}
		for _, r := range slices.Backward(q.allRows()) {
			if err := c.prefer(^r.exists); err != nil {
				return err
			}
		}
		sizes = q.sizesAt(c.solution)
		return nil
	})
	return sizes, found && err == nil, withBound(bound, err)
}

// ruleOutCases rules the cases out in turn, until one has an answer.
func (q *problem) ruleOutCases() error {
	for _, c := range q.cases {
		if c == circuit.False {
			continue
		}
		if _, found, err := q.find(c); found || err != nil {
			return err
		}
		q.require(^c)
	}
	return nil
}

func withBound(bound int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("at --rows %d: %w", bound, err)
}

func (q *problem) atMostRows(most int) circuit.Bit {
	terms := []circuit.Term{{Bit: circuit.True, Weight: model.Int(int64(-most))}}
	for _, r := range q.allRows() {
		terms = append(terms, circuit.Term{Bit: r.exists, Weight: model.Int(1)})
	}
	return q.gates.Compare(terms, model.OpLe)
}

func (q *problem) sizesAt(solution circuit.Point) []int {
	sizes := make([]int, len(q.rows))
	for _, r := range q.allRows() {
		if q.holdsAt(r.exists, solution) {
			sizes[r.cells.Relation.Number]++
		}
	}
	return sizes
}

// A choice narrows the answers to a problem, one preference at a time.
type choice struct {
	problem  *problem
	solution circuit.Point // it meets every preference that was granted
}

// try grants a preference if some answer meets it.
func (c *choice) try(preference circuit.Bit) (granted bool, err error) {
	if preference == circuit.False {
		return false, c.problem.err
	}
	solution, found, err := c.problem.find(preference)
	if found {
		c.solution = solution
		c.problem.require(preference)
	}
	return found, err
}

// prefer is try for a preference that was built before the last solution, which may meet it already.
func (c *choice) prefer(preference circuit.Bit) error {
	if c.problem.holdsAt(preference, c.solution) {
		c.problem.require(preference)
		return nil
	}
	_, err := c.try(preference)
	return err
}

// insist grants a preference that some answer is known to meet.
func (c *choice) insist(preference circuit.Bit) error {
	granted, err := c.try(preference)
	if !granted && err == nil {
		return errors.New("internal error: a database that was found could not be found again")
	}
	return err
}
