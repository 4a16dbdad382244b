package ground

import (
	"context"
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/circuit"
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
		if o.atom.Relation != t.Relation || o.sign&signs == 0 || !o.fits(t, row) {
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

// An occurrence is one atom of a rule.
type occurrence struct {
	atom *model.Expr
	sign circuit.Sign
	// seed binds the atom to a given row, and goes on to the instances.
	seed func() (*scan, error)
}

// fits reports whether a row holds the atom's constants.
func (o *occurrence) fits(t *model.Table, row model.Row) bool {
	for column, arg := range o.atom.Args {
		if arg.Op == model.OpConst && !arg.IsWildcard() && arg.Value != t.Value(row, column) {
			return false
		}
	}
	return true
}

// A surround is what encloses an atom within the inner quantifiers: their
// variables, and literals without which the atom cannot matter.
type surround struct {
	vars     []*model.Var
	literals []Literal
}

// A tracer walks a rule's body for its occurrences.
type tracer struct {
	leading  []*model.Var
	body     *model.Expr
	compiler func() *compiler
	found    []*occurrence
}

func findOccurrences(leading []*model.Var, body *model.Expr, compiler func() *compiler) []*occurrence {
	t := &tracer{leading: leading, body: body, compiler: compiler}
	t.trace(body, circuit.Positive, surround{})
	return t.found
}

func (t *tracer) trace(e *model.Expr, sign circuit.Sign, around surround) {
	if e.Op == model.OpAtom {
		seed := sync.OnceValues(func() (*scan, error) { return t.plan(e, around) })
		t.found = append(t.found, &occurrence{e, sign, seed})
		return
	}
	around.vars = append(slices.Clip(around.vars), e.Vars...)
	for i, arg := range e.Args {
		inner := around
		if around.vars != nil {
			inner.literals = append(slices.Clip(around.literals), needs(e, i)...)
		}
		t.trace(arg, signOf(e, i, sign), inner)
	}
}

// needs returns literals that hold wherever argument i of e makes a difference to e.
func needs(e *model.Expr, i int) []Literal {
	const mostSiblings = 32
	var literals []Literal
	for other, arg := range e.Args[:min(len(e.Args), mostSiblings)] {
		switch {
		case other == i:
		case e.Op == model.OpAnd, other == 0 && (e.Op == model.OpImplies || e.Op == model.OpSum):
			literals = append(literals, Conjuncts(arg, true)...)
		case e.Op == model.OpOr, e.Op == model.OpImplies:
			literals = append(literals, Conjuncts(arg, false)...)
		}
	}
	return literals
}

// signOf returns the ways in which argument i moves the rule, given those of e. A
// term moves it as it grows.
func signOf(e *model.Expr, i int, sign circuit.Sign) circuit.Sign {
	switch e.Op {
	case model.OpIff, model.OpEq, model.OpNe, model.OpMul, model.OpSum: // an amount may be negative
		return circuit.Both
	case model.OpNot:
		return sign.Flip()
	case model.OpImplies, model.OpLt, model.OpLe:
		if i == 0 {
			return sign.Flip()
		}
	case model.OpGt, model.OpGe, model.OpSub:
		if i == 1 {
			return sign.Flip()
		}
	default:
	}
	return sign
}

// plan goes from a row of an atom through what surrounds it to as many leading
// variables as it can reach, and then finds the others as a whole search would.
func (t *tracer) plan(atom *model.Expr, around surround) (*scan, error) {
	k := t.compiler()
	out := k.newJoin(slices.Concat(t.leading, around.vars), slices.Clone(around.literals), varSet{})
	out.blind = true
	seed := &scan{lookup: lookup{table: k.db.Table(atom.Relation)}}
	out.steps = append(out.steps, seed)
	for column, arg := range atom.Args {
		switch {
		case arg.Op != model.OpVar:
		case out.bound[arg.Var]:
			seed.repeats = append(seed.repeats, cell{column, k.slots[arg.Var]})
		default:
			seed.binds = append(seed.binds, cell{column, k.slots[arg.Var]})
			out.bind(arg.Var)
		}
	}
	reachable := func(l Literal) bool {
		return slices.ContainsFunc(k.freeOf(l.Expr), func(v *model.Var) bool { return out.open(v) && slices.Contains(t.leading, v) })
	}
	for slices.ContainsFunc(out.literals, reachable) && (out.addAssign() || out.addScan(true)) {
		continue
	}
	rest := k.newJoin(t.leading, Conjuncts(t.body, false), varSet{})
	rest.blind = true
	for _, v := range t.leading {
		if out.bound[v] {
			rest.bound[v] = true
		}
	}
	rest.complete()
	out.end(rest.end(emit{}))
	return seed, k.err
}
