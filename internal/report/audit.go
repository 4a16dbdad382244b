package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// An AuditRun is the answer of one audit command.
type AuditRun struct {
	Audit   *result.Audit
	Verbose bool   // show low and accepted findings in full
	Version string // of coverstory
}

// AuditTitle names a finding, as in "probe on public.person (person_email_key) by member".
func AuditTitle(f result.AuditFinding) string {
	object := f.Object
	if f.Constraint != "" {
		object += " (" + strings.TrimSuffix(strings.TrimPrefix(f.Constraint, "("), ")") + ")"
	}
	return string(f.Kind) + " on " + object + " by " + f.Reader
}

// AuditVerdict sums up an audit in one line.
func AuditVerdict(a *result.Audit) string {
	counts := map[string]int{}
	for _, f := range a.Findings {
		if f.Accepted {
			counts["accepted"]++
		} else {
			counts[string(f.Severity)]++
		}
	}
	for _, u := range a.Unchecked {
		if u.Accepted {
			counts["accepted"]++
		} else {
			counts["unchecked"]++
		}
	}
	var parts []string
	for _, word := range []string{"high", "medium", "low", "unchecked", "accepted"} {
		if counts[word] > 0 {
			parts = append(parts, thousands(strconv.Itoa(counts[word]))+" "+word)
		}
	}
	verdict := map[result.Status]string{result.Pass: "pass", result.Fail: "FAIL", result.Unknown: "UNKNOWN"}[a.Status]
	if parts == nil {
		return verdict
	}
	return verdict + " (" + strings.Join(parts, ", ") + ")"
}

// Audit writes the findings, the worst first, then what was not checked, and then who gets what.
func (p *Printer) Audit(run *AuditRun) {
	a := run.Audit
	p.auditHeading(a)
	var folded []result.AuditFinding
	for i, f := range a.Findings {
		switch {
		case !run.Verbose && f.Fails(a.Strict) && i > 0 && sameCause(a.Findings[i-1], f):
			p.fields([]field{{label: "also", text: f.Message}, {label: "id", text: f.ID, place: f.Place}})
		case run.Verbose || f.Fails(a.Strict):
			p.auditFinding(f)
		case !f.Accepted:
			folded = append(folded, f)
		}
	}
	p.foldedFindings(folded)
	p.unchecked(run)
	for i, w := range a.Warnings {
		if i == 0 {
			p.Break()
		}
		p.Part(Caution, "warning: ")
		p.Line(Plain, "%s  (%s)", w.Message, Place(w.Place))
	}
	p.access(a)
}

// sameCause reports whether two findings differ only in their kinds of reader, so that one script does for both.
func sameCause(x, y result.AuditFinding) bool {
	return x.Kind == y.Kind && x.Object == y.Object && x.Constraint == y.Constraint && x.Severity == y.Severity && x.Fix == y.Fix
}

func (p *Printer) auditHeading(a *result.Audit) {
	p.Line(map[result.Status]Tone{result.Pass: Good, result.Fail: Bad, result.Unknown: Caution}[a.Status], "%s: %s", a.Database, AuditVerdict(a))
	for _, sentence := range AuditScope(a) {
		p.Line(Plain, "%s", sentence)
	}
}

// AuditScope says, in whole sentences, which readers an audit tried and how.
func AuditScope(a *result.Audit) []string {
	var kinds []string
	for _, k := range a.Readers {
		switch {
		case k.Tried < k.Count:
			kinds = append(kinds, fmt.Sprintf("%s (a sample of %d in %s)", k.Name, k.Tried, thousands(strconv.Itoa(k.Count))))
		case k.Count != 1:
			kinds = append(kinds, fmt.Sprintf("%s (%d)", k.Name, k.Count))
		default:
			kinds = append(kinds, k.Name)
		}
	}
	readers := "Readers: " + strings.Join(kinds, ", ") + "."
	switch {
	case !a.Scratch:
		return []string{readers, "Nothing was written or called: writes and probes are judged from the policies. --scratch tries them."}
	case a.RowsAdded > 0:
		return []string{readers, "Empty tables were given " + Count(a.RowsAdded, "row") + ". Writes and calls were tried, and all was rolled back."}
	default:
		return []string{readers, "Writes and calls were tried, and all was rolled back."}
	}
}

func (p *Printer) auditFinding(f result.AuditFinding) {
	p.Break()
	tone, severity := map[result.Severity]Tone{result.High: Bad, result.Medium: Caution, result.Low: Strong}[f.Severity], string(f.Severity)
	if f.Accepted {
		tone, severity = Faint, "accepted"
	}
	p.Line(tone, "%s: %s", severity, AuditTitle(f))
	p.Line(Plain, "  %s", f.Message)
	p.fields(auditFields(f))
}

// auditFields lists all that is known of a finding beyond its title and message.
func auditFields(f result.AuditFinding) []field {
	var fields []field
	if !f.Confirmed {
		fields = append(fields, field{label: "not tried", text: "this is judged from the catalog and the policies; a trigger may still bar it"})
	}
	for _, row := range f.Rows {
		fields = append(fields, field{label: "such as", text: auditRowText(row)})
	}
	switch more := f.Count - len(f.Rows); {
	case len(f.Rows) == 0 && f.Count > 1:
		fields = append(fields, field{label: "count", text: thousands(strconv.Itoa(f.Count))})
	case len(f.Rows) > 0 && more > 0:
		fields = append(fields, field{label: "such as", text: andMore(more)})
	}
	for line := range strings.Lines(f.SQL) {
		fields = append(fields, field{label: "to see it", text: strings.TrimSuffix(line, "\n")})
	}
	for line := range strings.Lines(f.Fix) {
		fields = append(fields, field{label: "to mend", text: strings.TrimSuffix(line, "\n")})
	}
	if f.Reason != "" {
		fields = append(fields, field{label: "accepted", text: f.Reason})
	}
	return append(fields, field{label: "id", text: f.ID, place: f.Place})
}

// widestValue is where a long value in an example is cut. JSON has it whole.
const widestValue = 160

func auditRowText(row result.AuditRow) string {
	parts := make([]string, len(row))
	for i, cell := range row {
		text := runewidth.Truncate(cell.Text, max(40, widestValue*2/(len(row)+1)), "…")
		if cell.Null {
			text = "null"
		}
		parts[i] = cell.Column + " = " + text
	}
	return strings.Join(parts, ", ")
}

func (p *Printer) foldedFindings(findings []result.AuditFinding) {
	if len(findings) == 0 {
		return
	}
	var parts []string
	for _, kind := range result.FindingKinds {
		if n := len(slices.DeleteFunc(slices.Clone(findings), func(f result.AuditFinding) bool { return f.Kind != kind })); n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, kind))
		}
	}
	p.Break()
	p.Line(Plain, "%s (%s): --verbose shows them, and --strict fails on them.", Count(len(findings), "low finding"), strings.Join(parts, ", "))
}

func (p *Printer) unchecked(run *AuditRun) {
	listed := slices.DeleteFunc(slices.Clone(run.Audit.Unchecked), func(u result.Unchecked) bool { return u.Accepted && !run.Verbose })
	if len(listed) == 0 {
		return
	}
	p.Break()
	p.Line(Caution, "Not checked, so there is no pass until each is mended or accepted:")
	for _, u := range listed {
		p.Part(Faint, "  %s  ", u.ID)
		p.Part(Plain, "%s: %s", u.Object, u.Reason)
		if u.Detail != "" {
			p.Part(Faint, " (%s)", u.Detail)
		}
		if u.Accepted {
			p.Part(Faint, " (accepted)")
		}
		p.Break()
	}
}

// access writes a table with a row for each object and a column for each kind of reader.
func (p *Printer) access(a *result.Audit) {
	if len(a.Access) == 0 {
		return
	}
	rows := [][]string{{"", "rows"}}
	for _, k := range a.Readers {
		rows[0] = append(rows[0], k.Name)
	}
	for i, access := range a.Access {
		if i == 0 || a.Access[i-1].Object != access.Object {
			size := thousands(strconv.Itoa(access.Rows))
			if access.View {
				size = "view"
			}
			rows = append(rows, append([]string{access.Object, size}, slices.Repeat([]string{"-"}, len(a.Readers))...))
		}
		rows[len(rows)-1][2+slices.IndexFunc(a.Readers, func(k result.ReaderKind) bool { return k.Name == access.Reader })] = AccessText(access)
	}
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(Safe(cell)))
		}
	}
	p.Break()
	p.Line(Strong, "The most rows that one reader gets:")
	for _, row := range rows {
		line := runewidth.FillRight(Safe(row[0]), widths[0]) + "  " + runewidth.FillLeft(row[1], widths[1])
		for i, cell := range row[2:] {
			line += "  " + runewidth.FillRight(Safe(cell), widths[i+2])
		}
		p.Line(Plain, "  %s", strings.TrimRight(line, " "))
	}
}

// AccessText says what one kind of reader gets of one object, as in "reads 3 (1 too many), writes 2".
func AccessText(access result.Access) string {
	var parts []string
	if access.Select {
		parts = append(parts, "reads "+thousands(strconv.Itoa(access.Reads)))
	}
	if access.Excess > 0 {
		parts[0] += " (" + thousands(strconv.Itoa(access.Excess)) + " too many)"
	}
	switch {
	case access.Writes != nil && *access.Writes > 0:
		parts = append(parts, "writes "+thousands(strconv.Itoa(*access.Writes)))
	case len(access.Commands) > 0 && (access.Writes == nil || !access.Select):
		parts = append(parts, "is granted "+strings.Join(access.Commands, ", "))
	}
	return strings.Join(parts, ", ")
}
