package ground

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Symbolic builds gates for formulas over the stored rows and some [Unknowns].
//
// A variable may be bound to an unknown value, and a row matches an unknown under
// a guard: the gate that says that the two are equal. An instance whose binding holds
// unknowns stands for the instance that their values make of it.
//
// The gates mean what they should only together with [Symbolic.Axioms]. The inputs that
// a Symbolic makes have negative tags. It serves one goroutine, until the database or
// the world changes.
type Symbolic struct {
	ev     *evaluator
	terms  *terms
	seeds  map[*occurrence]*scan
	walker circuit.Walker
	uses   []circuit.Use
	vars   []circuit.Var
}

// Symbolic returns a builder of gates, for a world that gives the truth of the stored
// rows and of the unknown ones.
func (g *Grounder) Symbolic(ctx context.Context, gates *circuit.Circuit, unknowns *Unknowns, world World) *Symbolic {
	ev := g.Builder(ctx, gates, world).ev
	ev.terms = newTerms(unknowns, gates, g.db.Values)
	ev.indexes = make([][]knownIndex, len(g.db.Relations))
	return &Symbolic{ev: ev, terms: ev.terms, seeds: map[*occurrence]*scan{}}
}

// Formula returns a rule that is no constraint of the database, for a Symbolic to
// build. The body is range-restricted once vars are bound, and place names it in errors.
func (g *Grounder) Formula(place string, vars []*model.Var, body *model.Expr) *Rule {
	return g.newRule(&model.Constraint{Vars: vars, Body: body}, place)
}

// Reset empties the circuit, and readies the builder for another world. Bindings
// from before are void, unless they hold only known values and cells.
func (s *Symbolic) Reset() {
	s.ev.forget()
	s.ev.gates.Reset()
	s.terms.reset()
}

// Forget readies the builder for another world, and keeps the circuit and the cells.
func (s *Symbolic) Forget() { s.ev.forget() }

// Remembers reports whether the builder has kept results since the last Reset, so that
// it may answer without asking the world about every row again.
func (s *Symbolic) Remembers() bool { return len(s.ev.memos) > 0 }

// Build returns the truth of an instance.
func (s *Symbolic) Build(instance Instance) (circuit.Bit, error) {
	body, err := instance.Rule.guardedBody()
	if err != nil {
		return circuit.False, err
	}
	s.ev.begin(instance.Rule.slots, instance.Rule.place)
	copy(s.ev.env, instance.Binding)
	holds := body.truth(s.ev, circuit.True)
	for i, v := range instance.Rule.Vars {
		if v.Range != nil && instance.Binding[i].IsUnknown() {
			holds = s.ev.gates.Or(holds, ^s.terms.within(instance.Binding[i], v.Range))
		}
	}
	return holds, s.ev.err
}

// All yields the instances of a rule that may be false, each with a gate that is true
// only if it is. The rule is broken exactly when one of those gates is true. An instance
// may come more than once. Its binding is valid until yield returns, which must not
// call Build, All or Touching, and returns false to stop.
func (s *Symbolic) All(r *Rule, yield func(instance Instance, fails circuit.Bit) bool) error {
	p, err := r.guardedSearch()
	if err != nil {
		return err
	}
	s.ev.begin(r.slots, r.place)
	s.ev.emit = func(guard truth) bool { return !yield(Instance{r, s.ev.env[:len(r.Vars)]}, guard) }
	p.first.run(s.ev, circuit.True)
	return s.ev.err
}

// Touching yields, as All does, instances of a rule that a row, stored or unknown, may
// bear on. If the instances of all the unknown rows hold, the rule can be broken only by an
// instance that does not depend on any of them.
func (s *Symbolic) Touching(r *Rule, t *model.Table, row model.Row, yield func(Instance) bool) error {
	if len(r.derived) > 0 && slices.Contains(r.stored, t.Relation) {
		return r.refuseRecursion()
	}
	for _, o := range r.occurrences {
		if o.atom.Relation != t.Relation || !o.fits(t, row) {
			continue
		}
		seed := s.seeds[o]
		if seed == nil {
			var err error
			seed, err = o.guardedSeed(s.terms.unknowns)
			if err != nil {
				return err
			}
			s.seeds[o] = seed
		}
		s.ev.begin(r.slots, r.place)
		s.ev.emit = func(truth) bool { return !yield(Instance{r, s.ev.env[:len(r.Vars)]}) }
		if seed.visitGuarded(s.ev, t, row, nil, circuit.True) {
			break
		}
	}
	return s.ev.err
}

// Compare returns whether two values of one kind, known or not, stand in a relation,
// as a formula would have it.
func (s *Symbolic) Compare(op model.Op, a, b model.Value) circuit.Bit {
	return s.terms.compare(op, a, b)
}

// Variable returns the variable of a cell that is a number, a date or a timestamp. It
// holds the cell's [model.Dictionary.Ordinal], and means nothing where the cell is null.
func (s *Symbolic) Variable(cell model.Value) circuit.Var { return s.terms.cell(cell).variable }

// Axioms returns gates that must be true: they keep each cell within its type, and give
// comparisons of text their meaning. Each call returns those that the gates built since
// the last call need, so call it between building and solving.
func (s *Symbolic) Axioms() []circuit.Bit { return s.terms.takeAxioms() }

// Cells appends to list the cells that a gate depends on, sorted and each once.
func (s *Symbolic) Cells(list []model.Value, b circuit.Bit) []model.Value {
	from := len(list)
	list = s.appendCells(list, b)
	slices.Sort(list[from:])
	return list[:from+len(slices.Compact(list[from:]))]
}

func (s *Symbolic) appendCells(list []model.Value, b circuit.Bit) []model.Value {
	if len(s.terms.inputs) > 0 {
		s.uses = s.walker.Uses(s.uses[:0], s.ev.gates, b)
		for _, use := range s.uses {
			if use.Tag < 0 {
				list = s.terms.appendCellsOfInput(list, use.Tag)
			}
		}
	}
	s.vars = s.walker.Vars(s.vars[:0], s.ev.gates, b)
	for _, v := range s.vars {
		if owner := model.Unknown(v.Tag()); isCell(owner) {
			list = append(list, owner)
		}
	}
	return list
}

// Value returns what a cell comes to at a point that satisfies the axioms. A cell that
// no gate reads gets some value of its type. The value is not exact if it had to be
// rounded, as a third is. Nor is a time outside the years 0 to 9999, which is given as null.
func (s *Symbolic) Value(cell model.Value, at circuit.Point) (value model.Value, exact bool) {
	const places = 6
	column, state := s.terms.unknowns.Column(cell), s.terms.cells[cell]
	kind, values := column.Type.Base.Kind(), s.ev.values
	var ordinal arith.Rat
	switch {
	case state == nil && column.Type.Domain != nil:
		return column.Type.Domain.At(0), true
	case state != nil && s.terms.holds(state.null, at):
		return model.Null, true
	case kind == model.KindText:
		value, _ = s.terms.texts.read(cell, at)
		return value, true
	case state == nil:
	case kind != model.KindBool:
		ordinal = at.Value(state.variable)
	case s.terms.holds(state.flag, at):
		ordinal = arith.Int(1)
	}
	n, finite := ordinal.Number()
	if !finite {
		n = ordinal.RoundDown(places)
	}
	value, exact = values.FromOrdinal(kind, n)
	return value, exact && finite
}

// IsFresh reports whether a cell of text differs, at a point, from every text that was
// compared with an unknown. Endlessly many others would then do as well as its Value.
func (s *Symbolic) IsFresh(cell model.Value, at circuit.Point) bool {
	column, state := s.terms.unknowns.Column(cell), s.terms.cells[cell]
	if column.Type != (model.Type{Base: model.BaseString}) || state != nil && s.terms.holds(state.null, at) {
		return false
	}
	_, fresh := s.terms.texts.read(cell, at)
	return fresh
}

// Use brings a cell into play, so that the next axioms speak of it even if no gate does.
func (s *Symbolic) Use(cell model.Value) { s.terms.cell(cell) }

// Fresh is IsFresh as a gate, for a cell in play. Nothing may have been built since the last
// call of Axioms.
func (s *Symbolic) Fresh(cell model.Value) circuit.Bit {
	if s.terms.unknowns.Column(cell).Type != (model.Type{Base: model.BaseString}) {
		return circuit.False
	}
	return s.ev.gates.And(^s.terms.null(cell), s.terms.texts.fresh(cell))
}
