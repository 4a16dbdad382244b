package diff

import (
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// findings matches violations by id. One that is no longer accepted counts as new,
// since it now fails the gate.
func (d *Diff) findings(before, after []result.Violation, opts Options) {
	wasAccepted, remains := map[string]bool{}, map[string]bool{}
	for _, v := range before {
		wasAccepted[v.ID] = v.Accepted
	}
	came, went := []result.Violation{}, []result.Violation{}
	for _, v := range after {
		remains[v.ID] = true
		if accepted, known := wasAccepted[v.ID]; !known || accepted && !v.Accepted {
			came = append(came, v)
			if !v.Accepted {
				d.Counts.Unaccepted++
			}
		}
	}
	for _, v := range before {
		if !remains[v.ID] {
			went = append(went, v)
		}
	}
	d.Counts.NewFindings, d.Counts.GoneFindings = len(came), len(went)
	d.NewFindings, d.GoneFindings = first(came, opts.Max), first(went, opts.Max)
	if opts.Redact {
		report.RedactViolations(d.NewFindings)
		report.RedactViolations(d.GoneFindings)
	}
}
