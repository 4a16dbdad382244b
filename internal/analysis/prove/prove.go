// Package prove answers questions on every database up to a size, whatever its values.
//
// Each relation gets so many unknown rows, each of which may exist or not. The grounder turns
// the constraints over them into gates, and a solver looks for rows, cells and a label that
// answer the question. What it finds has as few rows as can be, and values that are easy to
// read. No answer depends on the solver, unless it orders text.
package prove

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// DefaultRows is the usual bound on the rows of each relation.
const DefaultRows = 3

// Options say how far to search, and with what.
type Options struct {
	Rows    int // the most rows in each relation; at least 1
	Solvers *solve.Pool
	Limits  limit.Set
	Stats   *stats.Recorder // may be nil
}

// A Prover answers questions on one policy. It is not safe for concurrent use.
type Prover struct {
	ctx      context.Context
	opts     Options
	policy   *model.Database // it holds no fact
	grounder *ground.Grounder
	rules    []*rule
	secrets  []*secret
	texts    []model.Value // the constants that the policy compares text with, sorted
	cleared  int           // the last search for a smallest database found none up to this bound
}

// A rule is a constraint, ready to be grounded.
type rule struct {
	constraint *model.Constraint
	ground     *ground.Rule
	reads      []*model.Relation
}

// New returns a prover of a database's policy: its constraints with their covers, its secrets
// and what it withholds. The facts play no part.
func New(ctx context.Context, db *model.Database, opts Options) *Prover {
	p := &Prover{ctx: ctx, opts: opts, policy: db.WithoutFacts()}
	p.policy.Policy.Accepted = nil // they speak of the facts at hand
	p.grounder = ground.New(p.policy, opts.Limits)
	p.grounder.RememberAll()
	p.rules = p.newRules(p.policy.Constraints())
	p.secrets = lists.Map(db.Policy.Secrets, p.newSecret)
	return p
}

// Policy returns the policy, as a database with no facts. The caller must not change it.
func (p *Prover) Policy() *model.Database { return p.policy }

func (p *Prover) newRules(constraints []*model.Constraint) []*rule {
	var rules []*rule
	for _, c := range constraints {
		vars, body := c.Vars, c.Body
		if c.Form == model.FormKey {
			vars, body = keyByPairs(c)
		}
		reads, _ := body.Relations()
		rules = append(rules, &rule{c, p.grounder.Formula("constraint "+model.Quote(c.Name), vars, body), reads})
		p.noteTexts(body)
	}
	return rules
}

// noteTexts adds a formula's constants to p.texts.
func (p *Prover) noteTexts(formula *model.Expr) {
	for e := range formula.All() {
		if e.Op == model.OpConst && e.Value.Kind() == model.KindText {
			p.texts = append(p.texts, e.Value)
		}
		if e.Op == model.OpVar && e.Var.Range != nil {
			p.texts = append(p.texts, e.Var.Range.Listed...)
		}
	}
	slices.SortFunc(p.texts, p.policy.Values.Compare)
	p.texts = slices.Compact(p.texts)
}

// inForce returns the rules that apply at a label.
func (p *Prover) inForce(at model.Label) []*rule {
	return slices.DeleteFunc(slices.Clone(p.rules), func(r *rule) bool { return !p.policy.Applies(r.constraint, at) })
}

// bounds returns the bounds to try in turn. They double, since most answers need few rows,
// and the last costs more than all before it.
func (p *Prover) bounds() []int {
	var bounds []int
	for bound := 1; bound < p.opts.Rows; bound *= 2 {
		bounds = append(bounds, bound)
	}
	return append(bounds, p.opts.Rows)
}

// Separate looks for a smallest database in which all of allow hold, and refuse does not.
// The constraints must have been read against schema. That none is found says nothing of
// databases with more than opts.Rows rows in a relation.
func Separate(ctx context.Context, schema *model.Schema, allow []*model.Constraint, refuse *model.Constraint, opts Options) (facts []model.Fact, found bool, err error) {
	p := New(ctx, model.NewDatabase(schema), opts)
	allowing, refusing := p.newRules(allow), p.newRules([]*model.Constraint{refuse})
	found, err = p.smallest(func(q *problem) {
		q.require(q.allHold(allowing, q.truth))
		q.require(^q.holds(refusing[0], q.truth))
	}, func(c *choice) error {
		for _, r := range c.problem.allRows() {
			facts = append(facts, r.chosen)
		}
		return nil
	})
	return facts, found, err
}
