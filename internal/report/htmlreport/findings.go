package htmlreport

import (
	"context"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

func (s *section) addFindings(ctx context.Context, c *result.Check, in report.Invocation, lattice *model.Lattice, labels []model.Label) error {
	type subject struct {
		rule                       result.Rule
		constraint, formula, level string
	}
	headings := map[subject]int{}
	listed := c.Violations[:min(len(c.Violations), mostRows)]
	for _, v := range listed {
		if err := ctx.Err(); err != nil {
			return err
		}
		key := subject{v.Rule, v.Constraint, v.Formula, v.Level}
		if _, ok := headings[key]; !ok {
			headings[key], s.Headings = len(s.Headings), append(s.Headings, s.newHeading(v, lattice, labels))
		}
		s.Findings = append(s.Findings, s.newFinding(v, headings[key], in))
	}
	if len(listed) < c.ViolationCount {
		s.FindingsNote = "The list holds the first " + report.Count(len(listed), "finding") + " of " + report.Count(c.ViolationCount, "finding") + ". "
	}
	if c.Truncated {
		s.FindingsNote += "Some findings show at more lowest levels than are listed."
	}
	return nil
}

func (s *section) newHeading(v result.Violation, lattice *model.Lattice, labels []model.Label) heading {
	t := heading{Name: text(v.Rule), Level: text(v.Level)}
	if v.Rule == result.RuleConstraint || v.Rule == result.RuleProbe {
		t.Name = text(v.Constraint)
		rule := item{Text: text(strings.ReplaceAll(strings.TrimSpace(v.Formula), "\n", " ")), File: text(v.Stated.File), Line: v.Stated.Line}
		if rule.Text == "" {
			rule.Text = t.Name
		}
		t.Rule = new(s.Items.add(rule))
	}
	level := labelOf(lattice, v.Level)
	for i, label := range labels {
		if lattice.Leq(level, label) {
			t.Within = append(t.Within, i)
		}
	}
	return t
}

func (s *section) newFinding(v result.Violation, heading int, in report.Invocation) finding {
	f := finding{
		Heading: heading, Kind: string(v.Kind), ID: v.ID, Accepted: v.Accepted, Reason: text(v.Reason),
		Facts: s.addItems(v.Facts), Exposes: s.addItems(v.Exposes), Headline: s.Sentences.add(sentence(report.Headline(v))),
	}
	if v.Rule == result.RuleProbe {
		f.Kind = string(result.RuleProbe)
	}
	for _, way := range report.WaysOut(v, in) {
		f.Ways = append(f.Ways, s.Sentences.add(sentence(way)))
	}
	f.Binding = text(report.BindingText(v.Binding))
	for _, total := range v.Totals {
		f.Totals = append(f.Totals, text("Here "+strings.ReplaceAll(total.Term, "\n", " ")+" comes to "+total.Value+"."))
	}
	return f
}

func (s *section) addItems(items []result.Item) []int {
	places := make([]int, len(items))
	for i, it := range items {
		places[i] = s.Items.add(item{Text: text(it.Text()), Level: text(it.Level), Cover: it.Cover, File: text(it.File), Line: it.Line})
	}
	return places
}

// sentence turns a phrase from the report package into a sentence.
func sentence(words string) text { return capital(words) + "." }

func capital(words string) text { return text(strings.ToUpper(words[:1]) + words[1:]) }
