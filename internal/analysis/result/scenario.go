package result

import (
	"slices"

	"github.com/coverstory/coverstory/internal/support/diag"
)

// A TestRun is the answer of one test command.
type TestRun struct {
	Results  []TestFile `json:"results"`
	Redacted bool       `json:"redacted"`
}

// A TestFile is the answer for one scenario file.
type TestFile struct {
	File      string     `json:"file"`
	Status    Status     `json:"status"`
	Error     string     `json:"error,omitempty"` // with Error and Unknown
	Scenarios []Scenario `json:"scenarios"`

	Mistakes diag.List `json:"-"` // with Error
}

// Add records the verdicts of a file, or the error that left it with none. In a
// redacted report they lose all values, and the names of their scenarios.
func (r *TestRun) Add(file string, verdicts []Scenario, err error) {
	res := TestFile{File: file, Status: Pass, Scenarios: append([]Scenario{}, verdicts...), Mistakes: slices.Clone(diag.From(err))}
	if r.Redacted {
		res.redact()
	}
	switch {
	case len(res.Mistakes) > 0:
		res.Status, res.Error = Error, res.Mistakes.Error()
	case err != nil:
		res.Status, res.Error = Unknown, err.Error()
	case slices.ContainsFunc(verdicts, func(v Scenario) bool { return !v.Passed }):
		res.Status = Fail
	}
	r.Results = append(r.Results, res)
}

func (r *TestFile) redact() {
	for i, m := range r.Mistakes {
		r.Mistakes[i] = m.Redacted()
	}
	for i, v := range r.Scenarios {
		failures := make([]Unmet, len(v.Failures))
		for j, f := range v.Failures {
			failures[j] = Unmet{What: f.What, Place: f.Place}
		}
		r.Scenarios[i] = Scenario{Place: v.Place, Passed: v.Passed, Failures: failures}
	}
}

// A Scenario is the outcome of one scenario.
type Scenario struct {
	Name string `json:"name,omitempty"`
	Place
	Passed   bool    `json:"passed"`
	Failures []Unmet `json:"failures"`
}

// An Unmet is an expectation that was not met. Its lists are sorted.
type Unmet struct {
	What string `json:"what"`
	Place
	Expected []string `json:"expected,omitzero"` // nil when redacted
	Actual   []string `json:"actual,omitzero"`
}
