package restore

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A partOracle is a [mus.Oracle] on a circuit. Its selectors are the inputs, numbered
// from 1, and some of them can hold when the other inputs can be set so that every
// output is true. It has the methods by which mus changes one assumption at a time.
//
// Setting up a solver costs far more than most questions, so it first evaluates the
// outputs with each input at its best, which settles keys, counts and sums. Then it
// tries a short search.
//
// To use it, call reset, build the selectors and the outputs, call start, and ask; then
// call finish.
type partOracle struct {
	checker   *check.Checker
	gates     *circuit.Circuit // the tag of an input is its selector
	selectors []mus.Lit
	inputs    []circuit.Bit // by selector
	outputs   []circuit.Bit
	uses      [][]circuit.Use // of each output, by selector
	assumed   []bool          // by selector
	shortcuts bool

	// bestCase has just the assumed inputs true. Where an output gains by an input, it
	// sees that input as true whether assumed or not, and where an input cuts both ways
	// the output counts as true. So if bestCase fails, the assumptions cannot hold.
	bestCase circuit.Simulator
	// antitone says that no output gains by any input. Then bestCase is the whole answer.
	antitone bool
	search   worldSearch
	core     []mus.Lit // the last that was found; nil if none was

	solver mus.Solver // nil until needed
	lits   []mus.Lit  // the solver's literal for each selector
	calls  int

	// Memory that is kept from one circuit to the next.
	walker      circuit.Walker
	allUses     []circuit.Use
	bestOutputs []circuit.Bit
}

func newPartOracle(c *check.Checker) *partOracle {
	return &partOracle{checker: c, gates: circuit.New()}
}

func (o *partOracle) reset() {
	o.gates.Reset()
	o.selectors, o.inputs, o.outputs = o.selectors[:0], append(o.inputs[:0], circuit.False), o.outputs[:0]
}

func (o *partOracle) newSelector() mus.Lit {
	selector := mus.Lit(len(o.inputs))
	o.selectors, o.inputs = append(o.selectors, selector), append(o.inputs, o.gates.Input(int(selector)))
	return selector
}

// start empties the assumptions. Without shortcuts, a solver gets every new question.
func (o *partOracle) start(shortcuts bool) {
	o.uses, o.allUses, o.bestOutputs = o.uses[:0], o.allUses[:0], append(o.bestOutputs[:0], o.outputs...)
	o.shortcuts, o.antitone = shortcuts, shortcuts
	for i, output := range o.outputs {
		from := len(o.allUses)
		o.allUses = o.walker.Uses(o.allUses, o.gates, output)
		uses := o.allUses[from:]
		slices.SortFunc(uses, func(a, b circuit.Use) int { return a.Tag - b.Tag })
		o.uses = append(o.uses, uses)
		if slices.ContainsFunc(uses, func(u circuit.Use) bool { return u.Sign != circuit.Negative }) {
			o.antitone = false
			o.relax(i)
		}
	}
	o.bestCase.StartWith(o.gates, o.bestOutputs, false)
	o.assumed, o.core = lists.Zeroed(o.assumed, len(o.inputs)), nil
	if !o.antitone {
		o.search.start(o.gates, o.inputs, o.outputs, o.uses, o.assumed)
	}
}

// relax replaces one of bestOutputs by what it comes to at best.
func (o *partOracle) relax(output int) {
	uses := o.uses[output]
	if slices.ContainsFunc(uses, func(u circuit.Use) bool { return u.Sign == circuit.Both }) {
		o.bestOutputs[output] = circuit.True
		return
	}
	o.walker.Copy(o.gates, o.gates, o.bestOutputs[output:output+1], func(tag int) circuit.Bit {
		i, _ := slices.BinarySearchFunc(uses, tag, func(u circuit.Use, tag int) int { return u.Tag - tag })
		if uses[i].Sign == circuit.Positive {
			return circuit.True
		}
		return o.inputs[tag]
	})
}

// finish closes the solver, if one was opened.
func (o *partOracle) finish() error {
	o.checker.Stats.Count(stats.OracleCalls, o.calls)
	solver := o.solver
	o.solver, o.calls = nil, 0
	if solver == nil {
		return nil
	}
	return solver.Close()
}

// Assume adds a selector to the assumptions, unless it is among them.
func (o *partOracle) Assume(selector mus.Lit) {
	if o.assumed[selector] {
		return
	}
	o.assumed[selector] = true
	o.bestCase.Set(o.inputs[selector], true)
	if !o.antitone {
		o.search.assume(selector)
	}
}

// Retract takes a selector out of the assumptions.
func (o *partOracle) Retract(selector mus.Lit) {
	o.assumed[selector] = false
	o.bestCase.Set(o.inputs[selector], false)
	if !o.antitone {
		o.search.retract(selector)
	}
}

func (o *partOracle) retractAll() {
	for _, selector := range o.selectors {
		if o.assumed[selector] {
			o.Retract(selector)
		}
	}
}

// Satisfiable reports whether the assumptions can hold together.
func (o *partOracle) Satisfiable(ctx context.Context) (bool, error) {
	const callsPerPoll = 256
	o.calls++
	if o.calls%callsPerPoll == 1 && ctx.Err() != nil {
		return false, ctx.Err()
	}
	switch {
	case o.antitone, o.shortcuts && !o.bestCase.Holds():
		return o.bestCase.Holds(), nil
	case o.search.world.Holds():
		return true, nil
	case o.core != nil && !slices.ContainsFunc(o.core, func(l mus.Lit) bool { return !o.assumed[l] }):
		return false, nil
	case !o.shortcuts:
		return o.askSolver(ctx)
	}
	status, core := o.search.run()
	if status == mus.Unknown {
		return o.askSolver(ctx)
	}
	o.core = core
	return status == mus.Sat, nil
}

// Solve decides some assumptions all at once.
func (o *partOracle) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	for _, selector := range assume {
		o.Assume(selector)
		defer o.Retract(selector)
	}
	satisfiable, err := o.Satisfiable(ctx)
	if err != nil {
		return mus.Result{}, err
	}
	if !satisfiable {
		return mus.Result{Status: mus.Unsat, Core: assume}, nil
	}
	assignment := slices.Clone(o.assumed)
	for _, selector := range o.selectors {
		assignment[selector] = assignment[selector] || !o.antitone && o.search.world.Value(o.inputs[selector])
	}
	return mus.Result{Status: mus.Sat, Assignment: assignment}, nil
}

// askSolver keeps the solver's assignment or core, which often answers the next question too.
func (o *partOracle) askSolver(ctx context.Context) (bool, error) {
	if err := o.openSolver(ctx); err != nil {
		return false, err
	}
	assumed := slices.DeleteFunc(slices.Clone(o.selectors), func(l mus.Lit) bool { return !o.assumed[l] })
	answer, err := o.solver.Solve(ctx, o.toSolver(assumed))
	if err != nil {
		return false, err
	}
	if answer.Status != mus.Sat {
		o.core = o.fromSolver(answer.Core)
		return false, nil
	}
	for _, selector := range o.selectors {
		o.search.world.Set(o.inputs[selector], answer.Assignment.Holds(o.lits[selector]))
	}
	return true, nil
}

// openSolver gives the circuit to a solver, unless one has it already.
func (o *partOracle) openSolver(ctx context.Context) error {
	if o.solver != nil {
		return nil
	}
	solver, err := o.checker.Solvers.Open(ctx, o.checker.Stats)
	if err != nil {
		return err
	}
	defer o.checker.Stats.Time(stats.Encode)()
	encoder := encode.New(solver, o.gates)
	o.solver, o.lits = solver, append(o.lits[:0], 0)
	for _, input := range o.inputs[1:] {
		o.lits = append(o.lits, encoder.Lit(input))
	}
	for _, output := range o.outputs {
		encoder.Require(output)
	}
	return nil
}

func (o *partOracle) toSolver(selectors []mus.Lit) []mus.Lit {
	lits := make([]mus.Lit, len(selectors))
	for i, selector := range selectors {
		lits[i] = o.lits[selector]
	}
	return lits
}

// fromSolver relies on a solver's literals rising in the order in which they were made.
func (o *partOracle) fromSolver(lits []mus.Lit) []mus.Lit {
	selectors := make([]mus.Lit, len(lits))
	for i, lit := range lits {
		place, _ := slices.BinarySearch(o.lits, lit)
		selectors[i] = mus.Lit(place)
	}
	return selectors
}
