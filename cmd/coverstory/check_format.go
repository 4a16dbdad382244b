package main

import (
	"context"
	"io"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/report/htmlreport"
)

// A checkFormat is a value of check's --format.
type checkFormat struct {
	name     format
	redacted bool // unless --redact=false
	surveys  bool // write needs checkRun.surveys
	write    func(context.Context, *session, io.Writer, *checkRun) error
}

// A checkRun is all that check found, already redacted if that was asked for.
type checkRun struct {
	report.Run
	// surveys holds one for each of Results, or nil for no verdict. They are never redacted.
	surveys []*result.Survey
}

func checkFormats() []checkFormat {
	plain := func(name format, redacted bool, write func(io.Writer, *report.Run) error) checkFormat {
		return checkFormat{name: name, redacted: redacted, write: func(_ context.Context, _ *session, w io.Writer, run *checkRun) error {
			return write(w, &run.Run)
		}}
	}
	text := checkFormat{name: formatText, write: func(_ context.Context, s *session, _ io.Writer, run *checkRun) error {
		p := s.printer()
		p.Check(&run.Run)
		return p.Flush()
	}}
	return []checkFormat{
		text,
		plain(formatJSON, false, report.CheckJSON),
		plain("sarif", true, report.SARIF),
		plain("junit", true, report.JUnit),
		plain("github", true, report.GitHub),
		{name: "html", surveys: true, write: writeHTML},
	}
}

func writeHTML(ctx context.Context, _ *session, w io.Writer, run *checkRun) error {
	specs := make([]htmlreport.Spec, len(run.Results))
	for i, r := range run.Results {
		specs[i] = htmlreport.Spec{Check: r, Survey: run.surveys[i], Invocation: run.InvocationOn(r)}
	}
	return htmlreport.Write(ctx, w, specs, run.Redacted)
}
