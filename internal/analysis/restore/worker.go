package restore

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// A partWorker applies the cs-rule to one part after another, and reuses its memory.
type partWorker struct {
	ctx     context.Context
	checker *check.Checker
	opts    Options

	part      *part
	oracle    *partOracle // with a selector for each of the part's facts, in the order of their text
	explainer *explainer  // nil until needed
	world     circuit.Simulator
	walker    circuit.Walker
	inputs    []circuit.Bit // the oracle's input for each tag of the part's circuit, or False
}

// forEachPart runs a job on each part, on all cores, with the part loaded into a worker.
// The instances of the rules that are lifted are left out; lifted may be nil.
func (r *restoration) forEachPart(parts []*part, lifted func(*ground.Rule) bool, job func(w *partWorker, i int) error) error {
	workers := make([]*partWorker, parallel.Workers())
	return parallel.For(len(parts), func(worker, i int) error {
		if workers[worker] == nil {
			workers[worker] = &partWorker{ctx: r.ctx, checker: r.checker, opts: r.opts, oracle: newPartOracle(r.checker)}
		}
		w := workers[worker]
		w.load(parts[i], lifted)
		return errors.Join(job(w, i), w.oracle.finish())
	})
}

// load copies a part's instances into the oracle. Facts outside the part stay true.
func (w *partWorker) load(p *part, lifted func(*ground.Rule) bool) {
	w.part = p
	slices.SortFunc(p.facts, func(a, b *factNode) int { return w.checker.DB.CompareRefs(a.ref, b.ref) })
	o := w.oracle
	o.reset()
	for _, f := range p.facts {
		if f.tag >= len(w.inputs) {
			w.inputs = append(w.inputs, make([]circuit.Bit, f.tag+1-len(w.inputs))...)
		}
		w.inputs[f.tag] = o.inputs[o.newSelector()]
	}
	for _, n := range p.instances {
		if lifted == nil || !lifted(n.instance.Rule) {
			n.output, o.outputs = len(o.outputs), append(o.outputs, n.holds)
		}
	}
	w.walker.Copy(o.gates, p.gates, o.outputs, func(tag int) circuit.Bit {
		if tag >= len(w.inputs) || w.inputs[tag] == circuit.False {
			return circuit.True
		}
		return w.inputs[tag]
	})
	for _, f := range p.facts {
		w.inputs[f.tag] = circuit.False
	}
	o.start(!w.checker.SolverOnly)
}
