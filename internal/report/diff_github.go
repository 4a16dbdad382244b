package report

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// DiffGitHub writes workflow commands that annotate a pull request, and then the text report.
// A change of a sort that fails is an error. Other weakenings and downgrades are warnings, and
// other findings are left to the annotations of check.
func DiffGitHub(w io.Writer, d *result.Diff, failOn []result.Gate) error {
	out := bufio.NewWriter(w)
	specs := []*result.Diff{d}
	if d.Folders != nil {
		specs = d.Specs
		for _, failure := range d.Failures {
			for _, n := range undecidedSuite(failure.Spec, failure.Mistakes, failure.Error).notes {
				annotate(out, severityOf(len(failOn) > 0), n)
			}
		}
	}
	for _, spec := range specs {
		annotateDiff(out, spec, failOn)
	}
	p := &Printer{out: out}
	p.Diff(d)
	return p.Flush()
}

func severityOf(fails bool) string {
	if fails {
		return "error"
	}
	return "warning"
}

func annotateDiff(out *bufio.Writer, d *result.Diff, failOn []result.Gate) {
	add := func(gate result.Gate, place result.Place, lines ...string) {
		place.File = cmp.Or(place.File, d.New)
		for i, line := range lines {
			lines[i] = Safe(line)
		}
		annotate(out, severityOf(slices.Contains(failOn, gate)), note{title: string(gate), lines: lines, place: place})
	}
	for _, w := range d.Weakenings {
		add(result.OnWeakening, w.Place, weakeningLines(w)...)
	}
	for _, f := range d.Downgrades {
		add(result.OnDowngrade, f.Place, fmt.Sprintf("Readers at %s now see %s %s.", f.Level, factText(f.Fact, f.Relation), markHistory(f)))
	}
	for _, declaration := range declarationsWith(d, true) {
		add(result.OnDowngrade, result.Place{}, "More readers now see the constraint "+declaration.Name+", or a cover on it.")
	}
	for _, v := range d.NewFindings {
		if !v.Accepted && slices.Contains(failOn, result.OnFinding) {
			add(result.OnFinding, v.Place, "This change brings a finding at "+v.Level+": "+findingSubject(v))
		}
	}
}
