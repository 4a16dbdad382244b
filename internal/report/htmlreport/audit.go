package htmlreport

import (
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// An auditPage is the data of an audit's page.
type auditPage struct {
	Summary  summary            `json:"summary"`
	Readers  list[text]         `json:"readers"`
	Objects  list[auditObject]  `json:"objects"`
	Findings list[auditFinding] `json:"findings"` // and after them what was not checked
}

// An auditObject is a row of the grid: a table, a view, or anything else that has a finding.
type auditObject struct {
	Name   text   `json:"name"`
	Size   string `json:"size"`
	Access []text `json:"access"` // by reader; empty where she holds no privilege
}

type auditFinding struct {
	ID       string     `json:"id"`
	Severity string     `json:"severity"` // or "unchecked"
	Accepted bool       `json:"accepted"`
	Kind     string     `json:"kind"`
	Object   text       `json:"object"`
	Reader   text       `json:"reader"` // empty for what was not checked
	Title    text       `json:"title"`
	Message  text       `json:"message"`
	Place    text       `json:"place"`
	Evidence list[line] `json:"evidence"`
	SQL      script     `json:"sql"`
	Fix      script     `json:"fix"`
}

// WriteAudit writes the page of an audit.
func WriteAudit(w io.Writer, run *report.AuditRun) error {
	a := run.Audit
	page := auditPage{
		Summary: summary{Name: text(a.Database), Status: a.Status, Verdict: capital(report.AuditVerdict(a)), Scope: auditScope(a), Problems: warnings(a.Warnings)},
		Objects: auditObjects(a), Findings: auditFindings(a),
	}
	for _, reader := range a.Readers {
		page.Readers = append(page.Readers, text(reader.Name))
	}
	data, err := json.Marshal(page)
	if err != nil {
		return err
	}
	return writePage(w, data, "audit.html", "audit.js")
}

func auditScope(a *result.Audit) text {
	contents := "This page holds values from the database: handle it as you do the rows."
	if a.Redacted {
		contents = "This page is redacted: it holds no values."
	}
	return text(strings.Join(append(report.AuditScope(a), contents), " "))
}

func auditObjects(a *result.Audit) list[auditObject] {
	byName := map[string]*auditObject{}
	object := func(name string) *auditObject {
		if byName[name] == nil {
			byName[name] = &auditObject{Name: text(name), Access: make([]text, len(a.Readers))}
		}
		return byName[name]
	}
	for _, access := range a.Access {
		o := object(access.Object)
		o.Size = report.Count(access.Rows, "row")
		if access.View {
			o.Size = "view"
		}
		reader := slices.IndexFunc(a.Readers, func(k result.ReaderKind) bool { return k.Name == access.Reader })
		o.Access[reader] = text(cmp.Or(report.AccessText(access), "nothing"))
	}
	for _, f := range a.Findings {
		object(f.Object)
	}
	for _, u := range a.Unchecked {
		object(u.Object)
	}
	var all list[auditObject]
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		all = append(all, *byName[name])
	}
	return all
}

func auditFindings(a *result.Audit) list[auditFinding] {
	var all list[auditFinding]
	for _, f := range a.Findings {
		entry := auditFinding{
			ID: f.ID, Severity: string(f.Severity), Accepted: f.Accepted, Kind: string(f.Kind), Object: text(f.Object), Reader: text(f.Reader),
			Title: text(report.AuditTitle(f)), Message: text(f.Message), Place: text(report.Place(f.Place)), SQL: script(f.SQL), Fix: script(f.Fix),
		}
		for _, l := range report.AuditEvidence(f) {
			entry.Evidence = append(entry.Evidence, newLine(l))
		}
		all = append(all, entry)
	}
	for _, u := range a.Unchecked {
		entry := auditFinding{
			ID: u.ID, Severity: "unchecked", Accepted: u.Accepted, Kind: "unchecked", Object: text(u.Object),
			Title: text(u.Object), Message: text("Not checked: " + u.Reason + "."), Place: text(report.Place(u.Place)),
		}
		if u.Detail != "" {
			entry.Evidence = list[line]{{Label: "the server", Text: text(u.Detail)}}
		}
		all = append(all, entry)
	}
	return all
}
