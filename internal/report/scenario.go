package scenario

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Report is the answer of one test command. Its JSON names are a promise to users.
type Report struct {
	Results  []Result `json:"results"`
	Redacted bool     `json:"redacted"`
}

// A Result is the answer for one scenario file.
type Result struct {
	File      string        `json:"file"`
	Status    result.Status `json:"status"`
	Error     string        `json:"error,omitempty"` // with Error and Unknown
	Scenarios []Verdict     `json:"scenarios"`

	mistakes diag.List
}

// Add records the verdicts of a file, or the error that left it with none. In a
// redacted report they lose all values, and the names of their scenarios.
func (r *Report) Add(file string, verdicts []Verdict, err error) {
	res := Result{File: file, Status: result.Pass, Scenarios: append([]Verdict{}, verdicts...), mistakes: slices.Clone(diag.From(err))}
	if r.Redacted {
		res.redact()
	}
	switch {
	case len(res.mistakes) > 0:
		res.Status, res.Error = result.Error, res.mistakes.Error()
	case err != nil:
		res.Status, res.Error = result.Unknown, err.Error()
	case slices.ContainsFunc(verdicts, func(v Verdict) bool { return !v.Passed }):
		res.Status = result.Fail
	}
	r.Results = append(r.Results, res)
}

func (r *Result) redact() {
	for i, m := range r.mistakes {
		r.mistakes[i] = m.Redacted()
	}
	for i, v := range r.Scenarios {
		failures := make([]Failure, len(v.Failures))
		for j, f := range v.Failures {
			failures[j] = Failure{What: f.What, Place: f.Place}
		}
		r.Scenarios[i] = Verdict{Place: v.Place, Passed: v.Passed, Failures: failures}
	}
}

// Print writes the report for a terminal: the tally, then all that went wrong and, if
// verbose, the scenarios that passed.
func (r *Report) Print(p *report.Printer, verbose bool) {
	r.printTally(p)
	for _, res := range r.Results {
		if res.Error != "" {
			p.Break()
			if p.Mistakes(res.mistakes); res.Status == result.Unknown {
				p.Line(report.Caution, "%s: no verdict: %s", res.File, res.Error)
			}
		}
		for _, v := range res.Scenarios {
			if !v.Passed || verbose {
				v.print(p)
			}
		}
	}
}

func (r *Report) printTally(p *report.Printer) {
	var passed, failed, unrun int
	for _, res := range r.Results {
		if res.Error != "" {
			unrun++
		}
		for _, v := range res.Scenarios {
			if v.Passed {
				passed++
			} else {
				failed++
			}
		}
	}
	tone, line := report.Good, fmt.Sprintf("%s in %s: %d passed", report.Count(passed+failed, "scenario"), report.Count(len(r.Results)-unrun, "file"), passed)
	if failed > 0 {
		tone, line = report.Bad, fmt.Sprintf("%s, %d failed", line, failed)
	}
	if unrun > 0 {
		tone, line = report.Bad, line+"; "+report.Count(unrun, "file")+" not run"
	}
	p.Line(tone, "%s", line)
}

func (v Verdict) print(p *report.Printer) {
	if v.Passed {
		p.Part(report.Good, "ok   ")
	} else {
		p.Break()
		p.Part(report.Bad, "FAIL ")
	}
	p.Part(report.Plain, "%s", cmp.Or(v.Name, "the scenario"))
	p.Line(report.Faint, "  (%s)", report.Place(v.Place))
	for _, f := range v.Failures {
		p.Part(report.Plain, "  %s", f.What)
		p.Line(report.Faint, "  (%s)", report.Place(f.Place))
		if f.Expected != nil {
			printSide(p, "expected", f.Expected, f.Actual)
			printSide(p, "actual", f.Actual, f.Expected)
		}
	}
}

// printSide lists the lines that the other side lacks, and counts the rest.
func printSide(p *report.Printer, label string, lines, other []string) {
	const most = 20
	own := slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		_, shared := slices.BinarySearch(other, line)
		return shared
	})
	shared := len(lines) - len(own)
	if len(own) > most {
		own = append(own[:most], fmt.Sprintf("… and %d more; --format json lists all", len(own)-most))
	}
	if shared > 0 {
		own = append(own, fmt.Sprintf("(%d in both)", shared))
	} else if len(own) == 0 {
		own = append(own, "(none)")
	}
	for _, line := range own {
		p.Part(report.Faint, "    %-10s", label)
		p.Line(report.Plain, "%s", line)
		label = ""
	}
}
