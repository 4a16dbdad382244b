package htmlreport

import (
	"context"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/result"
)

func newSection(ctx context.Context, spec Spec, opts Options) (*section, error) {
	c := spec.Check
	s := &section{Name: text(c.Spec), Status: c.Status, Verdict: text(verdict(c)), Problems: problems(c)}
	if spec.DB == nil {
		return s, nil
	}
	s.Basis = text(basis(c, opts.Redacted))
	lattice := spec.DB.Lattice
	labels, note := drawn(spec.DB, labelOf(lattice, c.Level), c.Groups)
	s.Clearances, s.LatticeNote = diagram(lattice, labels), note
	var err error
	j := judge{Spec: spec, opts: opts}
	for i, label := range labels {
		if s.Clearances[i].Mark, s.Clearances[i].Count, err = j.mark(ctx, label); err != nil {
			return nil, err
		}
	}
	if err := s.addFindings(ctx, c, lattice, labels); err != nil {
		return nil, err
	}
	if opts.Redacted {
		s.World.Note = "A redacted report holds no facts."
		return s, nil
	}
	if !c.Partial { // a line can hold more than its reader may see
		quoteSources(s.Items.list)
	}
	s.World, err = newWorld(ctx, spec.DB, labels)
	return s, err
}

func verdict(c *result.Check) string {
	switch {
	case c.Status == result.Error:
		return "Not checked: the spec has mistakes"
	case c.Status == result.Unknown:
		return "No verdict"
	case c.ViolationCount > c.AcceptedCount:
		return openFindings(c.Groups)
	case c.Status == result.Fail:
		return "Fails for its warnings"
	case c.AcceptedCount > 0:
		return "Passes, with " + report.Count(c.AcceptedCount, "accepted finding")
	case c.Partial:
		return "Secure up to " + c.Level
	}
	return "Secure at every clearance"
}

func openFindings(groups []result.Group) string {
	var leaks, inconsistencies, probes int
	for _, g := range groups {
		switch {
		case g.Accepted:
		case g.Rule == result.RuleProbe:
			probes += g.Count
		default:
			leaks, inconsistencies = leaks+g.Leaks, inconsistencies+g.Count-g.Leaks
		}
	}
	var counts []string
	add := func(n int, noun string) {
		if n > 0 {
			counts = append(counts, report.Count(n, noun))
		}
	}
	add(leaks, "leak")
	add(inconsistencies, "inconsistency")
	add(probes, "probe")
	if leaks+inconsistencies == 0 {
		return "Open to " + counts[0]
	}
	return "Not secure: " + strings.Join(counts, ", ")
}

func basis(c *result.Check, redacted bool) string {
	clearances := "1 clearance"
	if c.Checked.Clearances.BitLen() > 1 {
		clearances = humanize.BigComma(c.Checked.Clearances) + " clearances"
	}
	line := fmt.Sprintf("Checked %s on %s, at %s.", report.Count(c.Checked.Constraints, "constraint"), report.Count(c.Checked.Facts, "fact"), clearances)
	if c.Secure {
		line += " A rule that nobody wrote down is not checked."
	}
	if c.AcceptedCount > 0 {
		line += " The spec accepts " + report.Count(c.AcceptedCount, "finding") + "."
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
