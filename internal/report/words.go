package report

import "github.com/coverstory/coverstory/internal/analysis/result"

// This file gives the HTML page the wording of the text report.

// A Line is one labelled line of a finding, as in "they see  Pay(Al, 100) at U".
type Line struct {
	Label, Text string
	Place       result.Place
}

func linesOf(fields []field) []Line {
	lines := make([]Line, len(fields))
	for i, f := range fields {
		lines[i] = Line{f.label, f.text, f.place}
	}
	return lines
}

// Working returns the steps of a violation that has a Deduction.
func Working(v result.Violation) []Line { return linesOf(deductionFields(v)) }

// AuditEvidence returns what is known of a finding, apart from its message, scripts and id.
func AuditEvidence(f result.AuditFinding) []Line {
	f.SQL, f.Fix = "", ""
	fields := auditFields(f)
	return linesOf(fields[:len(fields)-1])
}
