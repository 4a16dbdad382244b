package ground

import (
	"context"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Finder lists instances without asking what is true: all that the stored rows
// could make false in any world. It serves one goroutine.
//
// A yielded binding is valid until yield returns, and yield returns false to stop.
type Finder struct {
	ev    *evaluator
	rule  *Rule
	yield func(Instance) bool
}

// Finder returns a new finder.
func (g *Grounder) Finder(ctx context.Context) *Finder {
	f := &Finder{ev: g.newEvaluator(ctx)}
	f.ev.allRows = true
	f.ev.emit = func(truth) bool { return !f.yield(Instance{f.rule, f.ev.env[:len(f.rule.Vars)]}) }
	return f
}

func (f *Finder) begin(r *Rule, yield func(Instance) bool) {
	f.rule, f.yield = r, yield
	f.ev.beginRule(r)
}

// All yields each instance of a rule once.
func (f *Finder) All(r *Rule, yield func(Instance) bool) error {
	f.begin(r, yield)
	p, err := r.search()
	if err != nil {
		return err
	}
	p.first.run(f.ev, circuit.True)
	return f.ev.err
}

// Touching yields, perhaps more than once, each instance of a rule that a fact
// may move with one of the given signs. Positive finds those that may turn false
// when the fact goes.
func (f *Finder) Touching(r *Rule, t *model.Table, row model.Row, signs circuit.Sign, yield func(Instance) bool) error {
	if len(r.derived) == 0 {
		f.touchingDirectly(r, t, row, signs, yield)
		return f.ev.err
	}
	f.begin(r, yield)
	if f.ev.err != nil || f.touchingDirectly(r, t, row, signs, yield) {
		return f.ev.err
	}
	for _, derived := range f.ev.g.dependentsOf(tableRow{t, row}, r.derived) {
		if f.touchingDirectly(r, derived.table, derived.row, circuit.Both, yield) {
			break
		}
	}
	return f.ev.err
}

// touchingDirectly is Touching for the atoms of the row's own relation.
func (f *Finder) touchingDirectly(r *Rule, t *model.Table, row model.Row, signs circuit.Sign, yield func(Instance) bool) (stop bool) {
	for _, o := range r.occurrences {
		if o.atom.Relation != t.Relation || !o.fits(t, row) || o.signIn(f.ev.g.db)&signs == 0 {
			continue
		}
		seed, err := o.seed()
		f.ev.fail(err)
		f.begin(r, yield)
		if f.ev.err != nil || seed.visit(f.ev, row, circuit.True) {
			return true
		}
	}
	return false
}
