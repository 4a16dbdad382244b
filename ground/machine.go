package ground

import (
	"context"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A truth is a mask of labels, or a wire when the machine has gates.
type truth = circuit.Bit

// A World gives the truth of each stored fact.
type World func(t *model.Table, row model.Row) circuit.Bit

// A machine runs plans on one goroutine.
type machine struct {
	*Grounder
	ctx    context.Context
	values *model.Dictionary
	env    []model.Value // the value of each variable, by slot

	masks   [][]truth // by relation and row; when nil, world says
	world   World
	running *RunningTotals   // may be nil; only with lanes
	lanes   *lanes           // when they grow as labels are met
	gates   *circuit.Circuit // when truths are wires
	wired   truth            // True with gates, and otherwise False
	// blind lists every binding that the stored rows allow, whatever is true.
	blind bool
	// deriving marks a machine that brings recursive relations up to date, and takes their rows as they are.
	deriving bool

	emit      func(guard truth) bool // takes each outermost binding; true to stop
	found     junction               // of the innermost quantifier
	wires     []truth                // of all open junctions
	sum       summation
	supplied  []model.Value
	best      model.Value // of the innermost minimum or maximum
	fixpoints fixpoints
	memos     map[string]*memo
	memoKey   []byte
	recent    []recentTotal // by site
	scout     scout

	// These serve a Symbolic alone.
	terms       *terms
	indexes     [][]knownIndex // by relation
	summands    []summand      // of all open totals
	collected   []model.Value  // their bindings
	guardedRows int            // how many rows were matched in a way that may repeat a binding

	fuel   int           // steps left before the next look at the clock and the limits
	burnt  int           // steps taken, once fuel runs out
	budget *atomic.Int64 // steps spent on the present task, perhaps shared with other machines
	own    atomic.Int64
	facts  int
	place  string
	err    error // once set, every loop ends and all results are void
}

const (
	tankSize     = 1 << 14
	stepsPerFact = 100
	gatesPerFact = 10
)

func (g *Grounder) newMachine(ctx context.Context) *machine {
	return &machine{Grounder: g, ctx: ctx, values: g.db.Values, facts: g.db.Rows(), fuel: tankSize, burnt: tankSize, err: ctx.Err()}
}

// begin readies the machine for one task, with a whole budget of its own.
func (m *machine) begin(slots int, place string) {
	if len(m.env) < slots {
		m.env = make([]model.Value, slots)
	}
	m.budget, m.place = &m.own, place
	m.own.Store(0)
	m.spent()
}

// beginRule is begin, for work on a rule. It must come before the rule's plans are asked for.
func (m *machine) beginRule(r *Rule) {
	m.derive(r.derived)
	m.begin(r.slots, r.place)
}

// spent counts one step, and reports whether the machine must stop.
func (m *machine) spent() bool {
	m.fuel--
	return m.fuel < 0 && !m.refuel()
}

func (m *machine) refuel() bool {
	if m.err != nil {
		return false
	}
	switch {
	case m.ctx.Err() != nil:
		m.fail(m.ctx.Err())
	case m.budget.Add(tankSize)-stepsPerFact*int64(m.facts) > int64(m.limits.Of(limit.Instances)):
		m.fail(m.limits.Exceeded(limit.Instances, m.place))
	case m.gates != nil && !m.Fits(m.gates.Size()+len(m.wires)+len(m.sum.terms)):
		m.fail(m.limits.Exceeded(limit.Findings, m.place))
	default:
		m.fuel, m.burnt = tankSize, m.burnt+tankSize
	}
	return m.err == nil
}

// Fits reports whether the limits allow so many wires to be held at once.
func (g *Grounder) Fits(wires int) bool {
	const wiresPerGate = 4
	over := wires/wiresPerGate - g.limits.Of(limit.Findings)
	return over <= 0 || over <= gatesPerFact*g.db.Rows()
}

// number returns a computed number as a value. A product may be some times longer
// than what is read, but squaring again and again must not go on for ever.
func (m *machine) number(n model.Number) model.Value {
	const factors = 8
	if digits := n.Digits(); digits > 64 && digits/factors > m.limits.Of(limit.Digits) {
		m.fail(m.limits.Exceeded(limit.Digits, m.place))
		return model.Null
	}
	return m.values.NumberValue(n)
}

func (m *machine) fail(err error) {
	if m.err == nil && err != nil {
		m.err, m.fuel = err, -1
	}
}

// steps returns how many steps the machine has taken.
func (m *machine) steps() int { return m.burnt - m.fuel }

func (m *machine) fact(t *model.Table, row model.Row) truth {
	if t.Relation.Definition != nil {
		return m.derivedFact(t, row)
	}
	if m.masks != nil {
		return m.masks[t.Relation.Number][row]
	}
	return m.world(t, row)
}

func (m *machine) and(a, b truth) truth {
	if m.gates == nil {
		return a & b
	}
	return m.gates.And(a, b)
}

// care returns the labels at which a result under a guard matters. A formula may
// come out wrong at the others, which lets it stop early.
func (m *machine) care(guard truth) truth { return guard | m.wired }

// A junction is a disjunction in the making.
type junction struct {
	word truth // all masks and constants so far
	care truth
	base int // its wires are machine.wires[base:]
}

func (m *machine) open(care truth) junction { return junction{care: care, base: len(m.wires)} }

// include adds t to j, and reports whether j is now true wherever that matters.
func (m *machine) include(j *junction, t truth) bool {
	if m.gates != nil && !t.IsConst() {
		m.wires = append(m.wires, t)
		return false
	}
	j.word |= t
	return j.care&^j.word == 0
}

func (m *machine) close(j junction) truth {
	if len(m.wires) == j.base {
		return j.word
	}
	wires := m.wires[j.base:]
	m.wires = m.wires[:j.base]
	if j.word == circuit.True {
		return circuit.True
	}
	return m.gates.Or(wires...)
}

// anyOf returns whether any row is true in the chain that starts at row.
func (m *machine) anyOf(t *model.Table, index *model.Index, row model.Row, care truth) truth {
	found := m.fact(t, row)
	if care&^found == 0 || index.Unique() || index.Next(row) == model.NoRow {
		return found
	}
	j := m.open(care)
	for !m.include(&j, found) && !m.spent() {
		if row = index.Next(row); row == model.NoRow {
			break
		}
		found = m.fact(t, row)
	}
	return m.close(j)
}
