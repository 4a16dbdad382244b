package audit

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A cause is what makes a finding one. Its id is stored in audit files, so the way that
// is worked out is part of their format.
type cause struct {
	kind               result.FindingKind
	object, constraint string
	reader             *intent.Kind
}

func (c cause) id() string { return idOf(string(c.kind), c.object, c.constraint, c.reader.Name) }

func idOf(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:6])
}

// A finding is one as it is put together.
type finding struct {
	cause     cause
	severity  result.Severity
	confirmed bool
	effects   []string // what she can do, each to follow "can"
	fixes     []string
	table     *pgschema.Relation // whose entry in the file it goes against; nil for none
	count     int
	rows      []result.AuditRow
	script    *script
	sql       string
	gains     bool // one of its effects is that she gains access
	answered  bool // one of its effects is an answer of a call, so that another need not be traced
}

// findings collects the answer over all passes.
type findings struct {
	in         *intent.Intent
	byCause    map[cause]*finding
	superseded map[cause]bool
	unchecked  map[string]result.Unchecked // by id
	kinds      []result.ReaderKind
	access     []result.Access
	rowsAdded  int
}

func newFindings(in *intent.Intent) *findings {
	return &findings{in: in, byCause: map[cause]*finding{}, superseded: map[cause]bool{}, unchecked: map[string]result.Unchecked{}}
}

// has reports whether a cause has been found, at a severity or a worse one.
func (fs *findings) has(c cause, severity result.Severity) bool {
	f := fs.byCause[c]
	return f != nil && f.severity.Rank() <= severity.Rank()
}

// add records a finding. The first and worst of a cause gives the example; later ones add their effects.
func (fs *findings) add(f *finding) {
	known := fs.byCause[f.cause]
	switch {
	case fs.superseded[f.cause]:
	case known == nil || f.severity.Rank() < known.severity.Rank():
		fs.byCause[f.cause] = f
	case f.severity == known.severity:
		fs.merge(f)
	}
}

// supersede drops a finding, now or later, because the fix of a worse one mends it too.
func (fs *findings) supersede(c cause) {
	fs.superseded[c] = true
	delete(fs.byCause, c)
}

// merge adds a finding's effects and fixes to the one that is known for its cause.
func (fs *findings) merge(f *finding) {
	known := fs.byCause[f.cause]
	union := func(have, more []string) []string {
		return append(have, slices.DeleteFunc(slices.Clone(more), func(text string) bool { return slices.Contains(have, text) })...)
	}
	if effects := union(known.effects, f.effects); len(effects) > len(known.effects) {
		known.effects, known.fixes = effects, union(known.fixes, f.fixes)
	}
}

// A gap is a sort of thing that cannot be judged. With the object, it gives the id of an
// entry under unchecked, so that accepting one sort does not accept another.
type gap string

const (
	gapRefused      gap = "refused"
	gapNoHidden     gap = "nothing-hidden"
	gapBlind        gap = "sees-nothing"
	gapNotCalled    gap = "not-called"
	gapNoCall       gap = "no-call-got-through"
	gapCursor       gap = "cursor"
	gapNoAnswer     gap = "no-answer"
	gapBranch       gap = "branch"
	gapOutside      gap = "reaches-outside"
	gapView         gap = "view"
	gapViewWrite    gap = "view-write"
	gapGain         gap = "gain"
	gapSecondParent gap = "second-parent"
	gapGuess        gap = "guess"
)

// skip records that something was not checked.
func (fs *findings) skip(sort gap, object string, at diag.Pos, reason string, refusal *pgsession.Refusal) {
	u := result.Unchecked{ID: idOf("unchecked", string(sort), object), Object: object, Reason: reason, Place: placeOf(at)}
	if refusal != nil && !refusal.Is("57014", "55P03") {
		u.Detail = refusal.Message
	}
	if _, ok := fs.unchecked[u.ID]; !ok {
		fs.unchecked[u.ID] = u
	}
}

// cutOff records a statement on a relation that gave no answer.
func (fs *findings) cutOff(r *pgschema.Relation, doing string, refusal *pgsession.Refusal) {
	fs.skip(gapRefused, r.String(), fs.in.Place(r, nil), doing+" "+refusal.Cause(), refusal)
}

// wasCutOff reports whether a statement on an object gave no answer, so that another is not worth the wait.
func (fs *findings) wasCutOff(object string) bool {
	_, ok := fs.unchecked[idOf("unchecked", string(gapRefused), object)]
	return ok
}

func placeOf(at diag.Pos) result.Place { return result.Place{File: at.File, Line: at.Line} }

func (fs *findings) answer(database string, o Options) *result.Audit {
	out := &result.Audit{
		Database: database, Config: fs.in.File.Name, Scratch: o.Scratch, Strict: o.Strict, RowsAdded: fs.rowsAdded, Readers: fs.kinds,
		Findings: []result.AuditFinding{}, Unchecked: []result.Unchecked{}, Warnings: []result.Warning{}, Access: append([]result.Access{}, fs.access...),
	}
	for _, w := range o.Unreviewed {
		fs.skip(gapGuess, w.Table, fs.in.File.Pos, w.Guess+"; --init writes such guesses to a file, for you to review", nil)
	}
	accepted, matched := map[string]auditfile.Acceptance{}, map[string]bool{}
	for _, entry := range fs.in.File.Accept {
		if !entry.Expired(time.Now()) {
			accepted[entry.ID] = entry
		}
	}
	for c, f := range fs.byCause {
		id := c.id()
		entry, ok := accepted[id]
		matched[id] = true
		out.Findings = append(out.Findings, result.AuditFinding{
			ID: id, Kind: c.kind, Severity: f.severity, Object: c.object, Constraint: c.constraint, Reader: c.reader.Name,
			Confirmed: f.confirmed, Accepted: ok, Reason: entry.Reason, Message: c.reader.Name + " can " + strings.Join(f.effects, "; and ") + ".",
			Count: f.count, Rows: append([]result.AuditRow{}, f.rows...), SQL: f.sql, Fix: strings.Join(f.fixes, "\n"),
			Place: placeOf(fs.in.Place(f.table, c.reader)),
		})
	}
	for id, u := range fs.unchecked {
		_, u.Accepted = accepted[id]
		matched[id] = true
		out.Unchecked = append(out.Unchecked, u)
	}
	for _, entry := range fs.in.File.Accept {
		switch {
		case entry.Expired(time.Now()):
			out.Warnings = append(out.Warnings, result.Warning{Code: result.AcceptExpired, Message: "this acceptance has run out", Place: placeOf(entry.Pos)})
		case !matched[entry.ID]:
			out.Warnings = append(out.Warnings, result.Warning{Code: result.AcceptUnused, Message: "this acceptance matches nothing that this run found", Place: placeOf(entry.Pos)})
		}
	}
	sortAnswer(out)
	out.Status = statusOf(out)
	return out
}

func sortAnswer(out *result.Audit) {
	last := func(accepted bool) int { return slices.Index([]bool{false, true}, accepted) }
	slices.SortFunc(out.Findings, func(a, b result.AuditFinding) int {
		return cmp.Or(last(a.Accepted)-last(b.Accepted), a.Severity.Rank()-b.Severity.Rank(),
			slices.Index(result.FindingKinds, a.Kind)-slices.Index(result.FindingKinds, b.Kind),
			strings.Compare(a.Object, b.Object), strings.Compare(a.Constraint, b.Constraint), strings.Compare(a.Reader, b.Reader))
	})
	slices.SortFunc(out.Unchecked, func(a, b result.Unchecked) int {
		return cmp.Or(strings.Compare(a.Object, b.Object), strings.Compare(a.Reason, b.Reason))
	})
}

func statusOf(out *result.Audit) result.Status {
	switch {
	case slices.ContainsFunc(out.Findings, func(f result.AuditFinding) bool { return f.Fails(out.Strict) }), out.Strict && len(out.Warnings) > 0:
		return result.Fail
	case slices.ContainsFunc(out.Unchecked, func(u result.Unchecked) bool { return !u.Accepted }):
		return result.Unknown
	default:
		return result.Pass
	}
}

// enumerate joins phrases as a sentence does.
func enumerate(phrases []string) string {
	last := len(phrases) - 1
	if last < 1 {
		return strings.Join(phrases, "")
	}
	return strings.Join(phrases[:last], ", ") + " and " + phrases[last]
}

// mostExamples and mostColumns bound the rows that a finding shows.
const mostExamples, mostColumns = 3, 4

// telling returns the columns, among some, that best show what a row is: those that
// are asked for, its key, and then text and numbers that are not null.
func telling(row *pgschema.Row, among []string, first ...string) []string {
	var text, rest []string
	for _, c := range row.Table.Columns {
		switch v := row.Get(c.Name); {
		case v.Text == "":
		case c.Category == pgschema.String, c.Category == pgschema.Numeric:
			text = append(text, c.Name)
		default:
			rest = append(rest, c.Name)
		}
	}
	var names []string
	for _, name := range slices.Concat(first, row.Table.PrimaryKey(), text, rest, among) {
		if len(names) < max(mostColumns, len(first)) && slices.Contains(among, name) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func examples(rows []*pgschema.Row, columns []string) []result.AuditRow {
	var shown []result.AuditRow
	for _, row := range rows[:min(len(rows), mostExamples)] {
		var cells result.AuditRow
		for _, name := range columns {
			cells = append(cells, result.AuditCell{Column: name, Text: row.Get(name).Text, Null: !row.Get(name).Valid})
		}
		shown = append(shown, cells)
	}
	return shown
}

// example shows one row by its telling columns.
func example(row *pgschema.Row, first ...string) []result.AuditRow {
	return examples([]*pgschema.Row{row}, telling(row, row.Table.ColumnNames(), first...))
}
