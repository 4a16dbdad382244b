package ground

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A varSet holds the variables that are bound at some point of a plan.
type varSet map[*model.Var]bool

func boundSet(vars []*model.Var) varSet {
	set := varSet{}
	for _, v := range vars {
		set[v] = true
	}
	return set
}

// A compiler turns expressions into formulas, terms and steps.
type compiler struct {
	g     *Grounder
	slots map[*model.Var]int
	place string
	// oneWorld makes totals scalars, so that they can supply values.
	oneWorld bool
	// guarded compiles for a Symbolic, whose values may be unknown. A total is such a value.
	guarded bool
	// deriving compiles a clause of a recursive relation. Its atoms must have rows even where
	// truth is not asked, or a recursion through x = y + 1 would never end.
	deriving bool
	noMemos  bool // no result may be remembered
	free     map[*model.Expr][]*model.Var
	sources  map[int]source // by slot
	shared   []site         // the totals, windows and sorted chains that may come up again
	err      error
}

func newCompiler(g *Grounder, slots map[*model.Var]int, place string) *compiler {
	return &compiler{g: g, slots: slots, place: place, free: map[*model.Expr][]*model.Var{}, sources: map[int]source{}}
}

// numberVariables gives each variable a slot, the leading ones first.
func numberVariables(leading []*model.Var, body *model.Expr) map[*model.Var]int {
	slots := map[*model.Var]int{}
	number := func(vars []*model.Var) {
		for _, v := range vars {
			if _, ok := slots[v]; !ok {
				slots[v] = len(slots)
			}
		}
	}
	number(leading)
	for e := range body.All() {
		number(e.Vars)
	}
	return slots
}

// liftTotals rewrites R(total) as exists v. R(v) and v = total, so that an atom's
// arguments are the same in every world.
func liftTotals(e *model.Expr) *model.Expr {
	if !e.HasTotal() {
		return e
	}
	lifted := *e
	lifted.Args = slices.Clone(e.Args)
	conjunction := model.Apply(model.OpAnd, &lifted)
	exists := model.Apply(model.OpExists, conjunction)
	for i, arg := range e.Args {
		lifted.Args[i] = liftTotals(arg)
		if e.Op == model.OpAtom && arg.HasTotal() {
			v := model.Use(&model.Var{Type: e.Relation.Columns[i].Type})
			exists.Vars = append(exists.Vars, v.Var)
			conjunction.Args = append(conjunction.Args, model.Apply(model.OpEq, v, lifted.Args[i]))
			lifted.Args[i] = v
		}
	}
	if exists.Vars != nil {
		return exists
	}
	return &lifted
}

func (k *compiler) freeOf(e *model.Expr) []*model.Var {
	free, ok := k.free[e]
	if !ok {
		free = e.Free()
		k.free[e] = free
	}
	return free
}

// ready reports whether all of e's free variables are bound.
func (k *compiler) ready(e *model.Expr, bound varSet) bool {
	return !slices.ContainsFunc(k.freeOf(e), func(v *model.Var) bool { return !bound[v] })
}

// isScalar reports whether a term has one value, whichever world the evaluator looks at. Only such a
// term may supply a variable's value. A plan that starts from a row inside a total relies on that,
// since it has bound the total's own variables to that row.
func (k *compiler) isScalar(e *model.Expr) bool { return k.oneWorld || !e.HasTotal() }

var siteIDs atomic.Uint64

// site returns where to remember e's results, if it can come up twice with the
// same values.
func (k *compiler) site(e *model.Expr, bound varSet) (site, bool) {
	s := site{id: siteIDs.Add(1)}
	for _, v := range k.freeOf(e) {
		s.slots = append(s.slots, k.slots[v])
	}
	return s, len(s.slots) < len(bound) && !k.noMemos
}

func (k *compiler) memoized(e *model.Expr, bound varSet, f formula) formula {
	if s, ok := k.site(e, bound); ok {
		return &memoizedFormula{s, f}
	}
	return f
}

func (k *compiler) formula(e *model.Expr, bound varSet) formula {
	switch e.Op {
	case model.OpTrue, model.OpFalse:
		return fixed(circuit.Const(e.Op == model.OpTrue))
	case model.OpAtom:
		return k.atom(e, bound)
	case model.OpNot:
		return negate(k.formula(e.Args[0], bound))
	case model.OpAnd:
		return negate(k.unless(Conjuncts(e, true), bound))
	case model.OpOr, model.OpImplies:
		return k.unless(Conjuncts(e, false), bound)
	case model.OpIff:
		return &equivalence{k.formula(e.Args[0], bound), k.formula(e.Args[1], bound)}
	case model.OpExists:
		return k.existential(e, true, bound)
	case model.OpForall:
		return negate(k.existential(e, false, bound))
	case model.OpLike:
		return &like{k.scalar(e.Args[0], bound), k.g.db.Values.Text(e.Args[1].Value)}
	case model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		return k.comparison(e, bound)
	case model.OpConst, model.OpVar, model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpQuotient, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	panic(e.Op.Misplaced())
}

func (k *compiler) comparison(e *model.Expr, bound varSet) formula {
	left, right := e.Args[0], e.Args[1]
	if k.guarded {
		return &guardedComparison{comparison{e.Op, k.scalar(left, bound), k.scalar(right, bound)}}
	}
	if k.isScalar(e) {
		return &comparison{e.Op, k.scalar(left, bound), k.scalar(right, bound)}
	}
	return k.memoized(e, bound, &linearComparison{e.Op, k.linear(left, bound), k.linear(right, bound)})
}

// unless returns the formula that is true unless all the literals hold.
func (k *compiler) unless(literals []Literal, bound varSet) formula {
	var f disjunction
	for _, l := range literals {
		f = append(f, negate(k.literal(l, bound)))
	}
	return f
}

func (k *compiler) literal(l Literal, bound varSet) formula {
	if l.Want {
		return k.formula(l.Expr, bound)
	}
	return negate(k.formula(l.Expr, bound))
}

// lookup compiles the search for the rows of an atom. Where values may be unknown, it has no index.
func (k *compiler) lookup(e *model.Expr, bound varSet) *lookup {
	l := &lookup{table: k.g.table(e.Relation)}
	for i, arg := range e.Args {
		if !arg.IsWildcard() {
			l.columns, l.key = append(l.columns, i), append(l.key, k.scalar(arg, bound))
		}
	}
	if !k.guarded {
		l.index = l.table.Index(l.columns, nil)
	}
	return l
}

func (k *compiler) atom(e *model.Expr, bound varSet) formula {
	l := k.lookup(e, bound)
	if k.guarded {
		return k.memoized(e, bound, &guardedAtom{*l})
	}
	k.addAccess(l, false)
	if len(l.columns) == len(e.Args) {
		return l
	}
	return k.memoized(e, bound, l)
}

// membership tests that a variable's value is in its range.
func (k *compiler) membership(v *model.Var) formula {
	test := membership{k.slots[v], v.Range}
	if k.guarded {
		return &guardedMembership{test}
	}
	return &test
}

// existential asks whether some binding of e's variables makes its body come out as want.
func (k *compiler) existential(e *model.Expr, want bool, bound varSet) formula {
	j := k.newJoin(e.Vars, Conjuncts(e.Args[0], want), maps.Clone(bound))
	j.mayRepeat = true
	j.complete()
	var f formula = &existential{j.end(witness{})}
	if w := k.window(e.Vars, Conjuncts(e.Args[0], want), nil, bound); w != nil {
		f = &windowExistential{w, f}
	}
	return k.memoized(e, bound, f)
}

func (k *compiler) scalar(e *model.Expr, bound varSet) scalar {
	switch e.Op {
	case model.OpConst:
		return constant(e.Value)
	case model.OpVar:
		return variable(k.slots[e.Var])
	case model.OpSum, model.OpCount:
		if k.guarded {
			return k.guardedTotal(e, bound)
		}
		return worldTotal{k.total(e, bound)}
	case model.OpAdd, model.OpSub, model.OpMul:
		term := arithmetic{e.Op, k.scalar(e.Args[0], bound), k.scalar(e.Args[1], bound)}
		if k.guarded {
			return &guardedArithmetic{term}
		}
		return &term
	case model.OpLength:
		return length{k.scalar(e.Args[0], bound)}
	case model.OpEpoch:
		return epoch{k.scalar(e.Args[0], bound)}
	case model.OpDate:
		return instant{model.KindDate, k.scalar(e.Args[0], bound)}
	case model.OpTimestamp:
		return instant{model.KindTimestamp, k.scalar(e.Args[0], bound)}
	case model.OpQuotient:
		return quotient{k.scalar(e.Args[0], bound), k.scalar(e.Args[1], bound)}
	case model.OpMin, model.OpMax:
		return k.worldExtremum(e, bound)
	case model.OpTrue, model.OpFalse, model.OpAtom, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpForall, model.OpExists, model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	}
	panic(e.Op.Misplaced())
}

func (k *compiler) linear(e *model.Expr, bound varSet) linear {
	switch {
	case k.isScalar(e):
		return amount{k.scalar(e, bound)}
	case e.Op == model.OpSum || e.Op == model.OpCount:
		return k.keepable(e, k.total(e, bound))
	case e.Op == model.OpEpoch || e.Op == model.OpDate || e.Op == model.OpTimestamp:
		return k.linear(e.Args[0], bound) // a linear term counts a date by its epoch
	case e.Op == model.OpAdd || e.Op == model.OpSub || e.Op == model.OpMul:
		return &combination{e.Op, k.linear(e.Args[0], bound), k.linear(e.Args[1], bound)}
	}
	panic(e.Op.Misplaced())
}

func (k *compiler) total(e *model.Expr, bound varSet) linear {
	j := k.newJoin(e.Vars, Conjuncts(e.Args[0], true), maps.Clone(bound))
	j.complete()
	var term linear = amount{constant(k.g.db.Values.NumberValue(one))}
	var summand *model.Expr
	if e.Op == model.OpSum {
		summand = e.Args[1]
		term = k.linear(summand, j.bound)
	}
	var t linear = &total{j.end(&addend{term})}
	if w := k.window(e.Vars, Conjuncts(e.Args[0], true), summand, bound); w != nil {
		t = &windowTotal{w, t}
	}
	if s, ok := k.site(e, bound); ok {
		k.shared = append(k.shared, s)
		return &memoizedTotal{s, t, len(k.shared) - 1}
	}
	return t
}

func (k *compiler) guardedTotal(e *model.Expr, bound varSet) scalar {
	j := k.newJoin(e.Vars, Conjuncts(e.Args[0], true), maps.Clone(bound))
	j.complete()
	last := &collector{amount: constant(k.g.db.Values.NumberValue(one))}
	if e.Op == model.OpSum {
		last.amount = k.scalar(e.Args[1], j.bound)
	}
	for _, v := range e.Vars {
		last.slots = append(last.slots, k.slots[v])
	}
	t := &guardedTotal{plan: j.end(last), width: len(e.Vars)}
	if s, ok := k.site(e, bound); ok {
		t.site = &s
	}
	return t
}
