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
	m     *machine
	rule  *Rule
	yield func(Instance) bool
}

// Finder returns a new finder.
func (g *Grounder) Finder(ctx context.Context) *Finder {
	f := &Finder{m: g.newMachine(ctx)}
	f.m.blind = true
	f.m.emit = func(truth) bool { return !f.yield(Instance{f.rule, f.m.env[:len(f.rule.Vars)]}) }
	return f
}

func (f *Finder) begin(r *Rule, yield func(Instance) bool) {
	f.rule, f.yield = r, yield
	f.m.begin(r.slots, r.place)
}

// All yields each instance of a rule once.
func (f *Finder) All(r *Rule, yield func(Instance) bool) error {
	p, err := r.search()
	if err != nil {
		return err
	}
	f.begin(r, yield)
	p.first.run(f.m, circuit.True)
	return f.m.err
}

// Touching yields, perhaps more than once, each instance of a rule that a fact
// may move with one of the given signs. Positive finds those that may turn false
// when the fact goes.
func (f *Finder) Touching(r *Rule, t *model.Table, row model.Row, signs circuit.Sign, yield func(Instance) bool) error {
	for _, o := range r.occurrences {
		if o.atom.Relation != t.Relation || !o.fits(t, row) || o.signIn(f.m.db)&signs == 0 {
			continue
		}
		seed, err := o.seed()
		if err != nil {
			return err
		}
		f.begin(r, yield)
		if seed.visit(f.m, row, circuit.True) {
			break
		}
	}
	return f.m.err
}
