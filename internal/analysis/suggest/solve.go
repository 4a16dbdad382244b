package suggest

import (
	"cmp"
	"slices"
	"sort"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/mus"
)

// A story is a change to the world at one level.
type story struct {
	invented []*candidate
	dropped  []model.Ref
}

// solve returns the best story that closes some leaks, or nil.
func (p *problem) solve(leaks []ground.Instance) *story {
	if slices.ContainsFunc(leaks, func(i ground.Instance) bool { return !hasTotal(i) && p.build(Goal{Instance: i}) == circuit.False }) {
		return nil
	}
	goals := p.goals(leaks)
	var required, needed []circuit.Bit
	// A row that a goal needs outright is a constant from then on, which keeps conditions out of the totals.
	for _, totals := range []bool{false, true} {
		for _, g := range goals {
			if hasTotal(g.Instance) != totals {
				continue
			}
			switch bit := p.build(g); {
			case bit == circuit.False:
				return nil
			case !bit.Negated() && p.gates.Kind(bit.Gate()) == circuit.Input && uint(p.gates.Tag(bit.Gate())) < uint(len(p.rows)):
				p.rows[p.gates.Tag(bit.Gate())].exists, needed = circuit.True, append(needed, bit)
			case bit != circuit.True:
				required = append(required, bit)
			}
		}
	}
	rows := slices.DeleteFunc(slices.Clone(p.rows), func(row *unknownRow) bool { return row.exists != circuit.True })
	if required == nil && len(cellsOf(rows)) == 0 && !p.s.w.checker.SolverOnly {
		return p.read(rows, nil, circuit.Point{})
	}
	q := p.open(slices.Concat(needed, required, p.frame(), p.standInsFound()))
	if q == nil {
		return nil
	}
	defer q.close()
	rows, dropped, found := q.fewestChanges()
	if !found {
		return nil
	}
	q.settle(cellsOf(rows))
	solution := q.ask()
	if solution.Status != mus.Sat {
		return nil
	}
	return p.read(rows, dropped, q.encoder.Point(q.solver, solution))
}

// read returns the story at a point, or nil if a value cannot be written exactly, as a third cannot.
func (p *problem) read(rows []*unknownRow, dropped []model.Ref, at circuit.Point) *story {
	t := &story{dropped: dropped}
	for _, row := range rows {
		values := slices.Clone(row.cells)
		for place, cell := range row.cells {
			exact := true
			if cell.IsUnknown() {
				values[place], exact = p.symbolic.Value(cell, at)
			}
			if !exact {
				return nil
			}
		}
		t.invented = append(t.invented, &candidate{Row: believable.Row{Fact: model.Fact{Relation: row.Fact.Relation, Values: values}}, given: slices.Repeat([]bool{true}, len(values)), leak: row.leak})
	}
	return t
}

// A session is a problem in a solver. Each choice that it makes is the first possible one in an
// order that the seed gives, so the story does not depend on the solver.
type session struct {
	p       *problem
	w       *workingCopy
	solver  arith.Solver
	encoder *encode.Encoder
}

// open returns a session in which some bits are true, or nil after an error.
func (p *problem) open(required []circuit.Bit) *session {
	w := p.s.w
	if !w.going() {
		return nil
	}
	solver, err := w.checker.Solvers.OpenArith(w.ctx, w.checker.Stats, w.checker.Limits)
	if err != nil {
		w.fail(err)
		return nil
	}
	q := &session{p, w, solver, encode.NewArithmetic(solver, p.gates)}
	for _, c := range cellsOf(p.rows) {
		p.symbolic.Use(c.value)
	}
	q.encoder.Require(p.gates.And(required...))
	return q
}

func (q *session) close() { q.w.fail(q.solver.Close()) }

// lits encodes some groups of bits, and the axioms that they need.
func (q *session) lits(groups ...[]circuit.Bit) [][]mus.Lit {
	q.encoder.Require(q.p.gates.And(q.p.symbolic.Axioms()...))
	return litsOf(q.encoder, groups...)
}

// ask solves the problem with some bits taken to be true.
func (q *session) ask(bits ...circuit.Bit) mus.Result {
	r, err := q.solver.Solve(q.w.ctx, q.lits(bits)[0])
	q.w.fail(err)
	return r
}

// keep makes a bit true for good if it can be, and reports whether it can.
func (q *session) keep(bit circuit.Bit) bool {
	possible := q.w.going() && q.ask(bit).Status == mus.Sat
	if possible {
		q.encoder.Require(bit)
	}
	return possible
}

// keepInTurn is keep for each of some bits, and returns which could not be kept.
func (q *session) keepInTurn(bits []circuit.Bit) (failed []bool) {
	lits := q.lits(bits)[0]
	dropped, err := mus.MinimalCorrection(q.w.ctx, q.solver, lits)
	q.w.fail(err)
	for _, lit := range lits {
		failed = append(failed, slices.Contains(dropped, lit))
		if !failed[len(failed)-1] {
			q.solver.AddClause(lit)
		}
	}
	return failed
}

// fewestChanges fixes which rows exist and which facts go. It replaces as few true facts as it can,
// then invents as few, then unmasks as few lies.
func (q *session) fewestChanges() (rows []*unknownRow, dropped []model.Ref, found bool) {
	p := q.p
	var unreplaced, absent, believed []circuit.Bit
	for _, ref := range slices.Backward(p.drops) {
		if p.s.replaces(ref) {
			unreplaced = append(unreplaced, p.stays[ref])
		} else {
			believed = append(believed, p.stays[ref])
		}
	}
	later := func(a, b *unknownRow) int { return cmp.Or(b.Variant-a.Variant, cmp.Compare(a.Rand, b.Rand)) }
	for _, row := range slices.SortedStableFunc(slices.Values(p.rows), later) {
		if !row.exists.IsConst() {
			absent = append(absent, ^row.exists)
		}
	}
	soft := q.lits(unreplaced, absent, believed)
	givenUp, found := q.w.dropFewest(q.solver, soft)
	for _, lit := range slices.Concat(soft...) {
		if givenUp[lit] {
			lit = lit.Not()
		}
		q.solver.AddClause(lit)
	}
	rows = slices.DeleteFunc(slices.Clone(p.rows), func(row *unknownRow) bool {
		return row.exists != circuit.True && !givenUp[q.encoder.Lit(^row.exists)]
	})
	dropped = slices.DeleteFunc(slices.Clone(p.drops), func(ref model.Ref) bool { return !givenUp[q.encoder.Lit(p.stays[ref])] })
	return rows, dropped, found
}

// A cell is an unknown value, and where it stands.
type cell struct {
	value model.Value
	row   *unknownRow
	place int
}

func (c cell) column() column     { return c.row.column(c.place) }
func (c cell) drawn() model.Value { return c.row.Fact.Values[c.place] }

func cellsOf(rows []*unknownRow) (cells []cell) {
	for _, row := range rows {
		for place, v := range row.cells {
			if v.IsUnknown() {
				cells = append(cells, cell{v, row, place})
			}
		}
	}
	return cells
}

// settle gives the cells the most believable values that the rules allow.
func (q *session) settle(cells []cell) {
	p := q.p
	var unlikeHidden, asDrawn []circuit.Bit
	for _, c := range cells {
		for _, v := range c.row.Avoid[c.place] {
			unlikeHidden = append(unlikeHidden, p.symbolic.Compare(model.OpNe, c.value, v))
		}
		asDrawn = append(asDrawn, p.symbolic.Compare(model.OpEq, c.value, c.drawn()))
	}
	if q.keep(p.gates.And(asDrawn...)) {
		return
	}
	isAmount := func(c cell) bool { return p.s.survey.IsAmount(c.column()) }
	amounts := slices.DeleteFunc(slices.Clone(cells), func(c cell) bool { return !isAmount(c) })
	q.keepWritable(amounts)
	q.keepInTurn(unlikeHidden)
	for _, c := range cells {
		if !isAmount(c) || c.column().Decoys() != nil {
			q.keepFirst(c, p.s.survey.Alternatives(&c.row.Row, c.place))
		}
	}
	q.keepNear(amounts)
	draws := 0 // after so many, a total has no slack left
	for i, failed := range q.keepInTurn(asDrawn) {
		if failed && isAmount(cells[i]) && draws < fewFacts {
			q.drawWithinRange(cells[i])
			draws++
		}
	}
}

// keepFirst gives a cell the first of some values that it can have.
func (q *session) keepFirst(c cell, values []model.Value) {
	is := func(v model.Value) circuit.Bit { return q.p.symbolic.Compare(model.OpEq, c.value, v) }
	if q.keep(is(values[0])) {
		return
	}
	bits := lists.Map(values, is)
	first := sort.Search(len(bits), func(i int) bool { return q.ask(q.p.gates.Or(bits[:i+1]...)).Status == mus.Sat })
	if first < len(bits) {
		q.encoder.Require(bits[first])
	}
}

// keepWritable asks that decimals have no more places than the visible ones, and timestamps no part of a second.
func (q *session) keepWritable(amounts []cell) {
	var multiples []circuit.Bit
	for _, c := range amounts {
		unit := q.p.s.survey.Profile(c.column()).Unit
		if base := c.column().Declared().Type.Base; base == model.BaseDecimal || base == model.BaseTimestamp {
			const firstSpareTag = 1 << 28 // far above those of the cells
			weight, _ := unit.Neg().Number()
			multiples = append(multiples, q.p.gates.Linear([]circuit.Addend{
				{If: circuit.True, Var: q.p.symbolic.Variable(c.value), Weight: model.Int(1)},
				{If: circuit.True, Var: circuit.NewVar(arith.Integer, firstSpareTag+c.value.UnknownNumber()), Weight: weight},
			}, model.OpEq))
		}
	}
	q.keep(q.p.gates.And(multiples...))
}

// compare returns whether an amount, unless it is null, stands in a relation to a number.
func (q *session) compare(c cell, op model.Op, to arith.Rat) circuit.Bit {
	v := q.p.s.survey.Profile(c.column()).ValueAt(to)
	return q.p.gates.Or(q.p.symbolic.Compare(model.OpEq, c.value, model.Null), q.p.symbolic.Compare(op, c.value, v))
}

// keepNear asks that all amounts be above zero if the visible ones are, and within the visible range,
// and then as near to their drawn values as all can be at once. So they share what a total lacks.
func (q *session) keepNear(amounts []cell) {
	all := func(each func(c cell, profile *believable.Profile) circuit.Bit) circuit.Bit {
		bits := lists.Map(amounts, func(c cell) circuit.Bit { return each(c, q.p.s.survey.Profile(c.column())) })
		return q.p.gates.And(bits...)
	}
	between := func(c cell, low, high arith.Rat) circuit.Bit {
		return q.p.gates.And(q.compare(c, model.OpGe, low), q.compare(c, model.OpLe, high))
	}
	for _, op := range []model.Op{model.OpGe, model.OpGt} {
		q.keep(all(func(c cell, profile *believable.Profile) circuit.Bit {
			return q.p.gates.Or(circuit.Const(!op.Accepts(profile.Low.Sign())), q.compare(c, op, arith.Rat{}))
		}))
	}
	q.keep(all(func(c cell, profile *believable.Profile) circuit.Bit { return between(c, profile.Low, profile.High) }))
	for steps := int64(1); steps < 1<<60 && q.w.going(); steps *= 4 {
		near := all(func(c cell, profile *believable.Profile) circuit.Bit {
			middle, reach := profile.Ordinal(c.drawn()), profile.Stride().Mul(arith.Int(steps))
			return between(c, middle.Sub(reach), middle.Add(reach))
		})
		if q.keep(near) {
			return
		}
	}
}

// drawWithinRange gives an amount a random value among those that are left to it, a round one if it can.
func (q *session) drawWithinRange(c cell) {
	profile, variable := q.p.s.survey.Profile(c.column()), q.encoder.Var(q.p.symbolic.Variable(c.value))
	if !q.keep(q.p.symbolic.Compare(model.OpNe, c.value, model.Null)) {
		return
	}
	r, err := q.solver.Range(q.w.ctx, nil, variable)
	q.w.fail(err)
	if err != nil || r.Exact() {
		return
	}
	var target arith.Rat
	for try, grain := range []arith.Rat{profile.Grain, profile.Grain, profile.Unit} {
		target = believable.DrawBetween(c.row.Rand.With(c.place).With(try), r.Min.Value, r.Max.Value, grain)
		if q.keep(q.compare(c, model.OpEq, target)) {
			return
		}
	}
	above := q.lits([]circuit.Bit{q.compare(c, model.OpGe, target)})[0]
	_, least, err := q.solver.Minimize(q.w.ctx, above, []arith.Term{{Weight: arith.Int(1), Var: variable}})
	q.w.fail(err)
	q.keep(q.compare(c, model.OpEq, least.Value))
}
