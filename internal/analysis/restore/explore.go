package restore

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A factNode is a coverable fact.
type factNode struct {
	ref    model.Ref
	tag    int
	bit    circuit.Bit
	breaks []*instanceNode // those built so far that its going may turn false
	part   *part
}

// An instanceNode is an instance as a function of the coverable facts.
type instanceNode struct {
	instance ground.Instance
	holds    circuit.Bit
	uses     []circuit.Use
	signs    map[int]circuit.Sign // the ways in which each fact really moves it, by tag; nil until needed
	part     *part
	output   int // its place in the oracle that the part was last loaded into
}

// An explorer grounds instances as it reaches them, from the facts that they touch.
type explorer struct {
	checker *check.Checker
	ctx     context.Context
	level   model.Label
	exact   bool
	rules   []*ground.Rule // those that apply
	gates   *circuit.Circuit
	builder *ground.Builder
	// standIns is builder with the facts that hide a blank always true. It is nil until needed.
	standIns *ground.Builder
	finder   *ground.Finder
	blanks   *blank.Reader
	walker   circuit.Walker

	tags      tagTable
	facts     []*factNode // by tag
	instances map[ground.Key]*instanceNode
	factless  []ground.Key // instances that may have no fact to mend them
	scratch   []circuit.Use
	frontier  []*factNode // reached, and yet to be followed
	grouped   bool        // the instance being built is of a grouped form
	current   *part
	uses      int // how many facts the instances mention, added up
	err       error
}

// A tagTable holds, by relation and row, 1 + the tag of a fact, or 0. An editor keeps
// it from one explorer to the next, so that a small restoration pays nothing for its size.
type tagTable [][]int32

func (r *restoration) newExplorer(level model.Label, exact bool, tags tagTable) *explorer {
	x := &explorer{checker: r.checker, ctx: r.ctx, level: level, exact: exact, gates: circuit.New(), finder: r.checker.Ground.Finder(r.ctx), tags: tags}
	x.builder = r.checker.Ground.Builder(r.ctx, x.gates, x.fact)
	x.blanks = r.checker.Blanks().NewReader(r.ctx, r.checker.Ground, level)
	x.rules = r.editor.monitor.Rules()
	if exact {
		x.rules = r.checker.Ground.Rules()
	}
	x.rules = slices.DeleteFunc(x.rules, func(rule *ground.Rule) bool { return !r.checker.DB.Applies(rule.Constraint, level) })
	return x
}

func (x *explorer) clearTags() {
	for _, f := range x.facts {
		x.tags[f.ref.Relation][f.ref.Row] = 0
	}
}

func (x *explorer) exploreAll(seeds []seed) ([]*part, error) {
	if x.instances == nil {
		x.instances = make(map[ground.Key]*instanceNode, 8*len(seeds))
	}
	parts := make([]*part, len(seeds))
	for i, s := range seeds {
		parts[i] = &part{level: x.level, gates: x.gates, seeds: []seed{s}}
		if err := x.explore(parts[i], s.instance); err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(parts, (*part).isMerged), nil
}

// isProtected reports whether a fact cannot be covered at a level: theorem (5) forbids
// that where the level stores it, and the spec may forbid it for a whole relation.
func isProtected(t *model.Table, row model.Row, level model.Label) bool {
	return t.Relation.NeverCover || t.HasCopy(row, level)
}

// fact gives each coverable fact an input; any other is fixed.
func (x *explorer) fact(t *model.Table, row model.Row) circuit.Bit {
	switch {
	case !x.checker.DB.True(t, row, x.level):
		return circuit.False
	case !isProtected(t, row, x.level):
	case x.grouped:
		// Folded away, it would take with it the other rows of its atom. But each of those
		// mends some members of the group, and so belongs to their part.
		return x.gates.Opaque(circuit.True)
	default:
		return circuit.True
	}
	tags := &x.tags[t.Relation.Number]
	if int(row) >= len(*tags) {
		*tags = append(*tags, make([]int32, t.Len()-len(*tags))...)
	}
	tag := &(*tags)[row]
	if *tag == 0 {
		x.facts = append(lists.Reserve(x.facts, 1), &factNode{ref: t.Ref(row), tag: len(x.facts), bit: x.gates.Input(len(x.facts))})
		*tag = int32(len(x.facts))
	}
	return x.facts[*tag-1].bit
}

// truthOf returns an instance as a function of the coverable facts. One that depends on a blank
// counts as true, since it is judged where the cell is seen.
func (x *explorer) truthOf(instance ground.Instance) (circuit.Bit, error) {
	if depends, err := x.blanks.DependsOnBlank(instance); depends || err != nil {
		return circuit.True, err
	}
	x.grouped = instance.Rule.IsGrouped()
	holds, err := x.builder.Build(instance)
	if err != nil || holds.IsConst() || !x.checker.Blanks().Concerns(instance.Rule) {
		return holds, err
	}
	return x.withBlanksStandingIn(instance, holds)
}

func (x *explorer) build(instance ground.Instance) *instanceNode {
	key := instance.Key()
	if n := x.instances[key]; n != nil {
		return n
	}
	holds, err := x.truthOf(instance)
	x.err = cmp.Or(x.err, err)
	x.scratch = x.walker.Uses(x.scratch[:0], x.gates, holds)
	n := &instanceNode{instance: instance.Clone(), holds: holds, uses: slices.Clone(x.scratch)}
	if x.exact || !slices.ContainsFunc(n.uses, func(u circuit.Use) bool { return u.Sign&circuit.Negative != 0 }) {
		x.factless = append(x.factless, key)
	}
	x.uses += len(n.uses)
	if !x.checker.Ground.Fits(x.uses) {
		x.err = cmp.Or(x.err, error(x.checker.Limits.Exceeded(limit.Findings, instance.Rule.Place())))
	}
	for _, use := range n.uses {
		if use.Sign&circuit.Positive != 0 {
			f := x.facts[use.Tag]
			f.breaks = append(f.breaks, n)
		}
	}
	x.instances[key] = n
	return n
}

func (x *explorer) explore(p *part, start ground.Instance) error {
	x.current = p
	x.reach(x.build(start))
	build := func(instance ground.Instance) bool {
		x.build(instance)
		return x.err == nil
	}
	for len(x.frontier) > 0 && x.err == nil {
		f := x.frontier[len(x.frontier)-1]
		x.frontier = x.frontier[:len(x.frontier)-1]
		for _, rule := range x.rules {
			err := x.finder.Touching(rule, x.checker.DB.TableOf(f.ref), f.ref.Row, circuit.Positive, build)
			x.err = cmp.Or(x.err, err)
		}
		for _, n := range f.breaks {
			if x.moves(n, f, circuit.Positive) {
				x.reach(n)
			}
		}
	}
	return x.err
}

// reach takes an instance, and the facts that mend it, into the current part.
func (x *explorer) reach(n *instanceNode) {
	if n.part != nil {
		x.current = x.current.merge(n.part)
		return
	}
	n.part, x.current.instances = x.current, append(x.current.instances, n)
	for _, use := range n.uses {
		switch f := x.facts[use.Tag]; {
		case use.Sign&circuit.Negative == 0 || !x.moves(n, f, circuit.Negative):
		case f.part != nil:
			x.current = x.current.merge(f.part)
		default:
			f.part, x.current.facts, x.frontier = x.current, append(x.current.facts, f), append(x.frontier, f)
		}
	}
}

// moves reports whether a fact can move an instance in a way that its sign allows.
// To be Negative is to mend it by going, and to be Positive is to break it.
func (x *explorer) moves(n *instanceNode, f *factNode, sign circuit.Sign) bool {
	if !x.exact {
		return true
	}
	if n.signs == nil && x.err == nil {
		n.signs, x.err = x.exactSigns(n)
	}
	return n.signs[f.tag]&sign != 0
}
