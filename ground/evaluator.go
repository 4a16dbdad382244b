package ground

import (
	"context"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A truth is a mask of labels, or a wire when the evaluator has gates.
type truth = circuit.Bit

// A World gives the truth of each stored fact.
type World func(t *model.Table, row model.Row) circuit.Bit

// An evaluator runs plans on one goroutine.
type evaluator struct {
	g      *Grounder
	ctx    context.Context
	values *model.Dictionary
	env    []model.Value // the value of each variable, by slot

	masks   [][]truth // by relation and row; when nil, world says
	world   World
	running *RunningTotals   // may be nil; only with growing bits
	bits    *labelBits       // nil unless they grow as labels are met
	gates   *circuit.Circuit // when truths are wires
	wired   truth            // True with gates, and otherwise False
	// allRows lists every binding that the stored rows allow, whatever is true.
	allRows bool
	// deriving marks an evaluator that brings recursive relations up to date, and takes their rows as they are.
	deriving bool

	emit         func(guard truth) bool // takes each outermost binding; true to stop
	found        partialOr              // of the innermost quantifier
	wires        []truth                // of all open disjunctions
	sum          sumStack
	unions       []*unionRun // those that are running come first
	openUnions   int
	entries      *windowEntries // of the innermost window that is being listed
	spareEntries windowEntries  // room for the next
	cluster      cluster        // of the unit that is running, if that is a large one
	sorter       sorter
	best         model.Value // of the innermost minimum or maximum
	fixpoints    fixpoints
	memos        map[string]*memo
	memoKey      []byte
	recent       []recentTotal // by site
	prefetcher   prefetcher

	// These serve a Symbolic alone.
	terms       *terms
	indexes     [][]knownIndex // by relation
	summands    []summand      // of all open totals
	collected   []model.Value  // their bindings
	guardedRows int            // how many rows were matched in a way that may repeat a binding

	stepsLeft    int           // before the next poll of the clock and the limits
	stepsGranted int           // the steps taken so far, plus stepsLeft
	budget       *atomic.Int64 // steps spent on the present task, perhaps shared with other evaluators
	own          atomic.Int64
	facts        int
	place        string
	err          error // once set, every loop ends and all results are void
}

const (
	stepsPerPoll = 1 << 14
	stepsPerFact = 100
	gatesPerFact = 10
)

func (g *Grounder) newEvaluator(ctx context.Context) *evaluator {
	return &evaluator{g: g, ctx: ctx, values: g.db.Values, facts: g.db.Rows(), stepsLeft: stepsPerPoll, stepsGranted: stepsPerPoll, err: ctx.Err()}
}

// begin readies the evaluator for one task, with a whole budget of its own.
func (ev *evaluator) begin(slots int, place string) {
	if len(ev.env) < slots {
		ev.env = make([]model.Value, slots)
	}
	ev.budget, ev.place = &ev.own, place
	ev.own.Store(0)
	ev.countStep()
}

// beginRule is begin, for work on a rule. It must come before the rule's plans are asked for.
func (ev *evaluator) beginRule(r *Rule) {
	ev.derive(r.derived)
	ev.begin(r.slots, r.place)
}

// countStep counts one step, and reports whether the evaluator must stop.
func (ev *evaluator) countStep() bool {
	ev.stepsLeft--
	return ev.stepsLeft < 0 && !ev.poll()
}

// poll looks at the clock and the limits, and reports whether the work may go on.
func (ev *evaluator) poll() bool {
	if ev.err != nil {
		return false
	}
	switch {
	case ev.ctx.Err() != nil:
		ev.fail(ev.ctx.Err())
	case ev.budget.Add(stepsPerPoll)-stepsPerFact*int64(ev.facts) > int64(ev.g.limits.Of(limit.Instances)):
		ev.fail(ev.g.limits.Exceeded(limit.Instances, ev.place))
	case ev.gates != nil && !ev.g.Fits(ev.gates.Size()+len(ev.wires)+len(ev.sum.terms)):
		ev.fail(ev.g.limits.Exceeded(limit.Findings, ev.place))
	default:
		ev.stepsLeft, ev.stepsGranted = stepsPerPoll, ev.stepsGranted+stepsPerPoll
	}
	return ev.err == nil
}

// Fits reports whether the limits allow so many wires to be held at once.
func (g *Grounder) Fits(wires int) bool {
	const wiresPerGate = 4
	over := wires/wiresPerGate - g.limits.Of(limit.Findings)
	return over <= 0 || over <= gatesPerFact*g.db.Rows()
}

// number returns a computed number as a value. A product may be some times longer
// than what is read, but squaring again and again must not go on for ever.
func (ev *evaluator) number(n model.Number) model.Value {
	const factors = 8
	if digits := n.Digits(); digits > 64 && digits/factors > ev.g.limits.Of(limit.Digits) {
		ev.fail(ev.g.limits.Exceeded(limit.Digits, ev.place))
		return model.Null
	}
	return ev.values.NumberValue(n)
}

func (ev *evaluator) fail(err error) {
	if ev.err == nil && err != nil {
		ev.err, ev.stepsLeft = err, -1
	}
}

// steps returns how many steps the evaluator has taken.
func (ev *evaluator) steps() int { return ev.stepsGranted - ev.stepsLeft }

func (ev *evaluator) fact(t *model.Table, row model.Row) truth {
	if t.Relation.Definition != nil {
		return ev.derivedFact(t, row)
	}
	if ev.masks != nil {
		return ev.masks[t.Relation.Number][row]
	}
	return ev.world(t, row)
}

func (ev *evaluator) and(a, b truth) truth {
	if ev.gates == nil {
		return a & b
	}
	return ev.gates.And(a, b)
}

// care returns the labels at which a result under a guard matters. A formula may
// come out wrong at the others, which lets it stop early.
func (ev *evaluator) care(guard truth) truth { return guard | ev.wired }

// A partialOr is a disjunction to which terms are still being added.
type partialOr struct {
	word truth // all masks and constants so far
	care truth
	base int // its wires are evaluator.wires[base:]
}

func (ev *evaluator) open(care truth) partialOr { return partialOr{care: care, base: len(ev.wires)} }

// include adds t to j, and reports whether j is now true wherever that matters.
func (ev *evaluator) include(j *partialOr, t truth) bool {
	if ev.gates != nil && !t.IsConst() {
		ev.wires = append(ev.wires, t)
		return false
	}
	j.word |= t
	return j.care&^j.word == 0
}

func (ev *evaluator) close(j partialOr) truth {
	if len(ev.wires) == j.base {
		return j.word
	}
	wires := ev.wires[j.base:]
	ev.wires = ev.wires[:j.base]
	if j.word == circuit.True {
		return circuit.True
	}
	return ev.gates.Or(wires...)
}

// anyOf returns whether any row is true in the chain that starts at row.
func (ev *evaluator) anyOf(t *model.Table, index *model.Index, row model.Row, care truth) truth {
	found := ev.fact(t, row)
	if care&^found == 0 || index.Unique() || index.Next(row) == model.NoRow {
		return found
	}
	j := ev.open(care)
	for !ev.include(&j, found) && !ev.countStep() {
		row = index.Next(row)
		if row == model.NoRow {
			break
		}
		found = ev.fact(t, row)
	}
	return ev.close(j)
}
