package suggest

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// How many facts a search lists, where it tries every one that could be.
const (
	mostListed  = 1000 // when all else has failed
	fewFacts    = 64   // to find the shortest story
	mostAmounts = 12   // values of a column that is added up
)

// reach returns the relations in which a lie could bear on the leaks, and the rules over them.
func (x *search) reach() (relations []*model.Relation, rules []*ground.Rule) {
	add := func(rule *ground.Rule) {
		rules = appendNew(rules, rule)
		for _, r := range relationsOf(rule.Body) {
			if !r.NeverCover {
				relations = appendNew(relations, r)
			}
		}
	}
	for _, instance := range x.leaks {
		add(instance.Rule)
	}
	for i := 0; i < len(relations); i++ {
		for _, rule := range x.rules {
			if slices.Contains(relationsOf(rule.Body), relations[i]) {
				add(rule)
			}
		}
	}
	return relations, rules
}

// rangeOf returns all that a column can hold in a new row, if that is a short list: its
// domain, or the values of a column that it refers to and that no lie can add to.
func (x *search) rangeOf(c column, most int) (values []model.Value, listed bool) {
	declared := c.declared()
	if declared.Optional {
		values = append(values, model.Null)
	}
	if x.role(c).summed {
		most = min(most, mostAmounts)
	}
	switch domain := declared.Type.Domain; {
	case declared.Type.Base == model.BaseBool:
		return append(values, model.False, model.True), true
	case domain != nil && domain.Len() <= int64(most):
		return slices.AppendSeq(values, domain.All()), true
	}
	// A null in any column of a foreign key lets the others hold anything.
	if slices.ContainsFunc(c.relation.Columns, func(other model.Column) bool { return other.Optional && other != declared }) {
		return nil, false
	}
	for _, parent := range x.role(c).parents {
		if t := x.DB.Table(parent.relation); parent.relation.NeverCover && len(x.sample(parent.relation)) < mostSamples {
			for _, row := range x.sample(parent.relation) {
				values = appendNew(values, t.Value(row, parent.place))
			}
			return values, true
		}
	}
	return nil, false
}

// patterns returns the rows that a relation could gain, with a wildcard for each number that
// no list bounds. It succeeds if they are few, and a key allows one row for each.
func (x *search) patterns(relation *model.Relation, most int) ([]model.Fact, bool) {
	facts := []model.Fact{{Relation: relation}}
	var unsure []int // the columns that cannot be counted on in a key
	unlisted := false
	for place, declared := range relation.Columns {
		values, listed := x.rangeOf(column{relation, place}, most)
		if !listed {
			if values, unlisted = []model.Value{model.Wildcard}, true; declared.Optional {
				values = append(values, model.Null)
			}
		}
		if !listed && declared.Type.Base.Kind() != model.KindNumber || len(facts)*len(values) > most {
			return nil, false
		}
		if !listed || declared.Optional {
			unsure = append(unsure, place)
		}
		var longer []model.Fact
		for _, fact := range facts {
			for _, v := range values {
				longer = append(longer, model.Fact{Relation: relation, Values: append(slices.Clone(fact.Values), v)})
			}
		}
		facts = longer
	}
	return facts, !unlisted || slices.ContainsFunc(x.keys[relation], func(key []int) bool {
		return !slices.ContainsFunc(key, func(place int) bool { return slices.Contains(unsure, place) })
	})
}

// space returns the patterns of all relations in reach, if each has them.
func (x *search) space(most int) (all []model.Fact, ok bool) {
	relations, _ := x.reach()
	for _, relation := range relations {
		facts, ok := x.patterns(relation, most-len(all))
		if !ok {
			return nil, false
		}
		all = append(all, facts...)
	}
	return all, true
}

func isPattern(f model.Fact) bool { return slices.Contains(f.Values, model.Wildcard) }

// everything returns every fact that a lie could add, in the seed's order, if they are few.
func (x *search) everything(most int) ([]model.Fact, bool) {
	facts, ok := x.space(most)
	feeding := slices.DeleteFunc(slices.Clone(facts), func(f model.Fact) bool { return !x.feedsSum(f.Relation) })
	if !ok || slices.ContainsFunc(facts, isPattern) || len(feeding) > 4*mostAmounts {
		return nil, false
	}
	ranks := make(map[*model.Value]dice, len(facts))
	for _, f := range facts {
		ranks[&f.Values[0]] = x.seed.about(x.DB.Values.ShowFact(f))
	}
	slices.SortStableFunc(facts, func(a, b model.Fact) int { return cmp.Compare(ranks[&a.Values[0]], ranks[&b.Values[0]]) })
	return facts, true
}

// listAll offers every fact that could be invented or dropped, if they are few. It reports
// whether the search then leaves nothing out.
func (x *search) listAll(most int) bool {
	facts, finite := x.everything(most)
	if !finite {
		return false
	}
	x.listed = true
	x.offer(facts...)
	return x.dropAll() && x.unspent()
}

// dropAll lets every fact in reach be dropped, and reports whether it left none out.
func (x *search) dropAll() bool {
	relations, _ := x.reach()
	var refs []model.Ref
	for _, relation := range relations {
		if len(x.sample(relation)) >= mostSamples {
			return false
		}
		t := x.DB.Table(relation)
		for row := range model.Row(t.Len()) {
			if x.believed(t.Ref(row)) {
				refs = append(refs, t.Ref(row))
			}
		}
	}
	slices.SortFunc(refs, x.DB.CompareRefs)
	all := len(refs)
	refs = slices.DeleteFunc(refs, func(ref model.Ref) bool { return !x.mayDrop(ref) })
	x.allowDrop(refs...)
	return len(refs) == all
}

// unspent reports whether earlier stories have left the search all the room that the spec
// gave: in reach, they have moved no fact, and used up no lie.
func (x *search) unspent() bool {
	relations, _ := x.reach()
	return !slices.ContainsFunc(relations, func(r *model.Relation) bool {
		return x.movedIn(r) || slices.ContainsFunc(x.lies[r], func(ref model.Ref) bool { return !x.believed(ref) && !x.inventable(ref) })
	})
}
