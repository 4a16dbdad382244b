package main

import (
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// warnOfGuesses says on standard error how a file may have been misread. It is for
// the commands other than check, whose answers have no place for a warning.
func (s *session) warnOfGuesses(t *target) { s.warn(engine.GuessWarnings(t.spec.DB, t.as)) }

func (s *session) warn(warnings []result.Warning) {
	p := report.NewPrinter(s.stderr, s.style(s.stderr))
	p.Warnings(warnings)
	_ = p.Flush() // a lost warning is no reason to stop the command
}
