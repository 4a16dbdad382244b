package report

import (
	"bufio"
	"fmt"
	"io"
	"path/filepath"
	"strings"
)

// The escapes of a workflow command's message, and of its properties.
var (
	githubMessage  = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	githubProperty = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
)

// GitHub writes workflow commands that annotate a pull request, and then the summary
// of the run for its log. Accepted findings get no annotation.
func GitHub(w io.Writer, run *Run) error {
	p := annotateAll(w, run.suites())
	p.summary(run)
	for _, c := range run.Results {
		if run.Verbose {
			p.Line(Plain, "- %s: %s", c.Spec, Verdict(c))
		}
	}
	return p.Flush()
}

// annotateAll writes the workflow commands, and returns the printer for what follows them.
func annotateAll(w io.Writer, suites []*suite) *Printer {
	out := bufio.NewWriter(w)
	for _, s := range suites {
		for _, n := range s.notes {
			if n.fails {
				annotate(out, "error", n)
			} else if n.kind == noteWarning {
				annotate(out, "warning", n)
			}
		}
	}
	return &Printer{out: out}
}

func annotate(out *bufio.Writer, severity string, n note) {
	fmt.Fprintf(out, "::%s file=%s", severity, githubProperty.Replace(Safe(filepath.ToSlash(n.place.File))))
	if n.place.Line > 0 {
		fmt.Fprintf(out, ",line=%d", n.place.Line)
	}
	if n.column > 0 {
		fmt.Fprintf(out, ",col=%d", n.column)
	}
	fmt.Fprintf(out, ",title=%s::%s\n", githubProperty.Replace(n.title), githubMessage.Replace(n.text()))
}
