package htmlreport

import (
	"cmp"
	"context"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func (s *section) addFindings(ctx context.Context, spec Spec, labels *labelTable) error {
	type headingKey struct {
		rule                 result.Rule
		name, formula, level string
	}
	c, headings := spec.Check, map[headingKey]int{}
	listed := c.Violations[:min(len(c.Violations), mostRows)]
	for i, v := range listed {
		if err := ctx.Err(); err != nil {
			return err
		}
		key := headingKey{v.Rule, cmp.Or(v.Constraint, v.Secret), v.Formula, v.Level}
		if _, ok := headings[key]; !ok {
			headings[key], s.Headings = len(s.Headings), append(s.Headings, s.newHeading(v, labels))
		}
		f := s.newFinding(v, spec.Invocation)
		f.Heading, f.Shown = headings[key], spec.Survey.Shown[i]
		s.Findings = append(s.Findings, f)
	}
	if len(listed) < c.ViolationCount {
		s.FindingsNote = "The list holds the first " + report.Count(len(listed), "finding") + " of " + report.Count(c.ViolationCount, "finding") + ". "
	}
	if c.Truncated {
		s.FindingsNote += "Some findings show at more lowest levels than are listed."
	}
	return nil
}

func (s *section) newHeading(v result.Violation, labels *labelTable) heading {
	h := heading{Name: text(v.Rule), Level: labels.indexOfText(v.Level)}
	if name := cmp.Or(v.Constraint, v.Secret); name != "" {
		h.Name = text(name)
		h.Rule = new(s.Items.add(item{Text: cmp.Or(oneLine(v.Formula), h.Name), File: text(v.Stated.File), Line: v.Stated.Line}))
	}
	return h
}

func (s *section) newFinding(v result.Violation, in report.Invocation) finding {
	f := finding{
		Kind: string(v.Kind), ID: v.ID, Accepted: v.Accepted, Reason: oneLine(v.Reason), Binding: text(report.BindingText(v.Binding)),
		Facts: s.addItems(v.Facts), Exposes: s.addItems(v.Exposes), Headline: s.Sentences.add(newPhrase(report.Headline(v))),
	}
	if v.Rule == result.RuleProbe || v.Rule == result.RuleDisclosure {
		f.Kind = string(v.Rule)
	}
	for _, way := range report.WaysOut(v, in) {
		f.Ways = append(f.Ways, s.Sentences.add(newPhrase(way)))
	}
	for _, total := range v.Totals {
		f.Notes = append(f.Notes, "Here "+oneLine(total.Term)+" comes to "+text(total.Value)+".")
	}
	if v.Unproved {
		f.Notes = append(f.Notes, "Some of the facts below may cancel out; there are too many to try every group.")
	}
	if v.Deduction != nil {
		for _, step := range report.Working(v) {
			f.Working = append(f.Working, s.Lines.add(newLine(step)))
		}
		for _, blank := range v.Blanks {
			f.Blanks = append(f.Blanks, text(blank))
		}
	}
	return f
}

func (s *section) addItems(items []result.Item) []int {
	indexes := make([]int, len(items))
	for i, it := range items {
		indexes[i] = s.Items.add(item{Text: text(it.Text()), Level: text(it.Level), Cover: it.Cover, File: text(it.File), Line: it.Line})
	}
	return indexes
}

func oneLine(lines string) text { return text(strings.ReplaceAll(strings.TrimSpace(lines), "\n", " ")) }
