package main

import (
	"context"
	"io"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/report/htmlreport"
)

// A checkFormat is a value of check's --format.
type checkFormat struct {
	name      format
	redacted  bool // unless --redact=false
	databases bool // write needs checkRun.databases
	write     func(context.Context, *session, io.Writer, *checkRun) error
}

// A checkRun is all that check found, already redacted if that was asked for.
type checkRun struct {
	report.Run
	// databases holds, for each of Results, the view at --as, or nil for no verdict.
	// It is never redacted.
	databases []*model.Database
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
		{name: "html", databases: true, write: writeHTML},
	}
}

func writeHTML(ctx context.Context, s *session, w io.Writer, run *checkRun) error {
	specs := make([]htmlreport.Spec, len(run.Results))
	for i, r := range run.Results {
		specs[i] = htmlreport.Spec{Check: r, DB: run.databases[i], Invocation: run.InvocationOn(r)}
	}
	checkAs := func(ctx context.Context, db *model.Database, reader model.Label) (*result.Check, error) {
		options := s.options
		options.As = reader
		e := engine.New(db, options)
		defer e.Close()
		return e.Check(ctx, engine.CheckOptions{Max: 1})
	}
	return htmlreport.Write(ctx, w, specs, htmlreport.Options{Redacted: run.Redacted, CheckAs: checkAs})
}
