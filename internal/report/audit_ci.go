package report

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"io"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// auditRules describes each kind of finding, as what should hold.
var auditRules = map[string]string{
	string(result.FindingRead):      "A reader sees only the rows and columns that are meant for her",
	string(result.FindingWrite):     "A reader writes only the rows that are hers to write",
	string(result.FindingView):      "What a view shows does not depend on hidden rows",
	string(result.FindingFunction):  "A function neither tells of hidden rows nor changes them",
	string(result.FindingProbe):     "No refusal of a write tells of a hidden value",
	string(result.FindingTotal):     "No stored count or sum includes hidden rows",
	string(result.FindingReference): "No visible row names a hidden one",
	string(result.FindingAnySQL):    "A reader who can run any SQL is still held to the policies",
	"unchecked":                     "All that a reader can reach is checked",
}

// An auditNote is a note, with what only a finding or an unchecked object has.
type auditNote struct {
	note
	id, reason string
	accepted   bool
}

// auditNotes lists all that there is to say of an audit, so that every format tells the same.
func auditNotes(a *result.Audit) []auditNote {
	var all []auditNote
	add := func(n auditNote) {
		n.place.File, n.own, n.title = cmp.Or(n.place.File, a.Config, a.Database), true, Safe(n.title)
		for i, line := range n.lines {
			n.lines[i] = Safe(line)
		}
		all = append(all, n)
	}
	for _, f := range a.Findings {
		lines := []string{capital(string(f.Severity)) + ": " + AuditTitle(f) + ". " + f.Message}
		fields := auditFields(f)
		for i, field := range fields {
			if i > 0 && fields[i-1].label == field.label {
				lines = append(lines, field.text)
			} else {
				lines = append(lines, capital(field.label)+": "+field.text)
			}
		}
		n := note{kind: noteFinding, rule: string(f.Kind), title: AuditTitle(f), lines: lines, place: f.Place, fails: f.Fails(a.Strict)}
		add(auditNote{n, f.ID, f.Reason, f.Accepted})
	}
	for _, u := range a.Unchecked {
		lines := []string{"Not checked: " + u.Object + ": " + u.Reason + "."}
		if u.Detail != "" {
			lines = append(lines, "The server said: "+u.Detail)
		}
		n := note{kind: noteUndecided, rule: "unchecked", title: "unchecked " + u.Object, lines: append(lines, "Id: "+u.ID), place: u.Place, fails: !u.Accepted}
		add(auditNote{n, u.ID, "", u.Accepted})
	}
	for _, w := range a.Warnings {
		add(auditNote{note: note{kind: noteWarning, rule: string(w.Code), title: string(w.Code), lines: []string{w.Message}, place: w.Place, fails: a.Strict}})
	}
	return all
}

// AuditSARIF writes a SARIF 2.1.0 log, with a rule for each kind of finding. Accepted
// findings are written only in a verbose run, as for [SARIF].
func AuditSARIF(w io.Writer, run *AuditRun) error {
	out := &sarifRun{ColumnKind: "unicodeCodePoints", Results: []sarifResult{}, ruleIndex: map[string]int{}}
	out.Tool.Driver = sarifDriver{Name: "coverstory", Version: run.Version, Rules: []sarifRule{}}
	out.Invocations[0].Successful = true
	for _, n := range auditNotes(run.Audit) {
		if n.accepted && !run.Verbose {
			continue
		}
		out.add(n.note)
		added := &out.Results[len(out.Results)-1]
		if text, ok := auditRules[n.rule]; ok {
			rule := &out.Tool.Driver.Rules[added.RuleIndex]
			rule.Short.Text, rule.Full.Text = text, text+"."
			rule.Help.Text = "To see the rows and a script that shows it, run the audit with --format text."
			added.Fingerprints = map[string]string{"coverstoryId/v1": n.id}
		}
		if n.accepted {
			added.Suppressions = []sarifSuppression{{Kind: "external", Status: "accepted", Justification: Safe(n.reason)}}
		} else if !n.fails {
			added.Level = "warning"
		}
	}
	return JSON(w, sarifLog{sarifSchema, "2.1.0", []*sarifRun{out}})
}

// AuditJUnit writes one test suite, with a case for each finding and one for each kind that has none.
func AuditJUnit(w io.Writer, run *AuditRun) error {
	a := run.Audit
	suite, found := junitSuite{Name: Safe(a.Database)}, map[string]bool{}
	for _, n := range auditNotes(a) {
		test := &junitCase{Name: n.title, Class: ruleID(n.rule, true), File: Safe(n.place.File), Line: n.place.Line}
		switch {
		case n.fails && n.kind == noteUndecided:
			addProblem(&test.Error, &suite.Errors, n.note)
		case n.fails:
			addProblem(&test.Failure, &suite.Failures, n.note)
		default:
			test.Output = &junitText{}
			test.Output.add(n.note)
		}
		suite.Cases, found[n.rule] = append(suite.Cases, test), true
	}
	for _, kind := range result.FindingKinds {
		if !found[string(kind)] {
			suite.Cases = append(suite.Cases, &junitCase{Name: auditRules[string(kind)], Class: ruleID(string(kind), true), File: Safe(a.Config)})
		}
	}
	suite.Tests = len(suite.Cases)
	text, err := xml.MarshalIndent(junitSuites{Name: "coverstory", junitCounts: suite.junitCounts, Suites: []junitSuite{suite}}, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}

// AuditGitHub writes workflow commands that annotate the audit file, and then a summary for the log.
// Accepted findings get no annotation, and low ones only in a verbose or strict run.
func AuditGitHub(w io.Writer, run *AuditRun) error {
	out := bufio.NewWriter(w)
	for _, n := range auditNotes(run.Audit) {
		if n.fails {
			annotate(out, "error", n.note)
		} else if n.kind == noteWarning || run.Verbose && !n.accepted {
			annotate(out, "warning", n.note)
		}
	}
	p := &Printer{out: out}
	p.auditHeading(run.Audit)
	return p.Flush()
}
