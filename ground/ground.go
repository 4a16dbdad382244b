// Package ground expands constraints over the stored facts.
//
// It finds bindings by joining a constraint's guards against the facts, so it
// never lists tuples that a guard rules out. Equalities go by hash indexes, and
// inequalities by range indexes and prefix sums. One compiled plan serves every
// use, because a truth value is a machine word read in one of three ways: a
// mask with a bit per label, a plain true or false in one world, or a wire of a
// circuit. A [Symbolic] adds rows whose cells are unknown, which match under guards.
//
// The package speaks in internal types and is not for outside use: it may change
// in any release.
package ground

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Grounder compiles the constraints of one database. It stays valid as the
// database changes, and is safe for concurrent use between changes.
type Grounder struct {
	db         *model.Database
	limits     limit.Set
	costly     int // a result that took more steps is remembered
	saving     int // a distinct scan that spares so many rows is used
	shortChain int // a longer chain is searched by a range index

	derivations  *derivations
	rangeIndexes sync.Map // from a rangeIndexName to its *rangeIndex

	mu    sync.Mutex
	rules map[[2]string]*Rule
}

// New returns a grounder.
func New(db *model.Database, limits limit.Set) *Grounder {
	return &Grounder{
		db: db, limits: limits, costly: usualCostly, saving: usualSaving, shortChain: usualShortChain,
		derivations: newDerivations(db.Schema), rules: map[[2]string]*Rule{},
	}
}

// A Rule is a constraint with its plans, each compiled at first use. A grounder
// has one Rule for all constraints that are the same.
type Rule struct {
	*model.Constraint

	slots    int
	place    string // for errors
	isClause bool   // of a recursive relation
	search   func() (*plan, error)
	body     func() (formula, error)
	totals   func() ([]namedTotal, error)
	// The relations that it reads, also through recursive ones, and those.
	stored, derived []*model.Relation
	occurrences     []*occurrence
	grouping        *grouping // nil unless the rule has a grouped form, or is one
	// The same plans, for a Symbolic.
	guardedSearch func() (*plan, error)
	guardedBody   func() (formula, error)
}

// Rule returns the rule of a constraint.
func (g *Grounder) Rule(c *model.Constraint) *Rule {
	g.mu.Lock()
	defer g.mu.Unlock()
	identity := [2]string{c.Name, c.Tokens}
	if g.rules[identity] == nil {
		r := g.newRule(c, "constraint "+model.Quote(c.Name))
		r.grouping, g.rules[identity] = g.groupingOf(r), r
	}
	return g.rules[identity]
}

// Rules returns the rules of all constraints that have a copy.
func (g *Grounder) Rules() []*Rule {
	var rules []*Rule
	for _, c := range g.db.Constraints() {
		rules = append(rules, g.Rule(c))
	}
	return rules
}

func (g *Grounder) newRule(c *model.Constraint, place string) *Rule {
	body := liftTotals(withoutExtrema(c.Body))
	slots := numberVariables(c.Vars, body)
	r := &Rule{Constraint: c, place: place}
	r.stored, r.derived = body.Relations()
	fresh := func(guarded bool) *compiler {
		k := newCompiler(g, slots, place)
		k.guarded, k.deriving = guarded, r.isClause
		if guarded {
			k.err = r.refuseRecursion()
		}
		return k
	}
	search := func(guarded bool) func() (*plan, error) {
		return sync.OnceValues(func() (*plan, error) {
			k := fresh(guarded)
			p := k.outermost(c.Vars, Conjuncts(body, false), c.Form == model.FormKey)
			return p, k.err
		})
	}
	whole := func(guarded bool) func() (formula, error) {
		return sync.OnceValues(func() (formula, error) {
			k := fresh(guarded)
			f := k.formula(body, boundSet(c.Vars))
			return f, k.err
		})
	}
	r.search, r.guardedSearch = search(false), search(true)
	r.body, r.guardedBody = whole(false), whole(true)
	r.totals = sync.OnceValues(func() ([]namedTotal, error) { return g.compileTotals(r) })
	r.occurrences = findOccurrences(c.Vars, body, slots, fresh)
	r.slots = len(slots)
	return r
}

// refuseRecursion returns an error if the rule names a recursive relation, whose rows
// cannot be listed while values are unknown.
func (r *Rule) refuseRecursion() error {
	if len(r.derived) == 0 {
		return nil
	}
	return fmt.Errorf("%s: the recursive relation %s %w where rows or cells are unknown", r.place, model.QuoteName(r.derived[0].Name), ErrUnsupported)
}

// Relations returns the stored relations that the rule reads, each once.
func (r *Rule) Relations() []*model.Relation { return r.stored }

// IsRecursive reports whether the rule names a recursive relation, which a [Symbolic] refuses.
func (r *Rule) IsRecursive() bool { return len(r.derived) > 0 }

// Place names the rule in an error.
func (r *Rule) Place() string { return r.place }

// An Instance is a rule with its leading variables bound.
type Instance struct {
	Rule    *Rule
	Binding []model.Value
}

// Clone returns the instance with a binding of its own.
func (i Instance) Clone() Instance { return Instance{i.Rule, slices.Clone(i.Binding)} }

// A Key identifies an instance in a map.
type Key struct {
	rule  *Rule
	first [3]model.Value
	rest  string
}

// Key returns the instance's key.
func (i Instance) Key() Key {
	key := Key{rule: i.Rule}
	if n := copy(key.first[:], i.Binding); n < len(i.Binding) {
		key.rest = string(appendWords(nil, i.Binding[n:]))
	}
	return key
}

func appendWords[W model.Value | model.Label](b []byte, words []W) []byte {
	for _, w := range words {
		b = binary.LittleEndian.AppendUint64(b, uint64(w))
	}
	return b
}
