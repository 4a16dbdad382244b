package diff

import "github.com/coverstory/coverstory/internal/analysis/result"

// findings matches violations by id. One that is no longer accepted counts as new,
// since it now fails the gate.
func (c *comparison) findings(d *result.Diff) {
	before, after, opts := c.before.Check.Violations, c.after.Check.Violations, c.opts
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
		result.RedactViolations(d.NewFindings)
		result.RedactViolations(d.GoneFindings)
	}
}
