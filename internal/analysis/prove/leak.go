package prove

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A claim is one way in which a database is not secure: something is so in every filling.
type claim struct {
	chosen circuit.Bit
	always func(*filling) circuit.Bit
	// uninformed makes it speak of all consistent fillings, and not just of those that follow the policy.
	uninformed bool
}

// A leakSearch holds the claims on a reader.
type leakSearch struct {
	problem *problem
	reader  *reader
	claims  []claim
	free    *filling // its cells may take any values
	// consistent says that free satisfies the constraints, and possible that it follows the policy too.
	consistent, possible circuit.Bit
}

// askForLeak requires a database that follows the policy, and is not secure.
func askForLeak(q *problem) *reader {
	r := newReader(q)
	s, truthful := &leakSearch{problem: q, reader: r}, r.fill(func(b blank) model.Fact { return b.row.cells })
	for _, rule := range q.prover.rules {
		if !r.readsBlanks(rule.reads) {
			q.cases = append(q.cases, r.seesBroken(rule, truthful, q.usesFirstRows))
		}
	}
	if len(r.blanks) > 0 {
		s.free = r.fill(blank.pattern)
		s.consistent = r.consistent(s.free)
		s.possible = q.gates.And(s.consistent, r.followsPolicy(s.free))
		s.addClaim(circuit.True, claim{always: func(*filling) circuit.Bit { return circuit.False }}) // there is no filling
		q.cases = append(q.cases, s.someChosen(0))
	}
	for _, secret := range q.prover.secrets {
		first := len(s.claims)
		s.addDisclosures(secret)
		q.cases = append(q.cases, s.someChosen(first))
	}
	q.require(q.gates.Or(q.cases...))
	s.standAgainst(truthful, circuit.True)
	if s.free != nil {
		q.refine = newRefiner(s).refine
	}
	q.require(r.label.Valid())
	return r
}

// addClaim adds a claim that can be chosen only where given is true.
func (s *leakSearch) addClaim(given circuit.Bit, c claim) {
	if given != circuit.False {
		c.chosen = s.problem.newInput()
		s.problem.require(s.problem.implies(c.chosen, given))
		s.claims = append(s.claims, c)
	}
}

// someChosen returns whether one of the claims from some number on is chosen.
func (s *leakSearch) someChosen(first int) circuit.Bit {
	return s.problem.gates.Or(lists.Map(s.claims[first:], func(c claim) circuit.Bit { return c.chosen })...)
}

// standAgainst requires that one filling does not refute a chosen claim. It counts where
// wellTyped is true.
func (s *leakSearch) standAgainst(f *filling, wellTyped circuit.Bit) {
	q := s.problem
	consistent := q.gates.And(wellTyped, s.reader.consistent(f))
	possible := q.gates.And(consistent, s.reader.followsPolicy(f))
	for _, c := range s.claims {
		q.require(q.implies(c.chosen, ^q.refutes(f, c, consistent, possible)))
	}
}

// refutes returns whether a filling refutes a claim, given whether it is consistent and whether
// it follows the policy too.
func (q *problem) refutes(f *filling, c claim, consistent, possible circuit.Bit) circuit.Bit {
	if c.uninformed {
		return q.gates.And(consistent, ^c.always(f))
	}
	return q.gates.And(possible, ^c.always(f))
}

// mayLearn is false if the form of a secret shows that it is never disclosed.
func (r *reader) mayLearn(secret *secret) bool {
	declared := secret.declared
	switch {
	case declared.Value != nil:
		return true
	case declared.Level == model.NoLabel: // it is kept from just those whose visible rows do not tell it
		return r.readsBlanks(secret.reads)
	case declared.Atom.HasTotal(): // the reader's total may differ from the true one, and fit a row that is not hidden
		return true
	}
	// If an answer needs a row that fits the first atom, the secret itself hides that row.
	needsAtom := slices.Contains(ground.Conjuncts(declared.Ask.Body, true), ground.Literal{Expr: declared.Atom, Want: true})
	return !needsAtom || declared.Atom.Relation.Definition != nil || r.readsBlanks([]*model.Relation{declared.Atom.Relation})
}

// addDisclosures adds the claims that an answer of a secret is disclosed.
func (s *leakSearch) addDisclosures(secret *secret) {
	q, declared := s.problem, secret.declared
	if !s.reader.mayLearn(secret) {
		return
	}
	for _, instance := range q.falseInstances(secret.denial, q.truth) {
		answer := instance.binding
		var allowed circuit.Bit
		if declared.Level == model.NoLabel {
			allowed = q.evaluate(secret.ask, s.reader.visible, answer)
		} else {
			allowed = s.reader.sees(declared.Level)
		}
		kept := q.gates.And(instance.fails, ^allowed)
		s.addClaim(kept, claim{always: func(f *filling) circuit.Bit { return q.evaluate(secret.tells, f.world, answer) }})
		if declared.EachSide {
			s.addSides(secret, answer, kept)
		}
	}
}

// addSides adds the claims that the highest or the lowest possible value of an answer's blank is
// within the margin: no filling passes that end of it, and some filling reaches the other end.
func (s *leakSearch) addSides(secret *secret, answer []model.Value, kept circuit.Bit) {
	q, declared := s.problem, secret.declared
	truth := answer[slices.Index(declared.Ask.Vars, declared.Value)]
	for i, b := range s.reader.blanks {
		if b.row.cells.Relation != declared.Atom.Relation || !slices.Contains(b.withheld(), declared.Column) {
			continue
		}
		var hides []circuit.Bit
		for _, row := range q.rows[b.row.ref.Relation] {
			hides = append(hides, q.gates.And(row.exists, q.sameName(row, b.row), q.evaluate(secret.fits, q.truth, answer, row.cells.Values)))
		}
		compare := func(side *ground.Rule, f *filling) circuit.Bit {
			return q.evaluate(side, q.truth, answer, f.rows[i].Values[declared.Column:][:1])
		}
		given := q.gates.And(kept, b.exists, q.gates.Or(hides...),
			^q.equal(truth, model.Null), ^q.equal(s.free.rows[i].Values[declared.Column], model.Null))
		for _, sides := range [][2]*ground.Rule{{secret.notAbove, secret.notBelow}, {secret.notBelow, secret.notAbove}} {
			reaches, always := q.gates.And(given, compare(sides[1], s.free)), func(f *filling) circuit.Bit { return compare(sides[0], f) }
			s.addClaim(q.gates.And(reaches, s.possible), claim{always: always})
			// What check finds counts too. Unlike other claims, this one does not follow from the one above.
			s.addClaim(q.gates.And(reaches, s.consistent, ^s.possible), claim{always: always, uninformed: true})
		}
	}
}
