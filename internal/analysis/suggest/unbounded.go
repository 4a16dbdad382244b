package suggest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// Bounds on a problem for Z3. Its effort is counted in its own steps, so that an answer
// does not depend on the speed of the machine.
const (
	mostTemplates  = 100
	mostSteps      = 500_000
	mostEffort     = 1_000_000
	mostCollisions = 24
)

// A numberSearch has Z3 choose among rows whose numbers are unbounded.
type numberSearch struct {
	*search
	translator *translator
	rows       []*openRow
	problem    strings.Builder
	// whole says that the problem leaves out no story, so that its failure is a proof.
	whole   bool
	child   *smt.Child // nil once it has given up
	bounded context.Context
	dropped []model.Ref // by the last solution
}

// An openRow is a row for Z3 to complete.
type openRow struct {
	pattern model.Fact // with a wildcard for each unknown
	draft   *draft     // that it comes from, if any
	template
	unknowns []unknown
}

// An unknown is one number of a row: a whole count of its column's units.
type unknown struct {
	*look
	name string
}

// unbounded has Z3 propose rows, and then solves with those among the candidates. With no
// story, it reports whether that is a proof.
func (x *search) unbounded() (found *story, proved bool) {
	n := &numberSearch{search: x}
	if !n.gather() || !n.translate() {
		return nil, false
	}
	defer x.Stats.Time(stats.Solve)()
	child, err := smt.Start(x.ctx)
	if x.fail(err); err != nil {
		return nil, false
	}
	defer child.Close()
	bounded, cancel := context.WithTimeout(x.ctx, patience)
	defer cancel()
	n.child, n.bounded = child, bounded
	if facts, sat := n.propose(); sat {
		x.bundle(facts, n.dropped)
		return x.solve(), false
	}
	// Between two multiples of a unit lie other decimals.
	return nil, n.whole && !n.check(n.script(false)) && n.whole
}

// gather lists all rows that could be, or else those of the sketches. It reports whether any has an unknown.
func (n *numberSearch) gather() bool {
	patterns, listed := n.space(mostTemplates)
	n.whole = listed && n.dropAll() && n.unspent()
	for _, pattern := range patterns {
		n.rows = append(n.rows, &openRow{pattern: pattern})
	}
	const perSource = 4
	taken := map[ground.Key]int{}
	for _, k := range n.drawn {
		if listed || len(n.rows)+len(k.rows) > mostTemplates || taken[k.source.Key()] == perSource {
			continue
		}
		taken[k.source.Key()]++
		for _, d := range k.rows {
			row := &openRow{pattern: d.fact(), draft: d}
			for place, c := range d.cells {
				if r := n.role(column{d.relation, place}); c.free && c.value.Kind() == model.KindNumber && !r.unique && r.parents == nil && r.rules != nil {
					row.pattern.Values[place] = model.Wildcard
				}
			}
			n.rows = append(n.rows, row)
		}
	}
	return slices.ContainsFunc(n.rows, func(r *openRow) bool { return isPattern(r.pattern) })
}

func (n *numberSearch) assert(c claim) { n.problem.WriteString("(assert " + string(c) + ")\n") }

// translate writes the problem, and reports whether it is small enough.
func (n *numberSearch) translate() bool {
	t := &translator{site: n.site, templates: map[*model.Relation][]template{}, stays: map[model.Ref]claim{}, fuel: mostSteps}
	n.translator = t
	for i, row := range n.rows {
		n.declare(row, fmt.Sprint("row", i))
	}
	for i, ref := range n.droppable {
		t.stays[ref] = claim(fmt.Sprint("stays", i))
		fmt.Fprintf(&n.problem, "(declare-const %s Bool)\n", t.stays[ref])
	}
	relations, rules := n.reach()
	for _, relation := range relations {
		n.assert(claim(apply("<=", tally(n.drops(relation)), tally(n.inventions(relation)))))
	}
	n.suppose(nil)
	for _, rule := range rules {
		t.each(rule.Vars, rule.Body, false, terms{}, func(in terms, fails claim) {
			if n.concerns(rule, in.of(rule.Vars)) {
				n.assert(fails.not())
			}
		})
	}
	n.whole = n.whole && !t.inexact
	return t.fuel >= 0 && n.going()
}

func (n *numberSearch) declare(row *openRow, name string) {
	relation := row.pattern.Relation
	row.template = template{termsOf(row.pattern), claim(name)}
	fmt.Fprintf(&n.problem, "(declare-const %s Bool)\n", name)
	for place, v := range row.pattern.Values {
		if v != model.Wildcard {
			continue
		}
		u := unknown{n.look(column{relation, place}), fmt.Sprint(name, "cell", place)}
		row.unknowns = append(row.unknowns, u)
		row.cells[place] = term{text: fmt.Sprintf("(/ %s %d.0)", u.name, model.Int(1).Scaled(u.scale))}
		n.assert(n.translator.within(row.cells[place], u.declared().Type.Domain))
	}
	n.translator.templates[relation] = append(n.translator.templates[relation], row.template)
}

// concerns reports whether an instance must hold: all but the other leaks must.
func (n *numberSearch) concerns(rule *ground.Rule, binding []term) bool {
	instance := ground.Instance{Rule: rule}
	for _, x := range binding {
		if x.text != "" {
			return true
		}
		instance.Binding = append(instance.Binding, x.value)
	}
	return slices.ContainsFunc(n.leaks, func(i ground.Instance) bool { return i.Key() == instance.Key() }) ||
		len(n.guarded([]ground.Instance{instance})) > 0
}

// drops returns whether each truth is dropped, of one relation or, with nil, of all.
func (n *numberSearch) drops(relation *model.Relation) (claims []claim) {
	for _, ref := range n.droppable {
		if n.cost(ref) == dropsTruth && (relation == nil || n.DB.TableOf(ref).Relation == relation) {
			claims = append(claims, n.translator.stays[ref].not())
		}
	}
	return claims
}

// inventions returns whether each row is present, of one relation or, with nil, of all.
func (n *numberSearch) inventions(relation *model.Relation) (claims []claim) {
	for _, row := range n.rows {
		if relation == nil || row.pattern.Relation == relation {
			claims = append(claims, row.present)
		}
	}
	return claims
}

// tally returns the term for how many claims hold.
func tally(claims []claim) string {
	addends := []string{"0", "0"}
	for _, c := range claims {
		addends = append(addends, apply("ite", string(c), "1", "0"))
	}
	return apply("+", addends...)
}

// script starts Z3 afresh on the problem. Off the grid, a decimal may have any number of places.
func (n *numberSearch) script(onGrid bool) string {
	text := fmt.Sprintf("(reset)(set-option :produce-models true)(set-option :rlimit %d)\n", mostEffort)
	for _, row := range n.rows {
		for _, u := range row.unknowns {
			text += fmt.Sprintf("(declare-const %[1]sunits Int)(declare-const %[1]s Real)\n", u.name)
			if onGrid || u.declared().Type.Base == model.BaseInt {
				text += fmt.Sprintf("(assert (= %[1]s (to_real %[1]sunits)))\n", u.name)
			}
		}
	}
	return text + n.problem.String()
}

// check sends some commands, and reports whether the problem can then be solved. Once Z3 has
// given up, nothing can, and nothing is proved.
func (n *numberSearch) check(commands string) bool {
	if n.child == nil {
		return false
	}
	n.Stats.Count(stats.SolverCalls, 1)
	sat, err := n.child.Check(n.bounded, commands+"(check-sat)")
	n.endOn(err)
	return sat
}

// endOn ends the search at an error. That Z3 gives up, or runs out of time, is no failure of the run.
func (n *numberSearch) endOn(err error) {
	switch {
	case err == nil:
		return
	case n.bounded.Err() != nil && n.going():
		n.chooser.gaveUp = true
	case !errors.Is(err, smt.ErrUnknown):
		n.fail(err)
	}
	n.child, n.whole = nil, false
}

// prefer adds a claim to the problem, unless that leaves no solution.
func (n *numberSearch) prefer(c claim) bool {
	if n.check("(push 1)(assert " + string(c) + ")") {
		return true
	}
	n.check("(pop 1)")
	return false
}

// propose returns few and plausible rows that solve the problem. Z3 hears of a hidden value
// only after it has hit on it.
func (n *numberSearch) propose() (facts []model.Fact, sat bool) {
	for range mostCollisions {
		if !n.check(n.script(true)) {
			return nil, false
		}
		for _, claims := range [][]claim{n.drops(nil), n.inventions(nil)} {
			for most := 0; most < len(claims) && !n.prefer(claim(apply("<=", tally(claims), fmt.Sprint(most)))); most++ {
				continue
			}
		}
		n.dropped = nil
		for _, ref := range slices.Backward(n.droppable) {
			if !n.prefer(n.translator.stays[ref]) {
				n.dropped = append(n.dropped, ref)
			}
		}
		var present []*openRow
		for _, row := range slices.Backward(n.rows) {
			if !n.prefer(row.present.not()) {
				present = append(present, row)
				n.pin(row)
			}
		}
		clean := true
		facts = nil
		for _, row := range present {
			fact := n.read(row)
			facts, clean = append(facts, fact), n.child != nil && n.avoid(row, fact) && clean
		}
		if clean {
			return facts, n.child != nil
		}
	}
	n.whole = false
	return nil, false
}

// pin gives the numbers of a row values like the visible ones, as far as the rules allow.
func (n *numberSearch) pin(row *openRow) {
	const tries = 3
	t := n.translator
	for _, u := range row.unknowns {
		x, bounds := row.cells[u.place], n.role(u.column).constants
		low, high := u.span(bounds)
		within := allOf(t.compare(model.OpGe, x, term{value: u.value(low)}), t.compare(model.OpLe, x, term{value: u.value(high)}))
		if !n.prefer(within) && !u.signed() {
			n.prefer(t.compare(model.OpGt, x, term{text: "0.0"}))
		}
		d := n.seed.about(n.DB.Values.ShowFact(row.pattern)).about(u.name)
		for try := 0; try < tries && !n.prefer(t.compare(model.OpEq, x, term{value: u.plausible(d.with(try), bounds)})); try++ {
			continue
		}
	}
}

// read returns a row with the numbers of the last solution.
func (n *numberSearch) read(row *openRow) model.Fact {
	fact := model.Fact{Relation: row.pattern.Relation, Values: slices.Clone(row.pattern.Values)}
	for _, u := range row.unknowns {
		if n.child == nil {
			break
		}
		replies, err := n.child.Values(n.bounded, []string{u.name + "units"})
		if n.endOn(err); err != nil {
			break
		}
		units, err := replies[0].Int()
		if n.fail(err); err == nil {
			fact.Values[u.place] = u.value(units)
		}
	}
	return fact
}

// avoid rules a row's numbers out if they make a stored fact or tell a secret, and reports
// whether they were clean.
func (n *numberSearch) avoid(row *openRow, fact model.Fact) bool {
	t, clean := n.translator, n.inventable(n.DB.RefOf(fact))
	for _, other := range t.templates[fact.Relation] {
		if !clean {
			n.assert(allOf(other.present, t.same(termsOf(fact), other.cells)).not())
		}
	}
	d := row.draft
	if d == nil {
		d = &draft{relation: fact.Relation, secret: n.secret(row.pattern)}
	}
	for _, u := range row.unknowns {
		if v := fact.Values[u.place]; clean && n.tells(&cell{home: u.column, draft: d}, v) {
			n.assert(allOf(row.present, t.compare(model.OpEq, row.cells[u.place], term{value: v})).not())
			clean, n.whole = false, false
		}
	}
	return clean
}
