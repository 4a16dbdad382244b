package imply

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A refutation holds what is asserted of a database that nobody has in hand.
//
// Invariant: for any database, the unknowns and inputs can be given values so that the gate
// of each formula that holds there is true, and so is each required gate that the refutation
// itself added. The rows are thus only some of the database's, and bound nothing.
type refutation struct {
	gates    *circuit.Circuit
	grounder *ground.Grounder
	symbolic *ground.Symbolic // gives comparisons their meaning
	unknowns *ground.Unknowns
	holders  map[model.Column]*model.Relation // for each type, a relation whose one column yields its unknowns

	rows        map[*model.Relation][]*row
	denials     []*denial
	universals  []*universal
	aggregates  []*aggregate
	witnesses   []model.Value // of variables that stand in no row
	comparisons map[*model.Expr]*comparison
	opaque      map[string]*model.Relation // for the comparisons that no solver decides, by normal form

	inputs, rowCount, instances int
	related                     int           // how many aggregates have their axioms
	required                    []circuit.Bit // not yet handed to the solver
	err                         error
}

// A row is in the database if exists is true.
type row struct {
	exists circuit.Bit
	values []model.Value
}

// A denial says, if holds is true, that no row of a relation fits a pattern.
type denial struct {
	holds    circuit.Bit
	relation *model.Relation
	pattern  []model.Value
	applied  int // to this many rows
}

func newRefutation(ctx context.Context, schema *model.Schema, limits limit.Set) *refutation {
	r := &refutation{
		gates: circuit.New(), holders: map[model.Column]*model.Relation{}, rows: map[*model.Relation][]*row{},
		comparisons: map[*model.Expr]*comparison{}, opaque: map[string]*model.Relation{},
	}
	var columns []model.Column
	for base := range model.Base(len(model.BaseNames)) {
		columns = append(columns, model.Column{Type: model.Type{Base: base}}, model.Column{Type: model.Type{Base: base}, Optional: true})
	}
	for _, relation := range schema.Relations {
		columns = append(columns, relation.Columns...)
	}
	types := model.NewSchema(schema.Lattice)
	types.Values = schema.Values
	for _, column := range columns {
		column.Name = ""
		if r.holders[column] == nil {
			r.holders[column] = types.AddRelation("", []model.Column{column})
		}
	}
	r.unknowns, r.grounder = ground.NewUnknowns(types), ground.New(model.NewDatabase(types), limits)
	r.symbolic = r.grounder.Symbolic(ctx, r.gates, r.unknowns, func(*model.Table, model.Row) circuit.Bit { return circuit.False })
	return r
}

func (r *refutation) require(b circuit.Bit) { r.required = append(r.required, b) }

func (r *refutation) input() circuit.Bit {
	r.inputs++
	return r.gates.Input(r.inputs)
}

func (r *refutation) exhausted() bool {
	return r.err != nil || r.rowCount > mostRows || r.instances > mostInstances
}

// unknown returns a new value that a column can hold.
func (r *refutation) unknown(column model.Column) model.Value {
	column.Name = ""
	ref := r.unknowns.Add(model.Fact{Relation: r.holders[column], Values: []model.Value{model.Wildcard}})
	return r.unknowns.TableOf(ref).Value(ref.Row, 0)
}

// anyOf is a column that holds null, and all values of a built-in type.
func anyOf(base model.Base) model.Column {
	return model.Column{Type: model.Type{Base: base}, Optional: true}
}

func (r *refutation) newRow(relation *model.Relation) *row {
	added := &row{exists: r.input()}
	for _, column := range relation.Columns {
		if relation.Definition != nil { // a formula supplies its values, and a column's type need not hold them
			column = anyOf(widest(column.Type.Base.Kind()))
		}
		added.values = append(added.values, r.unknown(column))
	}
	r.rows[relation] = append(r.rows[relation], added)
	r.rowCount++
	return added
}

// build returns a gate for the claim that a formula has a truth value.
func (r *refutation) build(e *model.Expr, truth bool, s scope) circuit.Bit {
	if r.exhausted() {
		return circuit.True // to assert less is sound
	}
	switch e.Op {
	case model.OpTrue, model.OpFalse:
		return circuit.Const(truth == (e.Op == model.OpTrue))
	case model.OpNot:
		return r.build(e.Args[0], !truth, s)
	case model.OpAnd, model.OpOr, model.OpImplies:
		parts := make([]circuit.Bit, len(e.Args))
		for i, arg := range e.Args {
			parts[i] = r.build(arg, truth != (e.Op == model.OpImplies && i == 0), s)
		}
		if truth == (e.Op == model.OpAnd) {
			return r.gates.And(parts...)
		}
		return r.gates.Or(parts...)
	case model.OpIff:
		left, right := e.Args[0], e.Args[1]
		return r.gates.Or(r.gates.And(r.build(left, true, s), r.build(right, truth, s)), r.gates.And(r.build(left, false, s), r.build(right, !truth, s)))
	case model.OpForall, model.OpExists:
		literals := ground.Conjuncts(e.Args[0], e.Op == model.OpExists)
		if truth == (e.Op == model.OpExists) {
			return r.some(e.Vars, literals, s)
		}
		return r.none(e.Vars, literals, s)
	case model.OpAtom:
		return r.atom(e.Relation, r.terms(e.Args, s), truth)
	case model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		if bound, ok := r.countBound(e, truth, s); ok {
			return bound
		}
		return r.compare(e, truth, s)
	case model.OpLike:
		return r.compare(e, truth, s)
	case model.OpConst, model.OpVar, model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpQuotient, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	panic(e.Op.Misplaced())
}

func (r *refutation) atom(relation *model.Relation, pattern []model.Value, truth bool) circuit.Bit {
	if truth {
		return r.fits(r.newRow(relation), pattern)
	}
	d := &denial{holds: r.input(), relation: relation, pattern: pattern}
	r.denials = append(r.denials, d)
	return d.holds
}

// fits returns whether a row exists and has the values of a pattern.
func (r *refutation) fits(row *row, pattern []model.Value) circuit.Bit {
	all := []circuit.Bit{row.exists}
	for i, v := range pattern {
		if v != model.Wildcard {
			all = append(all, r.symbolic.Compare(model.OpEq, row.values[i], v))
		}
	}
	return r.gates.And(all...)
}

// applyDenials sets each denial against each row that it has not met.
func (r *refutation) applyDenials() {
	for _, d := range r.denials {
		for _, row := range r.rows[d.relation][d.applied:] {
			r.require(^r.gates.And(d.holds, r.fits(row, d.pattern)))
		}
		d.applied = len(r.rows[d.relation])
	}
}

func (r *refutation) terms(args []*model.Expr, s scope) []model.Value {
	values := make([]model.Value, len(args))
	for i, arg := range args {
		values[i] = r.term(arg, s)
	}
	return values
}

// term returns the value of a term. For a compound one, that is a new unknown which equals it.
func (r *refutation) term(e *model.Expr, s scope) model.Value {
	if e.Op == model.OpConst {
		return e.Value
	}
	if e.Op == model.OpVar {
		return s.values[e.Var]
	}
	name := &model.Var{Type: model.Type{Base: baseOf(e)}}
	s = s.without(nil)
	s.values[name] = r.unknown(anyOf(name.Type.Base))
	r.require(r.compare(model.Apply(model.OpEq, model.Use(name), e), true, s))
	return s.values[name]
}

// A comparison is one with a variable in place of each operand, ready for the grounder.
type comparison struct {
	rule     *ground.Rule
	operands []*model.Expr // the variables and aggregates
}

func (r *refutation) comparisonOf(e *model.Expr) *comparison {
	if c := r.comparisons[e]; c != nil {
		return c
	}
	c := &comparison{}
	var vars []*model.Var
	var abstract func(*model.Expr) *model.Expr
	abstract = func(part *model.Expr) *model.Expr {
		if part.Op == model.OpVar || part.Op.IsAggregate() {
			c.operands, vars = append(c.operands, part), append(vars, &model.Var{Type: model.Type{Base: baseOf(part)}})
			return model.Use(vars[len(vars)-1])
		}
		copied := &model.Expr{Op: part.Op, Value: part.Value}
		for _, arg := range part.Args {
			copied.Args = append(copied.Args, abstract(arg))
		}
		return copied
	}
	body := abstract(e)
	c.rule = r.grounder.Formula("a comparison", vars, body)
	r.comparisons[e] = c
	return c
}

// compare builds a comparison. One that no solver decides, such as a product of unknowns, is
// taken as an atom of a relation about which nothing is known.
func (r *refutation) compare(e *model.Expr, truth bool, s scope) circuit.Bit {
	c := r.comparisonOf(e)
	values := make([]model.Value, len(c.operands))
	for i, operand := range c.operands {
		if operand.Op == model.OpVar {
			values[i] = s.values[operand.Var]
		} else {
			values[i] = r.aggregate(operand, s)
		}
	}
	if isDecidable(c.rule.Body) {
		holds, err := r.symbolic.Build(ground.Instance{Rule: c.rule, Binding: values})
		r.err = cmp.Or(r.err, err)
		return holds ^ circuit.Const(!truth)
	}
	form := NormalForm(model.Quantify(model.OpForall, c.rule.Vars, c.rule.Body))
	if r.opaque[form] == nil {
		r.opaque[form] = &model.Relation{}
		for _, v := range c.rule.Vars {
			r.opaque[form].Columns = append(r.opaque[form].Columns, anyOf(v.Type.Base))
		}
	}
	return r.atom(r.opaque[form], values, truth)
}

func isDecidable(comparison *model.Expr) bool {
	for part := range comparison.All() {
		nonlinear := part.Op == model.OpMul && len(part.Args[0].Free()) > 0 && len(part.Args[1].Free()) > 0
		if nonlinear || part.Op == model.OpLike || part.Op == model.OpLength {
			return false
		}
	}
	return true
}

// inRanges returns whether each variable that ranges over a domain has a value in it.
func (r *refutation) inRanges(vars []*model.Var, s scope) circuit.Bit {
	all := circuit.True
	for _, v := range slices.DeleteFunc(slices.Clone(vars), func(v *model.Var) bool { return v.Range == nil }) {
		value := s.values[v]
		if !value.IsUnknown() {
			all = r.gates.And(all, circuit.Const(v.Range.Contains(value)))
			continue
		}
		// "forall v in D. false" holds of just the values outside D.
		rule := r.grounder.Formula("a domain", []*model.Var{v}, model.Apply(model.OpFalse))
		outside, err := r.symbolic.Build(ground.Instance{Rule: rule, Binding: []model.Value{value}})
		all, r.err = r.gates.And(all, ^outside), cmp.Or(r.err, err)
	}
	return all
}
