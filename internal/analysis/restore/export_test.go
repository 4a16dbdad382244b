package restore

import "github.com/coverstory/coverstory/internal/analysis/check"

// Checker returns the editor's checker.
func (e *Editor) Checker() *check.Checker { return e.checker }
