package prove_test

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// This file decides what prove does by listing databases and fillings, with no solver.

// valuesOf lists the values of a column that has a domain, or is Boolean.
func valuesOf(column model.Column) []model.Value {
	values := []model.Value{model.False, model.True}
	if column.Type.Domain != nil {
		values = slices.Collect(column.Type.Domain.All())
	}
	if column.Optional {
		values = append(values, model.Null)
	}
	return values
}

// factsLike lists the facts that fit a pattern.
func factsLike(pattern model.Fact) []model.Fact {
	column := slices.Index(pattern.Values, model.Wildcard)
	if column < 0 {
		return []model.Fact{pattern}
	}
	var facts []model.Fact
	for _, v := range valuesOf(pattern.Relation.Columns[column]) {
		narrower := model.Fact{Relation: pattern.Relation, Values: slices.Clone(pattern.Values)}
		narrower.Values[column] = v
		facts = append(facts, factsLike(narrower)...)
	}
	return facts
}

// everyDatabase yields each set of facts with at most so many in a relation.
func everyDatabase(schema *model.Schema, rows int) iter.Seq[[]model.Fact] {
	var possible []model.Fact
	for _, r := range schema.Relations {
		possible = append(possible, factsLike(model.Fact{Relation: r, Values: slices.Repeat([]model.Value{model.Wildcard}, len(r.Columns))})...)
	}
	var extend func(chosen, rest []model.Fact, yield func([]model.Fact) bool) bool
	extend = func(chosen, rest []model.Fact, yield func([]model.Fact) bool) bool {
		for i, fact := range rest {
			full := len(chosen) >= rows && chosen[len(chosen)-rows].Relation == fact.Relation
			if !full && !extend(append(slices.Clip(chosen), fact), rest[i+1:], yield) {
				return false
			}
		}
		return yield(chosen)
	}
	return func(yield func([]model.Fact) bool) { extend(nil, possible, yield) }
}

type naivePolicy struct{ db *model.Database }

func (p naivePolicy) world(facts []model.Fact) trial.World {
	return trial.World{Schema: p.db.Schema, Facts: facts}
}

func (p naivePolicy) labels() []model.Label {
	labels, _ := p.db.Lattice.Closure(append(p.db.Lattice.Generators(), p.db.Lattice.Bottom()), 100)
	return labels
}

// broken returns the constraints that some facts break.
func (p naivePolicy) broken(facts []model.Fact) []*model.Constraint {
	return slices.DeleteFunc(p.db.Constraints(), func(c *model.Constraint) bool {
		return len(p.world(facts).Solutions(c.Vars, c.Body, false)) == 0
	})
}

func (p naivePolicy) consistent(facts []model.Fact, at model.Label) bool {
	return !slices.ContainsFunc(p.broken(facts), func(c *model.Constraint) bool { return p.db.Applies(c, at) })
}

// patternOf returns a secret's first atom with the values of an answer.
func patternOf(s *model.Secret, answer []model.Value) model.Fact {
	pattern := model.Fact{Relation: s.Atom.Relation}
	for _, arg := range s.Atom.Args {
		if arg.Op == model.OpVar {
			pattern.Values = append(pattern.Values, answer[slices.Index(s.Ask.Vars, arg.Var)])
		} else {
			pattern.Values = append(pattern.Values, arg.Value)
		}
	}
	return pattern
}

// fits reports whether a fact fits a secret's first atom, given an answer in a world.
func fits(s *model.Secret, answer []model.Value, fact model.Fact, w trial.World) bool {
	if fact.Relation != s.Atom.Relation {
		return false
	}
	for i, arg := range s.Atom.Args {
		equal := &model.Constraint{Vars: s.Ask.Vars, Body: model.Apply(model.OpEq, arg, model.Const(fact.Values[i]))}
		if !arg.IsWildcard() && !w.Holds(equal, answer) {
			return false
		}
	}
	return true
}

// levels returns the level of each fact.
func (p naivePolicy) levels(facts []model.Fact) []model.Label {
	levels := slices.Repeat([]model.Label{p.db.Lattice.Bottom()}, len(facts))
	for _, s := range p.db.Policy.Secrets {
		for _, answer := range p.world(facts).Solutions(s.Ask.Vars, s.Ask.Body, true) {
			for i, fact := range facts {
				if s.Level != model.NoLabel && fits(s, answer, fact, p.world(facts)) {
					levels[i] = p.db.Lattice.Join(levels[i], s.Level)
				}
			}
		}
	}
	return levels
}

// store returns the database that holds each fact at its level.
func (p naivePolicy) store(facts []model.Fact) *model.Database {
	db := p.db.WithoutFacts()
	for i, level := range p.levels(facts) {
		db.Add(model.Item{Kind: model.FactCopy, Fact: facts[i], Level: level})
	}
	return db
}

// view returns the facts that a reader sees, and the blanks as patterns.
func (p naivePolicy) view(facts []model.Fact, at model.Label) (seen, blanks []model.Fact) {
	for i, level := range p.levels(facts) {
		if p.db.Lattice.Leq(level, at) {
			seen = append(seen, facts[i])
		}
	}
	for _, fact := range facts {
		if !fact.Relation.Withheld.Tells(p.db.Lattice, at) {
			continue
		}
		blank := model.Fact{Relation: fact.Relation, Values: slices.Clone(fact.Values)}
		for _, column := range fact.Relation.Withheld.Columns {
			blank.Values[column] = model.Wildcard
		}
		if !slices.ContainsFunc(seen, blank.Matches) && !slices.ContainsFunc(blanks, blank.Equal) {
			blanks = append(blanks, blank)
		}
	}
	return seen, blanks
}

// fillings lists the worlds that a reader who knows the policy cannot tell apart. Each ends with
// a row for each blank.
func (p naivePolicy) fillings(seen, blanks []model.Fact, at model.Label) [][]model.Fact {
	worlds := [][]model.Fact{seen}
	for _, blank := range blanks {
		var wider [][]model.Fact
		for _, world := range worlds {
			for _, fact := range factsLike(blank) {
				wider = append(wider, append(slices.Clip(world), fact))
			}
		}
		worlds = wider
	}
	return slices.DeleteFunc(worlds, func(world []model.Fact) bool {
		visible := func(level model.Label) bool { return p.db.Lattice.Leq(level, at) }
		return !p.consistent(world, at) || slices.ContainsFunc(p.levels(world)[len(seen):], visible)
	})
}

// blanksTell reports whether some reader who knows the policy can tell something from the blanks.
func (p naivePolicy) blanksTell(facts []model.Fact) bool {
	for _, at := range p.labels() {
		seen, blanks := p.view(facts, at)
		if len(blanks) == 0 {
			continue
		}
		worlds := p.fillings(seen, blanks, at)
		if len(worlds) == 0 {
			return true
		}
		for _, s := range p.db.Policy.Secrets {
			for _, answer := range p.world(facts).Solutions(s.Ask.Vars, s.Ask.Body, true) {
				allowed := s.Level != model.NoLabel && p.db.Lattice.Leq(s.Level, at) || s.Level == model.NoLabel && p.answers(s, answer, seen)
				if !allowed && (p.alwaysTold(s, answer, worlds) || s.EachSide && p.sideTold(s, answer, blanks, worlds)) {
					return true
				}
			}
		}
	}
	return false
}

func (p naivePolicy) answers(s *model.Secret, answer []model.Value, facts []model.Fact) bool {
	return p.world(facts).Holds(&model.Constraint{Vars: s.Ask.Vars, Body: s.Ask.Body}, answer)
}

func (p naivePolicy) near(s *model.Secret, truth, value model.Value) bool {
	if truth == model.Null || value == model.Null {
		return truth == value
	}
	a, b := p.db.Values.Number(truth), p.db.Values.Number(value)
	return a.Sub(b).Cmp(s.Within.Around(a)) <= 0 && b.Sub(a).Cmp(s.Within.Around(a)) <= 0
}

func (p naivePolicy) alwaysTold(s *model.Secret, answer []model.Value, worlds [][]model.Fact) bool {
	return !slices.ContainsFunc(worlds, func(world []model.Fact) bool {
		if s.Value == nil {
			return !p.answers(s, answer, world)
		}
		pattern := patternOf(s, answer)
		truth := pattern.Values[s.Column]
		pattern.Values[s.Column] = model.Wildcard
		return !slices.ContainsFunc(world, func(fact model.Fact) bool { return pattern.Matches(fact) && p.near(s, truth, fact.Values[s.Column]) })
	})
}

func (p naivePolicy) sideTold(s *model.Secret, answer []model.Value, blanks []model.Fact, worlds [][]model.Fact) bool {
	truth := patternOf(s, answer)
	for i, blank := range blanks {
		if !blank.Matches(truth) {
			continue
		}
		var values []model.Value
		for _, world := range worlds {
			if v := world[len(world)-len(blanks)+i].Values[s.Column]; v != model.Null {
				values = append(values, v)
			}
		}
		slices.SortFunc(values, p.db.Values.Compare)
		if len(values) > 0 && (p.near(s, truth.Values[s.Column], values[0]) || p.near(s, truth.Values[s.Column], values[len(values)-1])) {
			return true
		}
	}
	return false
}
