package htmlreport

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func newSection(ctx context.Context, spec Spec, opts Options) (*section, error) {
	c := spec.Check
	s := &section{Name: text(c.Spec), Status: c.Status, Verdict: capital(report.Verdict(c)), Problems: problems(c)}
	if spec.DB == nil {
		return s, nil
	}
	s.Scope = text(scope(c, opts.Redacted))
	lattice := spec.DB.Lattice
	labels, note := clearancesToDraw(spec.DB, labelOf(lattice, c.Level), c.Groups)
	s.Clearances, s.LatticeNote = diagram(lattice, labels), note
	var err error
	m := marker{spec: spec, opts: opts}
	for i, label := range labels {
		s.Clearances[i].Mark, s.Clearances[i].Count, err = m.mark(ctx, label)
		if err != nil {
			return nil, err
		}
	}
	if err := s.addFindings(ctx, c, spec.Invocation, lattice, labels); err != nil {
		return nil, err
	}
	if opts.Redacted {
		s.World.Note = "A redacted report holds no facts."
		return s, nil
	}
	if !c.Partial { // a source line can hold facts that this reader may not see
		quoteSources(s.Items.list)
	}
	s.World, err = newWorld(ctx, spec.DB, labels)
	return s, err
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
	for _, w := range c.Warnings {
		all = append(all, problem{"warning", text(report.Place(w.Place)), text(w.Message)})
	}
	return all
}
