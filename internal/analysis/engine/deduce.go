package engine

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// Deducer returns a deducer for the database as it is now.
func (e *Engine) Deducer(ctx context.Context) *deduce.Deducer {
	return deduce.New(ctx, e.checker, blank.NewSet(e.db), e.at)
}

// Deduce returns what the reader can work out of each blank cell. progress, if not nil, is told
// from any goroutine how many cells are done, and of how many.
func (e *Engine) Deduce(ctx context.Context, progress func(done, total int)) (*result.Cells, error) {
	d := e.Deducer(ctx)
	cells, err := d.Cells(e.at, progress)
	if err != nil {
		return nil, err
	}
	out := &result.Cells{Level: e.db.Lattice.Text(e.at), Cells: make([]result.Cell, len(cells))}
	for i, cell := range cells {
		out.Cells[i] = e.DescribeCell(d.Blanks(), cell)
	}
	return out, nil
}

// ExplainBlank says what readers at a level, which is at or below the engine's, can work out of the
// blank with the name of a pattern. It returns nil if they see no such blank.
func (e *Engine) ExplainBlank(ctx context.Context, pattern model.Fact, level model.Label) (*result.Blank, error) {
	d := e.Deducer(ctx)
	id, named := d.Blanks().Named(pattern)
	if !named || !d.Blanks().Exists(id, level) {
		return nil, nil
	}
	why, err := d.Explain(level, id)
	if err != nil {
		return nil, err
	}
	out := &result.Blank{Row: e.db.Values.ShowFact(d.Blanks().Row(id)), Level: e.db.Lattice.Text(level)}
	for _, cell := range why.Cells {
		out.Cells = append(out.Cells, e.DescribeCell(d.Blanks(), cell))
	}
	if why.Proof == nil {
		out.Fillings = &result.Fillings{First: e.showFacts(why.First), Second: e.showFacts(why.Second), FirstIsTrue: why.FirstIsTrue}
		return out, nil
	}
	out.Proof = &result.BlankProof{Steps: append([]result.Step{}, e.DescribeProof(why.Proof, level).Steps...), Exposes: e.Placed(why.Proof.Exposes)}
	return out, nil
}

// DescribeCell returns what is known of a blank cell as plain data.
func (e *Engine) DescribeCell(blanks *blank.Set, cell deduce.Cell) result.Cell {
	row := blanks.Row(cell.Blank)
	out := result.Cell{
		Row: e.db.Values.ShowFact(row), Column: row.Relation.Columns[cell.Column].Name,
		Exact: cell.Exact, Range: e.describeRange(cell.Range), MayBeNull: cell.MayBeNull, NoFilling: cell.NoFilling,
	}
	if cell.Range == nil && !cell.NoFilling {
		out.Choices = &result.Choices{}
		for _, v := range cell.Values {
			out.Values = append(out.Values, e.value(v))
		}
	}
	return out
}

func (e *Engine) describeRange(r *deduce.Range) *result.Range {
	if r == nil {
		return nil
	}
	return &result.Range{Min: e.value(r.Min), Max: e.value(r.Max), MinOpen: r.MinOpen, MaxOpen: r.MaxOpen}
}

// blankRows returns the blanks of the reader's view, sorted.
func (e *Engine) blankRows() []string {
	if !e.db.Withholds() {
		return nil
	}
	blanks, rows := blank.NewSet(e.db), []string{}
	for _, id := range blanks.At(e.at) {
		rows = append(rows, e.db.Values.ShowFact(blanks.Row(id)))
	}
	return rows
}

// deducedFinding puts a disclosure, or a group with no filling, among the other findings.
func deducedFinding(f *deduce.Finding) finding {
	v := &check.Violation{Rule: result.RuleDisclosure, Instance: f.Instance, Lowest: []model.Label{f.Level}}
	if f.Secret == nil {
		v.Rule, v.Blanks = result.RuleConstraint, f.Proof.Blanks
	}
	return finding{Finding: check.Finding{Violation: v, Level: f.Level}, leak: f.Leak, deduced: f}
}

// withDeduced returns the disclosures, and after them some other findings with the groups that
// have no filling in their places.
func (e *Engine) withDeduced(others []finding, deduced []*deduce.Finding) []finding {
	if len(deduced) == 0 {
		return others
	}
	var disclosures []finding
	sorted := len(others)
	for _, f := range deduced {
		if f.Secret != nil {
			disclosures = append(disclosures, deducedFinding(f))
		} else {
			others = append(others, deducedFinding(f))
		}
	}
	if len(others) > sorted {
		slices.SortStableFunc(others, func(a, b finding) int {
			switch {
			case a.Level != b.Level:
				return e.db.Lattice.Compare(a.Level, b.Level)
			case a.Rule == b.Rule && a.Instance.Rule == b.Instance.Rule:
				return 0 // both lists are sorted, and the groups stay after the others
			default:
				return check.Compare(e.db, a.Violation, b.Violation)
			}
		})
	}
	return append(disclosures, others...)
}

// prove gives the disclosures among some findings their proofs.
func prove(d *deduce.Deducer, findings []finding) error {
	var deduced []*deduce.Finding
	for _, f := range findings {
		if f.deduced != nil {
			deduced = append(deduced, f.deduced)
		}
	}
	return d.Prove(deduced)
}

// addDeduction fills in a violation from a finding that has its proof.
func (e *Engine) addDeduction(v *result.Violation, f *deduce.Finding) {
	v.Deduction = e.DescribeProof(f.Proof, f.Level)
	v.Facts, v.Exposes, v.Binding = e.Placed(f.Proof.Facts), e.Placed(f.Proof.Exposes), e.binding(f.Instance)
	if f.Leak {
		v.Kind = result.Leak
	}
	if rule := f.Instance.Rule; f.Secret == nil {
		v.Constraint, v.Form = rule.Name, rule.Form
		v.Stated, v.Formula = e.Stated(rule.Constraint, f.Level)
	} else {
		v.Secret, v.Stated, v.Formula = f.Secret.Name, e.Place(f.Secret.Origin), f.Secret.Text
	}
	v.Place = v.Stated
	if len(v.Facts) > 0 && v.Facts[0].File != "" {
		v.Place = v.Facts[0].Place
	}
}

// DescribeProof returns a proof at a level as plain data.
func (e *Engine) DescribeProof(proof *deduce.Proof, level model.Label) *result.Deduction {
	out := &result.Deduction{Range: e.describeRange(proof.Range), Constraints: []string{}, Blanks: e.showFacts(proof.Blanks)}
	for _, step := range proof.Steps {
		rule := step.Instance.Rule
		stated, formula := e.Stated(rule.Constraint, level)
		var totals []result.Total
		for _, total := range step.Totals {
			totals = append(totals, result.Total{Term: total.Text, Value: e.db.Values.Show(total.Value)})
		}
		out.Steps = append(out.Steps, result.Step{
			Constraint: rule.Name, Binding: e.binding(step.Instance), Facts: e.Placed(step.Facts), Blanks: e.showFacts(step.Blanks),
			Formula: formula, Stated: stated, Totals: totals, Equation: e.showEquation(step.Equation),
		})
		out.Constraints = append(out.Constraints, rule.Name)
	}
	slices.Sort(out.Constraints)
	out.Constraints = slices.Compact(out.Constraints)
	return out
}

// showEquation writes an equation as in "Pay(Di, ?) - 2 * Pay(Ed, ?) = 500", and nil as nothing.
func (e *Engine) showEquation(eq *deduce.Equation) string {
	if eq == nil {
		return ""
	}
	var b strings.Builder
	for i, term := range eq.Terms {
		weight, negative := strings.CutPrefix(term.Weight.String(), "-")
		if negative {
			b.WriteString(" - ")
		} else if i > 0 {
			b.WriteString(" + ")
		}
		if weight != "1" {
			b.WriteString(weight + " * ")
		}
		b.WriteString(e.db.Values.ShowFact(term.Row))
		if r := term.Row.Relation; len(r.Withheld.Columns) > 1 {
			b.WriteString("." + model.QuoteName(r.Columns[term.Column].Name))
		}
	}
	return b.String() + " " + eq.Op.Symbol() + " " + eq.Bound.String()
}

// countDeduced counts, in an outlook that is not secure, the findings that restoration does not deal with.
func (e *Engine) countDeduced(ctx context.Context, o *result.Outlook) error {
	if o.Secure {
		return nil
	}
	findings, err := e.Deducer(ctx).Findings()
	for _, f := range findings {
		if f.Secret != nil {
			o.Disclosures++
		} else {
			o.Unfillable++
		}
	}
	return err
}

func (e *Engine) deductionWarnings(d *deduce.Deducer) ([]result.Warning, error) {
	warnings, err := d.Warnings()
	return lists.Map(warnings, e.placedWarning), err
}

func (e *Engine) placedWarning(w deduce.Warning) result.Warning {
	return result.Warning{Code: w.Code, Message: w.Message, Place: e.Place(w.Origin)}
}
