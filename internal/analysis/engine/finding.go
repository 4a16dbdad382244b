package engine

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// A finding is a [check.Finding], with what a report adds to it.
type finding struct {
	check.Finding
	leak       bool
	acceptance *model.Acceptance
	deduced    *deduce.Finding // of a disclosure, or a group with no filling
}

func (f finding) constraintName() string {
	if f.Instance.Rule == nil {
		return ""
	}
	return f.Instance.Rule.Name
}

func (f finding) sameGroup(g finding) bool {
	return f.Rule == g.Rule && f.Level == g.Level && f.constraintName() == g.constraintName() && (f.acceptance == nil) == (g.acceptance == nil)
}

// ID returns the name by which a spec accepts a finding. It comes from the rule,
// level, constraint and binding or item alone, so edits elsewhere keep it. Specs
// store it: it must never be worked out in another way.
func (e *Engine) ID(f check.Finding) string {
	lattice := e.db.Lattice
	label := func(a model.Label) string { // whatever the order in which compartments are declared
		var names []string
		for _, c := range lattice.CompartmentsOf(a) {
			names = append(names, lattice.Compartments[c])
		}
		slices.Sort(names)
		return lattice.Levels[lattice.LevelOf(a)].Name + ":" + strings.Join(names, "+")
	}
	words := []string{string(f.Rule), label(f.Level)}
	var values []model.Value
	if rule := f.Instance.Rule; rule != nil {
		words, values = append(words, rule.Name), f.Instance.Binding
	} else if item := f.Items[0]; item.Fact.Relation == nil {
		words = append(words, "constraint", item.Name)
	} else if item.Kind == model.Pointer {
		values = item.Fact.Values
		words = append(words, "pointer", item.Fact.Relation.Name, label(item.From))
	} else {
		values = item.Fact.Values
		words = append(words, "fact", item.Fact.Relation.Name)
	}
	for _, v := range values {
		words = append(words, e.db.Values.Show(v))
	}
	for _, row := range f.Blanks {
		words = append(words, e.db.Values.ShowFact(row))
	}
	var text []byte
	for _, word := range words {
		text = append(append(strconv.AppendInt(text, int64(len(word)), 10), ':'), word...)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:6])
}

// explain works out the facts behind each finding.
func (e *Engine) explain(ctx context.Context, findings []finding) ([]result.Violation, error) {
	out := make([]result.Violation, len(findings))
	workers := make([]*explainer, parallel.Workers())
	err := parallel.Chunks(len(findings), 16, func(worker, from, to int) (err error) {
		if workers[worker] == nil {
			workers[worker] = &explainer{engine: e, ctx: ctx, items: e.checker.Explainer(ctx)}
		}
		for i := from; i < to && err == nil; i++ {
			out[i], err = workers[worker].violation(findings[i])
		}
		return err
	})
	return out, err
}

// An explainer is the state of one goroutine of explain.
type explainer struct {
	engine *Engine
	ctx    context.Context
	items  *check.Explainer
	level  model.Label
	world  *ground.Builder // at level
}

func (x *explainer) violation(f finding) (result.Violation, error) {
	v := result.Violation{ID: x.engine.ID(f.Finding), Rule: f.Rule, Kind: result.Inconsistent, Level: x.engine.db.Lattice.Text(f.Level)}
	v.Accepted = f.acceptance != nil
	if v.Accepted && !x.engine.partial() { // a reason has no level, and may well tell the secret
		v.Reason = f.acceptance.Reason
	}
	if f.deduced != nil {
		x.engine.addDeduction(&v, f.deduced)
		return v, nil
	}
	facts, err := x.items.Evidence(f.Violation, f.Level)
	v.Unproved = !x.items.Minimal()
	var exposed []model.Item
	if err == nil && f.leak {
		v.Kind = result.Leak
		exposed, err = x.items.Exposed(f.Violation, f.Level)
		v.Unproved = v.Unproved || !x.items.Minimal()
	}
	if err != nil {
		return v, err
	}
	v.Facts, v.Exposes = x.engine.Placed(facts), x.engine.Placed(exposed)
	if rule := f.Instance.Rule; rule != nil {
		v.Constraint, v.Form = rule.Name, rule.Form
		v.Stated, v.Formula = x.engine.Stated(rule.Constraint, f.Level)
	}
	v.Place = v.Stated
	if len(v.Facts) > 0 && v.Facts[0].File != "" {
		v.Place = v.Facts[0].Place
	}
	if f.Rule == result.RuleConstraint {
		v.Binding = x.engine.binding(f.Instance)
		v.Totals, err = x.totals(f)
	}
	return v, cmp.Or(err, x.ctx.Err())
}

func (x *explainer) totals(f finding) ([]result.Total, error) {
	if x.level != f.Level {
		x.level, x.world = f.Level, x.engine.checker.Ground.At(x.ctx, f.Level)
	}
	totals, err := x.world.Totals(f.Instance)
	var out []result.Total
	for _, t := range totals {
		out = append(out, result.Total{Term: t.Text, Value: x.engine.db.Values.Plain(t.Value)})
	}
	return out, err
}
