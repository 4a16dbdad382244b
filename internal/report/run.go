package report

import (
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Run is the answer of one check command.
type Run struct {
	Results []*result.Check `json:"results"`
	// PassedOver counts the YAML files in the checked folders that are not specs.
	PassedOver int  `json:"passed_over"`
	Redacted   bool `json:"redacted"`

	Strict  bool     `json:"-"` // a warning fails its spec
	Verbose bool     `json:"-"` // list what passed
	Version string   `json:"-"` // of coverstory
	Flags   []string `json:"-"` // as in an [Invocation]
}

// InvocationOn returns the run as if it had been on one of its specs alone.
func (r *Run) InvocationOn(c *result.Check) Invocation {
	in := Invocation{Command: "check", Flags: r.Flags}
	if !c.Live {
		in.Spec = c.Spec
	}
	return in
}

// Redact takes out every value, id, formula, reason and quotation of the input. It
// keeps rules, levels, files, lines and the names of constraints and relations.
func (r *Run) Redact() {
	r.Redacted = true
	for _, c := range r.Results {
		result.RedactViolations(c.Violations)
		for i := range c.Constraints {
			c.Constraints[i].Formula = ""
		}
		if len(c.Mistakes) > 0 {
			safe := make(diag.List, len(c.Mistakes))
			for i, m := range c.Mistakes {
				safe[i] = m.Redacted()
			}
			c.Mistakes, c.Error = safe, safe.Error()
		}
	}
}
