package restore

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// largePart is the number of facts from which a step should not cost a pass over them all.
var largePart = 1000

// A fact is one of a part's facts, by its place in the order of their text.
type fact = int

// input returns the bit that says that a fact stays.
func input(f fact) circuit.Bit { return circuit.Bit(f + 1) }

// A judge says which facts of one part can stay. It holds a set of kept facts, and
// a world that shows that they can. To admit one more it first mends that world by
// a short search, and asks the solver only when that gives no answer.
//
// Once err is set, its answers are void.
type judge struct {
	*check.Checker
	ctx context.Context
	err error

	facts   []model.Ref
	gates   *circuit.Circuit
	outputs []circuit.Bit
	uses    [][]circuit.Use // of each output
	// antitone says that no fact breaks anything by going. A set can then stay just
	// when it is a world itself.
	antitone bool

	// floor, in a large part that is not antitone, is the kept set alone under the outputs
	// that are. What breaks one of those cannot stay, which spares a search of the whole part.
	floor    circuit.Simulator
	hasFloor bool

	world circuit.Simulator
	kept  []fact
	fixed []bool // kept, or settled by the search under way
	trail []fact // what that search has fixed
	hints []int  // for each output, where among its uses to look first
	fuel  int

	solver mus.Solver // nil until needed
	lits   []mus.Lit

	walker circuit.Walker
	places []int32 // 1 + the fact of each tag of the part's circuit
	room   []circuit.Use
}

func newJudge(ctx context.Context, c *check.Checker) *judge {
	return &judge{Checker: c, ctx: ctx, gates: circuit.New()}
}

// load turns to a part, without the instances of the rules that are lifted. Facts
// outside the part stay.
func (j *judge) load(p *part, lifted func(*ground.Rule) bool) {
	slices.SortFunc(p.facts, func(a, b *factNode) int { return j.DB.CompareRefs(a.ref, b.ref) })
	j.gates.Reset()
	j.facts, j.outputs, j.uses, j.room = j.facts[:0], j.outputs[:0], j.uses[:0], j.room[:0]
	for f, n := range p.facts {
		if n.tag >= len(j.places) {
			j.places = append(j.places, make([]int32, n.tag+1-len(j.places))...)
		}
		j.facts, j.places[n.tag] = append(j.facts, n.ref), int32(j.gates.Input(f))
	}
	for _, n := range p.instances {
		if lifted == nil || !lifted(n.rule) {
			j.outputs = append(j.outputs, n.holds)
		}
	}
	j.walker.Copy(j.gates, p.gates, j.outputs, func(tag int) circuit.Bit {
		if tag >= len(j.places) || j.places[tag] == 0 {
			return circuit.True
		}
		return circuit.Bit(j.places[tag])
	})
	for _, n := range p.facts {
		j.places[n.tag] = 0
	}
	for _, output := range j.outputs {
		from := len(j.room)
		j.room = j.walker.Uses(j.room, j.gates, output)
		j.uses = append(j.uses, j.room[from:])
	}
	j.antitone = !j.SolverOnly && isAntitone(j.room)
	if j.hasFloor = !j.SolverOnly && !j.antitone && len(j.facts) >= largePart; j.hasFloor {
		j.layFloor()
	}
	j.kept = j.kept[:0]
	j.fixed = append(j.fixed[:0], make([]bool, len(j.facts))...)
	j.hints = append(j.hints[:0], make([]int, len(j.outputs))...)
	j.world.Start(j.gates, j.outputs)
	j.err = j.ctx.Err()
}

func isAntitone(uses []circuit.Use) bool {
	return !slices.ContainsFunc(uses, func(u circuit.Use) bool { return u.Sign&circuit.Positive != 0 })
}

func (j *judge) layFloor() {
	var outputs []circuit.Bit
	for i, uses := range j.uses {
		// Facts are tried in order, so the search then finds the last one tried near its hint.
		slices.SortFunc(uses, func(a, b circuit.Use) int { return a.Tag - b.Tag })
		if isAntitone(uses) {
			outputs = append(outputs, j.outputs[i])
		}
	}
	j.floor.Start(j.gates, outputs)
	for f := range j.facts {
		j.floor.Set(input(f), false)
	}
}

// finish ends the work on a part, and returns any error in it.
func (j *judge) finish() error {
	err := j.err
	if j.solver != nil {
		err = cmp.Or(err, j.solver.Close())
	}
	j.solver, j.err = nil, nil
	return err
}

func (j *judge) everyFact() []fact {
	facts := make([]fact, len(j.facts))
	for f := range facts {
		facts[f] = f
	}
	return facts
}

// begin empties the kept set, and reports whether that can stay.
func (j *judge) begin() bool {
	j.dropKept(0)
	if j.antitone {
		for f := range j.facts {
			j.world.Set(input(f), false)
		}
		return j.world.Holds()
	}
	return j.mend()
}

// believeAll empties the kept set, and goes back to the world with every fact.
func (j *judge) believeAll() {
	j.dropKept(0)
	for f := range j.facts {
		j.world.Set(input(f), true)
	}
}

// keep adds a fact to the kept set if it can stay with them, and reports whether it can.
func (j *judge) keep(f fact) bool {
	was := j.world.Value(input(f))
	if j.kept, j.fixed[f] = append(j.kept, f), true; j.hasFloor {
		j.floor.Set(input(f), true)
	}
	if j.world.Set(input(f), true); j.world.Holds() || !j.antitone && (!j.hasFloor || j.floor.Holds()) && j.mend() {
		return true
	}
	j.dropKept(len(j.kept) - 1)
	j.world.Set(input(f), was)
	return false
}

// dropKept leaves the first n facts of the kept set.
func (j *judge) dropKept(n int) {
	for _, f := range j.kept[n:] {
		if j.fixed[f] = false; j.hasFloor {
			j.floor.Set(input(f), false)
		}
	}
	j.kept = j.kept[:n]
}

// cannotStay returns those of some facts, none of them kept, that cannot each stay
// with the kept set.
func (j *judge) cannotStay(facts []fact) (lost []fact) {
	// Any world met on the way speaks for all its facts.
	open := slices.DeleteFunc(slices.Clone(facts), func(f fact) bool { return j.world.Value(input(f)) })
	for _, f := range open {
		if !j.keep(f) {
			lost = append(lost, f)
			continue
		}
		if j.dropKept(len(j.kept) - 1); j.antitone {
			j.world.Set(input(f), false)
		}
	}
	return lost
}

// mend turns the world into one that holds and has the kept facts, and reports
// whether there is one. If not, the world is as it was.
func (j *judge) mend() bool {
	if j.err = cmp.Or(j.err, j.ctx.Err()); j.err != nil {
		return false
	}
	if !j.SolverOnly {
		if found, sure := j.search(); sure {
			return found
		}
	}
	if !j.openSolver() {
		return false
	}
	answer, err := j.solver.Solve(j.ctx, j.litsOf(j.kept))
	if j.err = err; answer.Status != mus.Sat {
		return false
	}
	for f, lit := range j.lits {
		j.world.Set(input(f), answer.Assignment.Holds(lit))
	}
	return true
}

// openSolver gives the part to a solver, with a selector for each fact, and reports
// whether there is one.
func (j *judge) openSolver() bool {
	if j.solver != nil || j.err != nil {
		return j.err == nil
	}
	if j.solver, j.err = j.Solvers.Open(j.ctx, j.Stats); j.err != nil {
		return false
	}
	defer j.Stats.Time(stats.Encode)()
	encoder := encode.New(j.solver, j.gates)
	j.lits = j.lits[:0]
	for f := range j.facts {
		j.lits = append(j.lits, encoder.Lit(input(f)))
	}
	for _, output := range j.outputs {
		encoder.Require(output)
	}
	return true
}

func (j *judge) litsOf(facts []fact) []mus.Lit {
	lits := make([]mus.Lit, len(facts))
	for i, f := range facts {
		lits[i] = j.lits[f]
	}
	return lits
}

// placesAmong returns the facts of some selectors, sorted. All rise with their facts.
func placesAmong(all, lits []mus.Lit) []fact {
	facts := make([]fact, len(lits))
	for i, lit := range lits {
		facts[i], _ = slices.BinarySearch(all, lit)
	}
	slices.Sort(facts)
	return facts
}
