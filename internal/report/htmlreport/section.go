package htmlreport

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func newSection(ctx context.Context, spec Spec, redacted bool) (*section, error) {
	c := spec.Check
	s := &section{Summary: summary{Name: text(c.Spec), Status: c.Status, Verdict: capital(report.Verdict(c)), Problems: problems(c)}}
	if spec.Survey == nil {
		return s, nil
	}
	s.Summary.Scope = text(scope(c, redacted))
	labels := newLabelTable(spec.Survey.DB.Lattice)
	s.addClearances(spec.Survey, labels)
	if err := s.addFindings(ctx, spec, labels); err != nil {
		return nil, err
	}
	if redacted {
		s.World.Note = "A redacted report holds no facts."
	} else if err := s.addValues(ctx, spec, labels); err != nil {
		return nil, err
	}
	s.Labels = labels.data()
	return s, nil
}

// addValues adds all that a redacted page lacks and that is not in the findings.
func (s *section) addValues(ctx context.Context, spec Spec, labels *labelTable) (err error) {
	if !spec.Check.Partial { // a source line can hold facts that this reader may not see
		quoteSources(s.Items.list)
	}
	s.addCells(spec)
	s.World, err = newWorld(ctx, spec.Survey, s.Items.list, labels, mostRows)
	return err
}

func scope(c *result.Check, redacted bool) string {
	line := "Checked " + report.CheckedText(c) + "."
	if c.Secure {
		line += " A rule that nobody wrote down is not checked."
	}
	switch {
	case redacted:
		return line + " This page is redacted: it holds no values."
	case c.Partial:
		return line + " This page holds only what " + c.Level + " may see."
	}
	return line + " This page holds the data of every level: handle it as you do the spec."
}

func problems(c *result.Check) list[problem] {
	var all list[problem]
	for _, m := range c.Mistakes {
		cause := m.Cause
		if m.Remedy != "" {
			cause += "; " + m.Remedy
		}
		all = append(all, problem{"error", text(m.Pos.String()), text(cause)})
	}
	if len(all) == 0 && c.Error != "" {
		all = append(all, problem{Kind: "error", Text: text(c.Error)})
	}
	return append(all, warnings(c.Warnings)...)
}

func warnings(warnings []result.Warning) list[problem] {
	var all list[problem]
	for _, w := range warnings {
		all = append(all, problem{"warning", text(report.Place(w.Place)), text(w.Message)})
	}
	return all
}
