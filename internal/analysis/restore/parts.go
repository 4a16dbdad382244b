package restore

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A seed is an instance that is false at the level being restored.
type seed struct {
	instance   ground.Instance
	falseBelow bool // it is still false at some lower level
}

func (s seed) isGrouped() bool { return s.instance.Rule.IsGrouped() }

// A part is what some false instances reach: the facts that mend them, the
// instances that those break, and so on.
type part struct {
	level     model.Label
	gates     *circuit.Circuit // shared by many parts; each input is a coverable fact
	seeds     []seed
	facts     []*factNode
	instances []*instanceNode
	joined    *part // the part that it was merged into, if any
	shared    bool  // another explorer reached some of it too
}

// ref returns the fact of a selector. The part must have been loaded, which sorts its facts.
func (p *part) ref(fact mus.Lit) model.Ref { return p.facts[fact-1].ref }

func (p *part) refs(facts []mus.Lit) []model.Ref {
	return lists.Map(facts, p.ref)
}

// waits reports whether one of the part's instances is still false at a lower level.
func (p *part) waits() bool {
	return slices.ContainsFunc(p.seeds, func(s seed) bool { return s.falseBelow })
}

func (p *part) isMerged() bool { return p.joined != nil }

func (p *part) root() *part {
	for p.joined != nil {
		if p.joined.joined != nil {
			p.joined = p.joined.joined
		}
		p = p.joined
	}
	return p
}

// merge returns the one part that two become.
func (p *part) merge(q *part) *part {
	p, q = p.root(), q.root()
	if p == q {
		return p
	}
	if len(p.facts)+len(p.instances) < len(q.facts)+len(q.instances) {
		p, q = q, p
	}
	p.seeds, p.facts, p.instances = append(p.seeds, q.seeds...), append(p.facts, q.facts...), append(p.instances, q.instances...)
	*q = part{joined: p}
	return p
}

// findParts returns the parts of some false instances. Unless exact, it takes a
// fact to mend or break whatever its sign allows.
//
// Several explorers each take a share of the instances. The first then takes over
// the parts that any two of them reached.
func (r *restoration) findParts(level model.Label, seeds []seed, exact bool) ([]*part, error) {
	defer r.checker.Stats.Time(stats.Ground)()
	const seedsPerExplorer, mostExplorers = 64, 8
	explorers := make([]*explorer, max(1, min(len(seeds)/seedsPerExplorer, parallel.Workers(), mostExplorers)))
	for len(r.editor.tags) < len(explorers) {
		r.editor.tags = append(r.editor.tags, make(tagTable, len(r.db.Relations)))
	}
	found := make([][]*part, len(explorers))
	err := parallel.For(len(explorers), func(_, i int) (err error) {
		explorers[i] = r.newExplorer(level, exact, r.editor.tags[i])
		found[i], err = explorers[i].exploreAll(seeds[i*len(seeds)/len(explorers) : (i+1)*len(seeds)/len(explorers)])
		return err
	})
	if err != nil {
		return nil, err
	}
	for i, x := range explorers {
		r.checker.Stats.Count(stats.Instances, len(x.instances))
		for _, other := range explorers[:i] {
			x.markShared(other)
		}
	}
	var parts []*part
	var shared []seed
	for _, p := range slices.Concat(found[1:]...) {
		if p.shared {
			shared = append(shared, p.seeds...)
		} else {
			parts = append(parts, p)
		}
	}
	more, err := explorers[0].exploreAll(shared)
	for _, x := range explorers {
		x.clearTags()
	}
	return slices.DeleteFunc(slices.Concat(found[0], more, parts), (*part).isMerged), err
}

// markShared marks the parts that have a fact or an instance in common with another
// explorer's.
func (x *explorer) markShared(other *explorer) {
	mark := func(p, q *part) {
		if p != nil && q != nil {
			p.root().shared, q.root().shared = true, true
		}
	}
	for _, f := range x.facts {
		if tags := other.tags[f.ref.Relation]; int(f.ref.Row) < len(tags) && tags[f.ref.Row] != 0 {
			mark(f.part, other.facts[tags[f.ref.Row]-1].part)
		}
	}
	for _, key := range x.factless { // any other shared instance leads on to a shared fact
		if n := other.instances[key]; n != nil {
			mark(x.instances[key].part, n.part)
		}
	}
}
