package report

import (
	"cmp"
	"io"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// auditRules describes each kind of finding, as what should hold.
var auditRules = map[string]string{
	"audit/read":      "A reader sees only the rows and columns that are meant for her",
	"audit/write":     "A reader writes only the rows that are hers to write",
	"audit/view":      "What a view shows does not depend on hidden rows",
	"audit/function":  "A function neither tells of hidden rows nor changes them",
	"audit/probe":     "No refusal of a write tells of a hidden value",
	"audit/total":     "No stored count or sum includes hidden rows",
	"audit/reference": "No visible row names a hidden one",
	"audit/any-sql":   "A reader who can run any SQL is still held to the policies",
	"audit/unchecked": "All that a reader can reach is checked",
}

// AuditSARIF writes a run as [SARIF] does, with a rule for each kind of finding.
func AuditSARIF(w io.Writer, run *AuditRun) error {
	return writeSARIF(w, []*suite{run.suite()}, run.Version, run.Verbose)
}

// AuditJUnit writes a run as [JUnit] does, with a test case for each kind of finding.
func AuditJUnit(w io.Writer, run *AuditRun) error { return writeJUnit(w, []*suite{run.suite()}) }

// AuditGitHub writes a run as [GitHub] does. GitHub shows only a few annotations, so low
// findings get none unless the run is strict or verbose.
func AuditGitHub(w io.Writer, run *AuditRun) error {
	s := run.suite()
	s.notes = slices.DeleteFunc(s.notes, func(n note) bool { return n.id != "" && !n.fails && !run.Verbose })
	p := annotateAll(w, []*suite{s})
	p.auditHeading(run.Audit)
	return p.Flush()
}

func (r *AuditRun) suite() *suite {
	a := r.Audit
	s := &suite{spec: cmp.Or(a.Config, a.Database), decided: true}
	for _, kind := range result.FindingKinds {
		s.ownRules = append(s.ownRules, "audit/"+string(kind))
	}
	for _, f := range a.Findings {
		n := note{
			rule: "audit/" + string(f.Kind), own: true, title: AuditTitle(f), place: f.Place, fails: f.Fails(a.Strict), id: f.ID, reason: f.Reason,
			lines: []string{capital(string(f.Severity)) + ": " + AuditTitle(f) + ". " + f.Message},
		}
		if f.Severity == result.Low && !f.Accepted {
			n.kind = noteWarning
		}
		fields := auditFields(f)
		for i, field := range fields {
			if i == 0 || fields[i-1].label != field.label {
				field.text = capital(field.label) + ": " + field.text
			}
			n.lines = append(n.lines, field.text)
		}
		s.add(n)
	}
	for _, u := range a.Unchecked {
		n := note{
			kind: noteUndecided, rule: "audit/unchecked", own: true, title: "unchecked " + u.Object, place: u.Place, fails: !u.Accepted, id: u.ID,
			lines: []string{"Not checked: " + u.Object + ": " + u.Reason + ".", "Id: " + u.ID},
		}
		if u.Accepted {
			n.kind = noteFinding
		}
		if u.Detail != "" {
			n.lines = append(n.lines, "The server said: "+u.Detail)
		}
		s.add(n)
	}
	for _, w := range a.Warnings {
		s.addWarning(w, a.Strict)
	}
	return s
}
