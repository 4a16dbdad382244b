package prove

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A projection writes the numbers that a filling has moved as terms in the cells of the database,
// by model-based projection (Komuravelli, Gurfinkel and Chaki, 2014). It takes the comparisons
// that make a gate true at a point, and sets each number to its nearest bound there. Any terms
// would be sound, since a claim speaks of all fillings; good ones make the search end.
type projection struct {
	problem *problem
	at      circuit.Point
	moved   []model.Value               // cells of the free filling
	kept    map[circuit.Var]circuit.Var // the true variable of each other cell

	conditions []condition
	justified  map[int]bool // by gate, like the next two
	values     map[int]bool
	affected   map[int]bool // it reads a moved cell
}

// A condition says that a sum is zero, not below zero or above it.
type condition struct {
	sum sum
	op  model.Op
}

// A definition gives a cell the value of a sum. An integer takes that rounded up, or else down.
type definition struct {
	cell model.Value
	sum  sum
	up   bool
}

func newProjection(q *problem, at circuit.Point) *projection {
	return &projection{
		problem: q, at: at, kept: map[circuit.Var]circuit.Var{},
		justified: map[int]bool{}, values: map[int]bool{}, affected: map[int]bool{},
	}
}

func (p *projection) variable(cell model.Value) circuit.Var { return p.problem.symbolic.Variable(cell) }

func (p *projection) keep(cell, truth model.Value) { p.kept[p.variable(cell)] = p.variable(truth) }

func (p *projection) move(cell model.Value) { p.moved = append(p.moved, cell) }

// define gives the twin of each moved cell a value, such that a gate would be true at the point.
func (p *projection) define(gate circuit.Bit, twins map[model.Value]model.Value) {
	if len(p.moved) == 0 {
		return
	}
	p.justify(gate)
	for _, cell := range p.moved {
		for _, room := range p.problem.roomInDomain(cell, single(p.variable(cell))) {
			p.addCondition(room, model.OpGe)
		}
	}
	conditions := slices.Clone(p.conditions)
	definitions := p.eliminate()
	if !p.satisfy(definitions, conditions) { // rounding can spoil them
		for i, d := range definitions {
			definitions[i].sum = number(p.at.Value(p.variable(d.cell)))
		}
	}
	for _, d := range definitions {
		for _, cell := range p.moved {
			d.sum = d.sum.substitute(p.variable(cell), single(p.variable(twins[cell])))
		}
		d.cell = twins[d.cell]
		p.problem.requireDefinition(d)
	}
}

// roomInDomain returns the sums that are not below zero where a value lies in a cell's domain.
func (q *problem) roomInDomain(cell model.Value, value sum) []sum {
	domain := q.unknowns.Column(cell).Type.Domain
	if domain == nil {
		return nil
	}
	return []sum{value.minus(number(arith.Int(domain.From))), number(arith.Int(domain.To)).minus(value)}
}

// requireDefinition defines a new cell. It rules out no database: where the value would lie
// outside its domain, the cell is left free.
func (q *problem) requireDefinition(d definition) {
	x := q.symbolic.Variable(d.cell)
	excess := single(x).minus(d.sum)
	if !d.up {
		excess = sum{}.minus(excess)
	}
	clause := []circuit.Bit{q.compare(excess, model.OpEq)}
	isWhole := d.sum.overIntegers() && len(d.sum.whole().minus(d.sum)) == 0
	if x.Sort() == arith.Integer && !isWhole {
		clause[0] = q.gates.And(q.compare(excess, model.OpGe), q.compare(excess.minus(number(arith.Int(1))), model.OpLt))
	}
	for _, room := range q.roomInDomain(d.cell, d.sum) {
		clause = append(clause, q.compare(room, model.OpLt))
	}
	q.require(q.gates.And(q.gates.Or(clause...), ^q.equal(d.cell, model.Null)))
}

// holds returns the value of a bit at the point.
func (p *projection) holds(b circuit.Bit) bool {
	gates, g := p.problem.gates, b.Gate()
	if _, known := p.values[g]; !known {
		if gates.Kind(g) == circuit.And {
			p.values[g] = !slices.ContainsFunc(gates.Args(g), func(arg circuit.Bit) bool { return !p.holds(arg) })
		} else {
			p.values[g] = p.problem.holdsAt(circuit.Bit(g), p.at)
		}
	}
	return p.values[g] != b.Negated()
}

func (p *projection) isAffected(b circuit.Bit) bool {
	gates, g := p.problem.gates, b.Gate()
	if _, known := p.affected[g]; !known {
		isMoved := func(a circuit.Addend) bool {
			return slices.ContainsFunc(p.moved, func(cell model.Value) bool { return p.variable(cell) == a.Var })
		}
		p.affected[g] = gates.Kind(g).IsLinear() && slices.ContainsFunc(gates.Sum(g), isMoved) || slices.ContainsFunc(gates.Args(g), p.isAffected)
	}
	return p.affected[g]
}

// justify adds conditions on the moved cells under which a gate keeps its value at the point.
func (p *projection) justify(b circuit.Bit) {
	gates, g := p.problem.gates, b.Gate()
	if p.justified[g] || !p.isAffected(b) {
		return
	}
	p.justified[g] = true
	args := gates.Args(g)
	if gates.Kind(g) == circuit.And && !p.holds(circuit.Bit(g)) { // one false argument is enough
		args = slices.DeleteFunc(slices.Clone(args), p.holds)
		if slices.ContainsFunc(args, func(arg circuit.Bit) bool { return !p.isAffected(arg) || p.justified[arg.Gate()] }) {
			return
		}
		args = args[:1]
	}
	for _, arg := range args {
		p.justify(arg)
	}
	if gates.Kind(g).IsLinear() {
		p.justifyComparison(g)
	}
}

func (p *projection) justifyComparison(g int) {
	gates, total := p.problem.gates, sum{}
	for _, a := range gates.Sum(g) {
		if truth, isKept := p.kept[a.Var]; isKept {
			a.Var = truth
		}
		if p.holds(a.If) {
			total = total.plus(arith.FromNumber(a.Weight), single(a.Var))
		}
	}
	switch {
	case p.holds(circuit.Bit(g)):
		p.addCondition(total, gates.Kind(g).Op())
	case total.at(p.at.Value).Sign() > 0:
		p.addCondition(total, model.OpGt)
	default:
		p.addCondition(sum{}.minus(total), model.OpGt)
	}
}

func (p *projection) addCondition(s sum, op model.Op) {
	if op == model.OpGt && s.overIntegers() {
		s, op = s.whole().minus(number(arith.Int(1))), model.OpGe
	}
	p.conditions = append(p.conditions, condition{s, op})
}

// eliminate defines the moved cells, first those that an equation fixes. A definition may use
// the cells of later ones.
func (p *projection) eliminate() (definitions []definition) {
	for open := slices.Clone(p.moved); len(open) > 0; {
		next := max(0, slices.IndexFunc(open, func(cell model.Value) bool { return p.equationOf(p.variable(cell)) != nil }))
		d, x := p.nearestBound(open[next]), p.variable(open[next])
		unrounded := d.sum.at(p.at.Value)
		value := d.sum.plus(d.round(x, unrounded).Sub(unrounded), single(circuit.One))
		for i, c := range p.conditions {
			p.conditions[i].sum = c.sum.substitute(x, value)
		}
		definitions, open = append(definitions, d), slices.Delete(open, next, next+1)
	}
	return definitions
}

func (d definition) round(x circuit.Var, value arith.Rat) arith.Rat {
	switch {
	case x.Sort() != arith.Integer:
		return value
	case d.up:
		return value.Ceil()
	}
	return value.Floor()
}

func (p *projection) equationOf(x circuit.Var) sum {
	for _, c := range p.conditions {
		if c.op == model.OpEq && !c.sum[x].IsZero() {
			return c.sum
		}
	}
	return nil
}

// nearestBound defines a cell by an equation, or else by its tightest bounds at the point.
func (p *projection) nearestBound(cell model.Value) definition {
	x := p.variable(cell)
	if equation := p.equationOf(x); equation != nil {
		return definition{cell: cell, sum: equation.solveFor(x)}
	}
	lower, upper := p.tightest(x, 1), p.tightest(x, -1)
	switch {
	case lower.op == model.OpGe:
		return definition{cell, lower.sum, true}
	case upper.op == model.OpGe:
		return definition{cell, upper.sum, false}
	case lower.sum != nil && upper.sum != nil:
		return definition{cell, lower.sum.plus(arith.Int(1), upper.sum).times(arith.Int(1).Quo(arith.Int(2))), false}
	case lower.sum != nil:
		return definition{cell, lower.sum.plus(arith.Int(1), single(circuit.One)), false}
	case upper.sum != nil:
		return definition{cell, upper.sum.minus(single(circuit.One)), true}
	}
	return definition{cell: cell, sum: sum{}}
}

// tightest returns the bound of a variable from below, for the sign 1, or from above, for -1. Its
// op says whether the variable may reach it. It is zero if there is none.
func (p *projection) tightest(x circuit.Var, sign int) (best condition) {
	for _, c := range p.conditions {
		if c.sum[x].Sign() != sign {
			continue
		}
		bound := c.sum.solveFor(x)
		gain := bound.minus(best.sum).at(p.at.Value).Sign() * sign
		if best.sum == nil || gain > 0 || gain == 0 && c.op == model.OpGt {
			best = condition{bound, c.op}
		}
	}
	return best
}

// satisfy reports whether the values that some definitions give at the point meet some conditions.
func (p *projection) satisfy(definitions []definition, conditions []condition) bool {
	defined := map[circuit.Var]arith.Rat{}
	value := func(v circuit.Var) arith.Rat {
		if r, ok := defined[v]; ok {
			return r
		}
		return p.at.Value(v)
	}
	for _, d := range slices.Backward(definitions) {
		defined[p.variable(d.cell)] = d.round(p.variable(d.cell), d.sum.at(value))
	}
	return !slices.ContainsFunc(conditions, func(c condition) bool { return !c.op.Accepts(c.sum.at(value).Sign()) })
}
