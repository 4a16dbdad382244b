package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// TestRun writes the outcome of test: the tally, then all that went wrong and, if
// verbose, the scenarios that passed.
func (p *Printer) TestRun(r *result.TestRun, verbose bool) {
	p.testTally(r)
	for _, res := range r.Results {
		if res.Error != "" {
			p.Break()
			p.Mistakes(res.Mistakes)
			if res.Status == result.Unknown {
				p.Line(Caution, "%s: no verdict: %s", res.File, res.Error)
			}
		}
		for _, v := range res.Scenarios {
			if !v.Passed || verbose {
				p.scenario(v)
			}
		}
	}
}

func (p *Printer) testTally(r *result.TestRun) {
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
	tone, line := Good, fmt.Sprintf("%s in %s: %d passed", Count(passed+failed, "scenario"), Count(len(r.Results)-unrun, "file"), passed)
	if failed > 0 {
		tone, line = Bad, fmt.Sprintf("%s, %d failed", line, failed)
	}
	if unrun > 0 {
		tone, line = Bad, line+"; "+Count(unrun, "file")+" not run"
	}
	p.Line(tone, "%s", line)
}

func (p *Printer) scenario(v result.Scenario) {
	if v.Passed {
		p.Part(Good, "ok   ")
	} else {
		p.Break()
		p.Part(Bad, "FAIL ")
	}
	p.Part(Plain, "%s", cmp.Or(v.Name, "the scenario"))
	p.Line(Faint, "  (%s)", Place(v.Place))
	for _, f := range v.Failures {
		p.Part(Plain, "  %s", f.What)
		p.Line(Faint, "  (%s)", Place(f.Place))
		if f.Expected != nil {
			p.differingLines("expected", f.Expected, f.Actual)
			p.differingLines("actual", f.Actual, f.Expected)
		}
	}
}

// differingLines lists the lines that the other side lacks, and counts the rest.
func (p *Printer) differingLines(label string, lines, other []string) {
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
		p.Part(Faint, "    %-10s", label)
		p.Line(Plain, "%s", line)
		label = ""
	}
}
