package restore

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// A localSearch makes a repair smaller by swaps, in the manner of Andrade, Resende and
// Werneck (2012). A move takes one covered fact back, covers the facts in its way, and then
// takes back any that those were in the way of. It is undone if it made the repair worse.
//
// The facts that stay are the oracle's assumptions. The moves depend only on the order of
// the oracle's selectors and outputs, so the answer is the same in every run.
type localSearch struct {
	oracle    *partOracle
	groupOf   []int   // by selector
	outputsOf [][]int // by selector
	random    *rand.PCG
	steps     int // left to take

	covered []mus.Lit // in no order
	placeOf []int     // of each covered fact in covered
	changed []mus.Lit // by the present move
	growth  []int     // how many covers the present move added, by group
}

func newLocalSearch(o *partOracle, groups [][]mus.Lit, steps int) *localSearch {
	n := len(o.inputs)
	s := &localSearch{
		oracle: o, groupOf: make([]int, n), outputsOf: make([][]int, n), random: rand.NewPCG(1, 1), steps: steps,
		placeOf: make([]int, n), growth: make([]int, len(groups)),
	}
	for i, group := range groups {
		for _, fact := range group {
			s.groupOf[fact], s.placeOf[fact], s.covered = i, len(s.covered), append(s.covered, fact)
		}
	}
	for output, uses := range o.uses {
		for _, use := range uses {
			s.outputsOf[use.Tag] = append(s.outputsOf[use.Tag], output)
		}
	}
	return s
}

// run keeps each fact in turn that can stay, and then makes moves until it has made them
// all, or its steps are spent, or the repair is down to a lower bound.
func (s *localSearch) run(ctx context.Context, order []mus.Lit, moves, lowerBound int) error {
	for _, fact := range order {
		if err := s.tryToKeep(ctx, fact); err != nil {
			return err
		}
	}
	for ; moves > 0 && s.steps > 0 && len(s.covered) > max(lowerBound, 0); moves-- {
		s.changed = s.changed[:0]
		clear(s.growth)
		valid, err := s.move(ctx, s.covered[s.draw(len(s.covered))])
		worse := slices.IndexFunc(s.growth, func(n int) bool { return n != 0 })
		if err != nil || !valid || worse >= 0 && s.growth[worse] > 0 {
			for _, fact := range slices.Backward(s.changed) {
				s.toggle(fact)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// move takes a covered fact back, and reports whether it found a repair that keeps it.
func (s *localSearch) move(ctx context.Context, fact mus.Lit) (valid bool, err error) {
	const mostInTheWay, mostTried = 3, 32
	o := s.oracle
	s.change(fact)
	for !o.bestCase.Holds() {
		uses := o.uses[slices.Min(o.bestCase.Failing())]
		inTheWay := s.pick(uses, func(other mus.Lit) bool { return o.assumed[other] && other != fact })
		if inTheWay == 0 || len(s.changed) > mostInTheWay {
			return false, nil
		}
		s.change(inTheWay)
	}
	valid, err = s.satisfiable(ctx)
	if err != nil || !valid {
		return false, err
	}
	for _, gone := range s.changed[1:] {
		for _, output := range s.outputsOf[gone] {
			uses := o.uses[output]
			first := s.draw(len(uses))
			for i := range min(len(uses), mostTried) {
				other := mus.Lit(uses[(first+i)%len(uses)].Tag)
				if o.assumed[other] || other == gone {
					continue
				}
				if err := s.tryToKeep(ctx, other); err != nil {
					return false, err
				}
			}
		}
	}
	return true, nil
}

// pick returns the first fact of some uses that suits, from a random place on, or 0.
func (s *localSearch) pick(uses []circuit.Use, suits func(mus.Lit) bool) mus.Lit {
	first := s.draw(len(uses))
	for i := range uses {
		s.steps--
		use := uses[(first+i)%len(uses)]
		if use.Sign == circuit.Negative && suits(mus.Lit(use.Tag)) {
			return mus.Lit(use.Tag)
		}
	}
	return 0
}

// draw reads straight from the generator, whose output is the same in every release of Go.
func (s *localSearch) draw(n int) int { return int(s.random.Uint64() % uint64(n)) }

func (s *localSearch) tryToKeep(ctx context.Context, fact mus.Lit) error {
	s.toggle(fact)
	stays, err := s.satisfiable(ctx)
	if stays {
		s.changed = append(s.changed, fact)
	} else {
		s.toggle(fact)
	}
	return err
}

func (s *localSearch) satisfiable(ctx context.Context) (bool, error) {
	const stepsPerSearch = 100
	if !s.oracle.antitone && s.oracle.bestCase.Holds() {
		s.steps -= stepsPerSearch
	}
	return s.oracle.Satisfiable(ctx)
}

func (s *localSearch) change(fact mus.Lit) {
	s.toggle(fact)
	s.changed = append(s.changed, fact)
}

// toggle covers a fact that stays, or takes back one that is covered.
func (s *localSearch) toggle(fact mus.Lit) {
	s.steps -= 1 + len(s.outputsOf[fact])
	if s.oracle.assumed[fact] {
		s.oracle.Retract(fact)
		s.growth[s.groupOf[fact]]++
		s.placeOf[fact], s.covered = len(s.covered), append(s.covered, fact)
		return
	}
	s.oracle.Assume(fact)
	s.growth[s.groupOf[fact]]--
	last := s.covered[len(s.covered)-1]
	s.covered[s.placeOf[fact]], s.placeOf[last] = last, s.placeOf[fact]
	s.covered = s.covered[:len(s.covered)-1]
}

// leastBlamedFirst joins the groups, each sorted by how much a fact has to do with the
// outputs that are false while all facts stay. Each such output has one unit of blame.
// A gate passes its blame to the arguments that gave it its value: all of it to one that
// could change the gate alone, and otherwise a share.
func leastBlamedFirst(o *partOracle, world *circuit.Simulator, groups [][]mus.Lit) []mus.Lit {
	const unit = 1 << 24 // whole numbers add up the same in any order
	world.Start(o.gates, o.outputs)
	blame := make([]int64, o.gates.Len())
	for _, output := range world.Failing() {
		blame[o.outputs[output].Gate()] += unit
	}
	for g := len(blame) - 1; g > 0; g-- {
		args, value := o.gates.Args(g), world.Value(circuit.Bit(g))
		for i, share := range shares(o.gates, g, value) {
			if world.Value(args[i]) == value {
				blame[args[i].Gate()] += int64(float64(blame[g]) * share)
			}
		}
	}
	var order []mus.Lit
	for _, group := range groups {
		order = append(order, slices.SortedStableFunc(slices.Values(group), func(a, b mus.Lit) int {
			return cmp.Compare(blame[o.inputs[a].Gate()], blame[o.inputs[b].Gate()])
		})...)
	}
	return order
}

// shares returns how much of a gate's blame each of its arguments may take. In a count or
// a sum that is its weight, as a fraction of the heaviest.
func shares(c *circuit.Circuit, g int, value bool) []float64 {
	n := len(c.Args(g))
	switch {
	case n == 0:
		return nil
	case c.Kind(g) == circuit.And && value:
		return slices.Repeat([]float64{1}, n)
	case c.Kind(g) == circuit.And:
		return slices.Repeat([]float64{1 / float64(n)}, n)
	}
	_, weights := c.Threshold(g)
	fractions := make([]float64, n)
	for i, weight := range weights {
		fractions[i], _ = strconv.ParseFloat(weight.String(), 64) // out of range gives infinity
		fractions[i] = min(fractions[i], 1e300)
	}
	heaviest := max(slices.Max(fractions), 1e-300)
	for i := range fractions {
		fractions[i] /= heaviest
	}
	return fractions
}

// disjointConflicts counts sets of facts that cannot stay and have no fact in common. Any
// repair covers at least that many facts.
func disjointConflicts(o *partOracle) (n int) {
	for _, fact := range o.selectors {
		o.Assume(fact)
		if o.bestCase.Holds() {
			continue
		}
		n++
		for _, use := range o.uses[slices.Min(o.bestCase.Failing())] {
			if o.assumed[use.Tag] {
				o.Retract(mus.Lit(use.Tag))
			}
		}
	}
	o.retractAll()
	return n
}
