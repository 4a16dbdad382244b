package ground

import (
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// An occurrence is one atom of a rule.
type occurrence struct {
	atom *model.Expr
	// sign holds while no amount is negative.
	sign    circuit.Sign
	amounts []amountColumn
	// seed binds the atom to a given row, and goes on to the instances.
	seed func() (*scan, error)
	// guardedSeed compiles the same for a Symbolic.
	guardedSeed func(*Unknowns) (*scan, error)
}

// An amountColumn gives values to a sum around an atom.
type amountColumn struct {
	relation *model.Relation
	column   int
}

// signIn returns the ways in which the atom can move its rule, with what is stored now.
func (o *occurrence) signIn(db *model.Database) circuit.Sign {
	if slices.ContainsFunc(o.amounts, func(a amountColumn) bool { return db.Table(a.relation).HasNegative(a.column) }) {
		return circuit.Both
	}
	return o.sign
}

// amountsOf returns the columns that give a sum's term its values. It fails unless
// the term is not negative while they are not.
func amountsOf(term, sum *model.Expr) (amounts []amountColumn, ok bool) {
	if term.Op == model.OpAdd || term.Op == model.OpMul {
		left, leftOK := amountsOf(term.Args[0], sum)
		right, rightOK := amountsOf(term.Args[1], sum)
		return append(left, right...), leftOK && rightOK
	}
	if term.Op == model.OpConst {
		n, small := term.Value.SmallInt()
		return nil, small && n >= 0
	}
	for _, l := range Conjuncts(sum.Args[0], true) {
		if term.Op == model.OpVar && l.Op == model.OpAtom && l.Want && l.Relation.Definition == nil {
			if i := slices.IndexFunc(l.Args, func(arg *model.Expr) bool { return arg.Var == term.Var }); i >= 0 {
				return []amountColumn{{l.Relation, i}}, true
			}
		}
	}
	return nil, false
}

// fits reports whether a row holds the atom's constants.
func (o *occurrence) fits(t *model.Table, row model.Row) bool {
	for column, arg := range o.atom.Args {
		if arg.Op != model.OpConst || arg.IsWildcard() {
			continue
		}
		if v := t.Value(row, column); v != arg.Value && !v.IsUnknown() {
			return false
		}
	}
	return true
}

// An enclosure is what encloses an atom within the inner quantifiers: their
// variables, and literals without which the atom cannot matter.
type enclosure struct {
	vars     []*model.Var
	literals []Literal
	amounts  []amountColumn
}

// An occurrenceFinder walks a rule's body for its occurrences.
type occurrenceFinder struct {
	leading  []*model.Var
	body     *model.Expr
	slots    map[*model.Var]int
	compiler func(guarded bool) *compiler
	found    []*occurrence
}

// findOccurrences adds a slot for each argument that is worked out.
func findOccurrences(leading []*model.Var, body *model.Expr, slots map[*model.Var]int, compiler func(guarded bool) *compiler) []*occurrence {
	t := &occurrenceFinder{leading: leading, body: body, slots: slots, compiler: compiler}
	t.trace(body, circuit.Positive, enclosure{})
	return t.found
}

func (t *occurrenceFinder) trace(e *model.Expr, sign circuit.Sign, around enclosure) {
	if e.Op == model.OpAtom {
		plain, equated := t.withPlainArguments(e, around)
		seed := sync.OnceValues(func() (*scan, error) { return t.plan(t.compiler(false), plain, equated) })
		guardedSeed := func(u *Unknowns) (*scan, error) { return t.guardedPlan(u, e, sign, around) }
		t.found = append(t.found, &occurrence{e, sign, around.amounts, seed, guardedSeed})
		return
	}
	around.vars = append(slices.Clip(around.vars), e.Vars...)
	if e.Op == model.OpSum {
		amounts, ok := amountsOf(e.Args[1], e)
		around.amounts = append(slices.Clip(around.amounts), amounts...)
		if !ok {
			sign = circuit.Both
		}
	}
	for i, arg := range e.Args {
		inner := around
		if around.vars != nil {
			inner.literals = append(slices.Clip(around.literals), needs(e, i)...)
		}
		t.trace(arg, signOf(e, i, sign), inner)
	}
}

// withPlainArguments turns R(i - 1) into R(v), with v = i - 1 around it. A row then leads
// to the one instance that reads it, and not to all.
func (t *occurrenceFinder) withPlainArguments(atom *model.Expr, around enclosure) (*model.Expr, enclosure) {
	plain := *atom
	plain.Args = slices.Clone(atom.Args)
	for column, arg := range atom.Args {
		if !arg.IsComputed() {
			continue
		}
		v := &model.Var{Type: atom.Relation.Columns[column].Type}
		t.slots[v], plain.Args[column] = len(t.slots), model.Use(v)
		around.vars = append(slices.Clip(around.vars), v)
		around.literals = append(slices.Clip(around.literals), Literal{model.Apply(model.OpEq, model.Use(v), arg), true})
	}
	return &plain, around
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
	case model.OpIff, model.OpEq, model.OpNe, model.OpMul:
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
	case model.OpLength, model.OpLike, model.OpQuotient, model.OpMin, model.OpMax:
		return circuit.Both
	case model.OpConst, model.OpVar, model.OpAdd, model.OpEpoch, model.OpDate, model.OpTimestamp, model.OpSum, model.OpCount,
		model.OpTrue, model.OpFalse, model.OpAtom, model.OpAnd, model.OpOr, model.OpForall, model.OpExists:
	}
	return sign
}

// guardedPlan is plan for a row with unknown cells. Such a cell may give a variable its
// value only if the row can do nothing but break an instance, which must then hold that value.
// In Need(a) -> Pay(_, a), an unknown amount may mend the instance of every a.
func (t *occurrenceFinder) guardedPlan(u *Unknowns, atom *model.Expr, sign circuit.Sign, around enclosure) (*scan, error) {
	if sign != circuit.Negative || len(around.amounts) > 0 {
		atom = u.withoutOpenColumns(atom)
	}
	around.literals = slices.Clone(around.literals)
	for i, l := range around.literals {
		if l.Op == model.OpAtom {
			around.literals[i].Expr = u.withoutOpenColumns(l.Expr)
		}
	}
	return t.plan(t.compiler(true), atom, around)
}

// plan goes from a row of an atom through what surrounds it to as many leading
// variables as it can reach, and then finds the others as a whole search would.
func (t *occurrenceFinder) plan(k *compiler, atom *model.Expr, around enclosure) (*scan, error) {
	out := k.newJoin(slices.Concat(t.leading, around.vars), slices.Clone(around.literals), varSet{})
	out.allRows = true
	seed := &scan{lookup: lookup{table: k.g.table(atom.Relation)}}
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
	for more := true; more; {
		more = slices.ContainsFunc(out.literals, reachable) && out.addJoined()
	}
	// The value tests around the atom narrow the search, as u <= t does for a row with a given u.
	literals := Conjuncts(t.body, false)
	isLost := func(v *model.Var) bool { return !out.bound[v] && !slices.Contains(t.leading, v) }
	for _, l := range out.literals {
		if !k.guarded && costOf(l.Expr) == 0 && !slices.ContainsFunc(k.freeOf(l.Expr), isLost) {
			literals = append(literals, l)
		}
	}
	rest := k.newJoin(t.leading, literals, out.bound)
	rest.allRows = true
	rest.complete()
	out.end(rest.end(emit{}))
	return seed, k.err
}
