package deduce

import (
	"slices"
	"time"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A secret is a declared one with its answers in the truth.
type secret struct {
	*model.Secret
	ask *ground.Rule
	// near, with a Value, says that some row fits the first atom with a value between two more
	// variables, which follow those of the answer.
	near  *ground.Rule
	value int // the place of Value among the variables
	// fits, with a Value, takes an answer and then a row. It says that the row has the arguments that
	// the first atom works out from the answer, as in Pay(i + 1, a). It is nil if there are none.
	fits *ground.Rule

	answered bool // it has an answer, though perhaps none that is kept from anyone
	count    int
	answers  []model.Value // those that may be kept from someone, end to end
}

func (s *secret) answer(i int) []model.Value {
	width := len(s.Ask.Vars)
	return s.answers[i*width:][:width:width]
}

// declareSecrets returns the secrets, with no answers yet.
func (d *Deducer) declareSecrets() []*secret {
	g := d.checker.Ground
	var secrets []*secret
	for _, declared := range d.db.Policy.Secrets {
		place := "secret " + model.Quote(declared.Name)
		s := &secret{Secret: declared, ask: g.Formula(place, declared.Ask.Vars, declared.Ask.Body)}
		s.ask.Name = declared.Name
		if s.Value != nil {
			near := declared.Near()
			s.near, s.value = g.Formula(place, near.Vars, near.Body), slices.Index(s.Ask.Vars, s.Value)
			s.fits = s.computedArguments(g)
		}
		secrets = append(secrets, s)
	}
	return secrets
}

// computedArguments returns the rule for the field fits.
func (s *secret) computedArguments(g *ground.Grounder) *ground.Rule {
	if !slices.ContainsFunc(s.Atom.Args, (*model.Expr).IsComputed) {
		return nil
	}
	row, _ := model.NewAtom(s.Atom.Relation)
	equalities, _ := s.Fits(row)
	return g.Formula(s.ask.Place(), slices.Concat(s.Ask.Vars, row), model.Apply(model.OpAnd, append(equalities, model.Apply(model.OpTrue))...))
}

// findAnswers asks for each secret in the truth.
func (d *Deducer) findAnswers() error {
	if d.secrets != nil {
		return nil
	}
	defer d.checker.Stats.Time(stats.Ground)()
	g, secrets := d.checker.Ground, d.declareSecrets()
	for _, s := range secrets {
		world, skipsPublic := g.WorldAt(d.truth), s.Level == model.NoLabel && isMonotone(s.Ask.Body)
		if skipsPublic {
			world = d.publicOrTrue
		}
		err := g.EachAnswer(d.ctx, s.ask.Place(), s.Ask, world, func(answer []model.Value, holds circuit.Bit) {
			s.answered = true
			if !skipsPublic || holds != circuit.True {
				s.count, s.answers = s.count+1, append(s.answers, answer...)
			}
		})
		if err != nil {
			return err
		}
	}
	d.secrets = secrets
	return nil
}

// publicOrTrue is two worlds as a mask. The lowest bit is the truth, and the others hold just the
// facts that are true for everyone. If a monotone query has an answer there, it is kept from nobody.
func (d *Deducer) publicOrTrue(t *model.Table, row model.Row) circuit.Bit {
	if level, plain := t.Plain(row); plain && level == d.db.Lattice.Bottom() {
		return circuit.True
	}
	return circuit.Const(d.db.True(t, row, d.truth)) & 1
}

// isMonotone reports whether a formula plainly stays true as facts are added.
func isMonotone(e *model.Expr) bool {
	if e.Op == model.OpAnd || e.Op == model.OpOr || e.Op == model.OpExists {
		return !slices.ContainsFunc(e.Args, func(arg *model.Expr) bool { return !isMonotone(arg) })
	}
	for part := range e.All() {
		if part.Op.IsAggregate() || part.Op == model.OpAtom && (part != e || e.Relation.Definition != nil) {
			return false
		}
	}
	return true
}

// margin returns the lowest and the highest value that count as the true one.
func (d *Deducer) margin(s *secret, answer []model.Value) (low, high model.Value) {
	truth, values := answer[s.value], d.db.Values
	if truth == model.Null || s.Within.Amount.Sign() == 0 {
		return truth, truth
	}
	middle := values.Ordinal(truth)
	distance := s.Within.Around(middle)
	if truth.Kind() == model.KindNumber {
		return values.NumberValue(middle.Sub(distance)), values.NumberValue(middle.Add(distance))
	}
	distance = arith.FromNumber(distance).RoundDown(0)
	low, ok := values.FromOrdinal(truth.Kind(), middle.Sub(distance))
	if !ok {
		low = model.Date(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC))
	}
	high, ok = values.FromOrdinal(truth.Kind(), middle.Add(distance))
	if !ok {
		high = model.Date(time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC))
	}
	return low, high
}

// told returns the instance that is true where a reader's world tells an answer.
func (w *worker) told(s *secret, answer []model.Value) ground.Instance {
	if s.Value == nil {
		return ground.Instance{Rule: s.ask, Binding: answer}
	}
	low, high := w.d.margin(s, answer)
	from := len(w.values)
	w.values = append(append(w.values, answer...), low, high)
	return ground.Instance{Rule: s.near, Binding: slices.Clip(w.values[from:])}
}

// soleBlank returns the blank with the name that an answer gives the first atom, if telling the
// answer reads no other atom. Where that blank exists, its group decides the answer.
func (d *Deducer) soleBlank(s *secret, answer []model.Value) (blank.ID, bool) {
	if s.Value == nil && s.Ask.Body != s.Atom || s.Atom.Relation.Withheld == nil {
		return 0, false
	}
	return d.blanks.Named(model.Fact{Relation: s.Atom.Relation, Values: s.appendPattern(make([]model.Value, 0, 8), s.Atom, answer)})
}

// appendPattern appends to an empty list the arguments of an atom of the secret, with the values of
// an answer, and _ where that gives none.
func (s *secret) appendPattern(pattern []model.Value, atom *model.Expr, answer []model.Value) []model.Value {
	for i, arg := range atom.Args {
		pattern = append(pattern, model.Wildcard)
		if arg.Op == model.OpConst {
			pattern[i] = arg.Value
		} else if place := slices.Index(s.Ask.Vars, arg.Var); arg.Op == model.OpVar && place >= 0 {
			pattern[i] = answer[place]
		}
	}
	return pattern
}

// factsLike returns the facts of the world at a label that fit a pattern, sorted.
func (d *Deducer) factsLike(r *model.Relation, pattern []model.Value, at model.Label) []model.Ref {
	if r.Definition != nil {
		return nil
	}
	t := d.db.Table(r)
	var refs []model.Ref
	for _, row := range t.Matching(pattern) {
		if d.db.True(t, row, at) {
			refs = append(refs, t.Ref(row))
		}
	}
	slices.SortFunc(refs, d.db.CompareRefs)
	return refs
}

// ownCells returns the blank cells at the worker's label behind which the value of an answer lies.
func (w *worker) ownCells(s *secret, answer []model.Value) ([]model.Value, error) {
	d := w.d
	var cells []model.Value
	for _, ref := range d.factsLike(s.Atom.Relation, s.appendPattern(nil, s.Atom, answer), d.truth) {
		fact := d.db.FactOf(ref)
		fits, err := w.hasComputedArguments(s, answer, fact)
		if err != nil {
			return nil, err
		}
		if id, ok := d.blanks.Named(fact); fits && ok && w.reader.Exists(id) {
			if cell := d.blanks.Row(id).Values[s.Column]; cell.IsUnknown() {
				cells = append(cells, cell)
			}
		}
	}
	return cells, nil
}

// hasComputedArguments reports whether a fact has the arguments that the first atom works out from an
// answer, in the truth.
func (w *worker) hasComputedArguments(s *secret, answer []model.Value, fact model.Fact) (bool, error) {
	if s.fits == nil {
		return true, nil
	}
	w.truthReader.Begin(w.d.truth)
	fits, err := w.truthReader.Build(ground.Instance{Rule: s.fits, Binding: slices.Concat(answer, fact.Values)})
	return fits == circuit.True, err
}

// A claim is one way in which an answer can be disclosed. It is, if always is true in every
// filling and sometimes is true in one.
type claim struct {
	always, sometimes circuit.Bit
	support           []blank.ID
}

// claims returns the ways in which an answer can be disclosed at the worker's label, and grounds
// their groups. With each-side, it is enough that a cell's highest or lowest value is near.
func (w *worker) claims(s *secret, answer []model.Value) ([]claim, error) {
	told, err := w.reader.Build(w.told(s, answer))
	if err != nil {
		return nil, err
	}
	claims := []claim{{always: told, sometimes: circuit.True}}
	if s.EachSide && answer[s.value] != model.Null {
		cells, err := w.ownCells(s, answer)
		if err != nil {
			return nil, err
		}
		low, high := w.d.margin(s, answer)
		compare := w.reader.Symbolic.Compare
		for _, cell := range cells {
			claims = append(claims,
				claim{always: ^compare(model.OpGt, cell, high), sometimes: compare(model.OpGe, cell, low)},
				claim{always: ^compare(model.OpLt, cell, low), sometimes: compare(model.OpLe, cell, high)})
		}
	}
	for i := range claims {
		claims[i].support, err = w.addGroupsOf(claims[i].always)
		if err != nil {
			return nil, err
		}
	}
	return claims, nil
}

// stands reports whether a claim is true. If a filling refutes it, refuted sees that filling. The
// blanks of a group with no filling disclose nothing.
func (p *problem) stands(c claim, refuted func(circuit.Point)) (bool, error) {
	if len(c.support) > 0 && !slices.ContainsFunc(c.support, func(id blank.ID) bool { return !p.w.hasNoFilling(id) }) {
		return false, nil
	}
	filling, found, err := p.fill(^c.always)
	if found {
		refuted(filling)
	}
	if found || err != nil {
		return false, err
	}
	if c.sometimes == circuit.True {
		return true, nil
	}
	return p.possible(c.sometimes)
}
