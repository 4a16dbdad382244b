package suggest

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// mostTurns is how often a leak is taken up. Closing another can open it again.
const mostTurns = 4

// An inventor makes up cover stories, one level at a time, lower levels first. What that does
// to other levels shows up as their leaks, and is dealt with in their turn.
type inventor struct {
	w       *workingCopy
	secrets *deduce.Deducer // of the source
	seed    believable.Rand
	banned  map[model.Ref]bool       // neither invented nor taken away
	frozen  map[*model.Relation]bool // likewise

	population *believable.Population
	habits     map[[2]column]*ground.Rule
	turns      map[leak]int
	proofs     map[leak][]Goal
}

// bans holds what earlier attempts should not have changed.
type bans struct {
	attempts  int
	facts     []model.Fact
	relations map[*model.Relation]bool
}

// add bans some facts. After a few attempts it bans their whole relations, so that attempts end.
func (b *bans) add(db *model.Database, refs []model.Ref) {
	const mostAttempts = 8
	b.attempts++
	for _, ref := range refs {
		b.facts = append(b.facts, db.FactOf(ref))
		b.relations[db.TableOf(ref).Relation] = b.attempts >= mostAttempts
	}
}

// cover tells cover stories in the working copy. If some of its changes turn out to do harm,
// it returns their facts, and the attempt is void.
func cover(w *workingCopy, source *check.Checker, seed int64, bans *bans) (hopeless []Hopeless, harmful []model.Ref) {
	v := &inventor{
		w: w, secrets: deduce.New(w.ctx, source, source.Blanks(), w.top), seed: believable.Rand(seed).With(0),
		banned: map[model.Ref]bool{}, frozen: bans.relations, population: believable.NewPopulation(source.DB, w.db),
		habits: map[[2]column]*ground.Rule{}, turns: map[leak]int{}, proofs: map[leak][]Goal{},
	}
	for _, fact := range bans.facts {
		v.banned[w.place(fact)] = true
	}
	// A total over n compartments can need a story for each of their 2^n sets.
	most := mostTurns*len(w.levels()) + w.checker.Limits.Of(limit.Levels)
	for turns := v.pass(); turns > 0; turns = v.pass() {
		most -= turns
		if most < 0 {
			w.fail(w.checker.Limits.Exceeded(limit.Levels, "so many clearances need a cover story of their own that --by raise may suit better"))
		}
	}
	for _, f := range w.findings() {
		if w.holds(w.originalWorld(f.Level), f.Instance) {
			var read []model.Ref
			for _, r := range w.reads(f.Instance, func(model.Ref) bool { return true }) {
				read = append(read, r.ref)
			}
			return nil, v.blame(read)
		}
		if proof := v.proofs[leak{f.Instance.Key(), f.Level}]; proof != nil {
			hopeless = append(hopeless, Hopeless{f, proof})
		}
	}
	return hopeless, v.disclosing()
}

// pass takes a turn at each of the lowest levels that have work, and returns how many there were.
func (v *inventor) pass() int {
	var done []model.Label
	for _, level := range v.w.levels() {
		if slices.ContainsFunc(done, func(below model.Label) bool { return v.w.lattice.Leq(below, level) }) {
			break
		}
		var leaks []ground.Instance
		for _, violation := range v.w.leaksAt(level) {
			if v.turns[leak{violation.Instance.Key(), level}] < mostTurns {
				leaks = append(leaks, violation.Instance)
			}
		}
		if leaks != nil {
			v.searchAt(level).closeAll(leaks)
			done = append(done, level)
		}
	}
	return len(done)
}

// disclosing returns the changed facts behind each new disclosure, and each new group of blanks with no
// filling. A search keeps secrets at its own level; this also looks at the levels above, and through blanks.
func (v *inventor) disclosing() (harmful []model.Ref) {
	w := v.w
	if len(w.changed) == 0 || !w.going() {
		return nil
	}
	before, err := v.secrets.Findings()
	w.fail(err)
	name := func(f *deduce.Finding) string {
		return fmt.Sprint(f.Secret == nil, f.Instance.Rule.Name, f.Instance.Binding)
	}
	levels := map[string][]model.Label{}
	for _, f := range before {
		levels[name(f)] = append(levels[name(f)], f.Level)
	}
	deducer := deduce.New(w.ctx, w.checker, w.checker.Blanks(), w.top)
	after, err := deducer.Findings()
	w.fail(err)
	after = slices.DeleteFunc(after, func(f *deduce.Finding) bool {
		return slices.ContainsFunc(levels[name(f)], func(old model.Label) bool { return w.lattice.Leq(old, f.Level) })
	})
	w.fail(deducer.Prove(after))
	for i := 0; i < len(after) && w.going(); i++ {
		var read []model.Ref
		for _, item := range after[i].Proof.Facts {
			if item.Fact.Relation != nil {
				read = append(read, w.db.RefOf(item.Fact))
			}
		}
		harmful = append(harmful, v.blame(read)...)
	}
	return harmful
}

// blame returns the changed ones among some facts or, with none, all that have changed. Where
// some of those were there at the start, it returns only them.
func (v *inventor) blame(refs []model.Ref) []model.Ref {
	w := v.w
	refs = slices.DeleteFunc(refs, func(ref model.Ref) bool { return w.changed[ref] == nil })
	if len(refs) == 0 {
		refs = slices.Collect(maps.Keys(w.changed))
	}
	if len(refs) == 0 {
		w.fail(errors.New("internal error: a finding is new, and nothing has changed; please report this"))
	}
	if moved := slices.DeleteFunc(slices.Clone(refs), func(ref model.Ref) bool { return len(w.original(ref)) == 0 }); len(moved) > 0 {
		return moved
	}
	return refs
}
