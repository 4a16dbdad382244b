package main

import (
	"context"
	"io"

	"github.com/coverstory/coverstory/internal/engine"
	"github.com/coverstory/coverstory/internal/htmlreport"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/result"
)

var _ = registerCheckFormat(checkFormat{name: "html", databases: true, write: writeHTML})

func writeHTML(ctx context.Context, s *session, w io.Writer, run *checkRun) error {
	specs := make([]htmlreport.Spec, len(run.Results))
	for i, r := range run.Results {
		specs[i] = htmlreport.Spec{Check: r, DB: run.databases[i]}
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
