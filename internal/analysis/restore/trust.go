package restore

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// rank returns the best rank that a rule gives to a fact's copies at or below the part's
// level. A fact with no rank gets the one after the last.
func (w *partWorker) rank(rule model.PriorityRule, fact mus.Lit) int {
	db, ref := w.checker.DB, w.part.ref(fact)
	t := db.TableOf(ref)
	rank := slices.IndexFunc(rule.Levels, func(a model.Label) bool { return db.Lattice.Leq(a, w.part.level) && t.HasCopy(ref.Row, a) })
	if rank < 0 || !rule.Ranks(t.Relation) {
		return len(rule.Levels)
	}
	return rank
}

// byRank groups the facts that a rule ranks, most trusted first.
func (w *partWorker) byRank(rule model.PriorityRule) [][]mus.Lit {
	return slices.DeleteFunc(w.groupedBy(rule), func(group []mus.Lit) bool { return w.rank(rule, group[0]) == len(rule.Levels) })
}

// byTrust groups all the facts under all the priority rules, most trusted first.
func (w *partWorker) byTrust() [][]mus.Lit { return w.groupedBy(w.checker.DB.Policy.Priority...) }

// groupedBy sorts the facts by their rank under the first rule, then the second and so
// on, and groups the equals. Each group is in the order of its facts' text.
func (w *partWorker) groupedBy(rules ...model.PriorityRule) (groups [][]mus.Lit) {
	compare := func(a, b mus.Lit) int {
		for _, rule := range rules {
			if order := cmp.Compare(w.rank(rule, a), w.rank(rule, b)); order != 0 {
				return order
			}
		}
		return 0
	}
	facts := slices.Clone(w.oracle.selectors)
	slices.SortStableFunc(facts, compare)
	for from, to := 0, 1; from < len(facts); to++ {
		if to == len(facts) || compare(facts[from], facts[to]) != 0 {
			groups, from = append(groups, facts[from:to]), to
		}
	}
	return groups
}

// shuffled joins the groups, each ordered by a hash of the seed, the level and the fact's text.
func (w *partWorker) shuffled(groups [][]mus.Lit) []mus.Lit {
	db := w.checker.DB
	prefix := fmt.Sprintf("%d %s ", w.opts.Seed, db.Lattice.Text(w.part.level))
	hashes := make([][sha256.Size]byte, len(w.oracle.selectors)+1)
	for _, fact := range w.oracle.selectors {
		hashes[fact] = sha256.Sum256([]byte(prefix + db.Values.ShowFact(db.FactOf(w.part.ref(fact)))))
	}
	for _, group := range groups {
		slices.SortFunc(group, func(a, b mus.Lit) int { return bytes.Compare(hashes[a][:], hashes[b][:]) })
	}
	return slices.Concat(groups...)
}
