package result

import "encoding/json"

// An Audit is the answer of audit for one database.
type Audit struct {
	Database string `json:"database"`         // its host and name, and nothing else
	Config   string `json:"config,omitempty"` // the audit file; empty for a preset alone
	Status   Status `json:"status"`           // Pass, Fail or Unknown
	Scratch  bool   `json:"scratch"`          // writes and calls were tried
	Redacted bool   `json:"redacted"`
	// Findings are sorted: open before accepted, the worst first, then by object.
	Findings  []AuditFinding `json:"findings"`
	Unchecked []Unchecked    `json:"unchecked"` // by object
	Warnings  []Warning      `json:"warnings"`
	Readers   []ReaderKind   `json:"readers"` // in the order of the file
	// Access has an entry for each table or view and each kind of reader that holds a
	// privilege on it, by object and then in the order of Readers.
	Access    []Access `json:"access"`
	RowsAdded int      `json:"rows_added"` // to empty tables, for the length of the audit

	Strict bool `json:"-"` // low findings and warnings fail
}

// A FindingKind is the way in which a reader gets at what is not hers.
type FindingKind string

// The kinds of finding.
const (
	FindingRead      FindingKind = "read"
	FindingWrite     FindingKind = "write"
	FindingView      FindingKind = "view"
	FindingFunction  FindingKind = "function"
	FindingProbe     FindingKind = "probe"
	FindingTotal     FindingKind = "total"
	FindingReference FindingKind = "reference"
	FindingAnySQL    FindingKind = "any-sql"
)

// FindingKinds lists the kinds, in the order in which findings of one severity stand.
var FindingKinds = []FindingKind{
	FindingRead, FindingWrite, FindingView, FindingFunction, FindingProbe, FindingTotal, FindingReference, FindingAnySQL,
}

// A Severity says how much a finding matters.
type Severity string

// The severities.
const (
	High   Severity = "high"
	Medium Severity = "medium"
	Low    Severity = "low"
)

// Rank is 0 for the worst severity, and greater for each lesser one.
func (s Severity) Rank() int { return map[Severity]int{High: 0, Medium: 1, Low: 2}[s] }

// An AuditFinding is all that one kind of reader gets from one object in one way.
type AuditFinding struct {
	ID       string      `json:"id"` // from Kind, Object, Constraint and Reader, and from no row
	Kind     FindingKind `json:"kind"`
	Severity Severity    `json:"severity"`
	Object   string      `json:"object"` // schema.name
	// Constraint is the key, foreign key, trigger or column through which it happens, if any.
	Constraint string `json:"constraint,omitempty"`
	Reader     string `json:"reader"`    // the name of a ReaderKind
	Confirmed  bool   `json:"confirmed"` // it was seen to happen, and not just judged from the policies
	Accepted   bool   `json:"accepted"`
	Reason     string `json:"reason,omitempty"` // why it is accepted
	Message    string `json:"message"`          // one sentence, which holds names but no value
	// Count is the number of rows at stake for the reader in SQL. Rows holds a few of them.
	Count int        `json:"count"`
	Rows  []AuditRow `json:"rows"`
	SQL   string     `json:"sql,omitempty"` // a script for psql that shows it, and ends in ROLLBACK
	Fix   string     `json:"fix"`           // statements, and advice as SQL comments; it holds no value
	Place            // the line of the audit file that it goes against
}

// Fails reports whether the finding fails an audit.
func (f AuditFinding) Fails(strict bool) bool { return !f.Accepted && (strict || f.Severity != Low) }

// An AuditRow is some columns of one row, in order.
type AuditRow []AuditCell

// An AuditCell is one value, as PostgreSQL prints it.
type AuditCell struct {
	Column, Text string
	Null         bool
}

// MarshalJSON writes an object whose keys keep their order.
func (r AuditRow) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for i, cell := range r {
		if i > 0 {
			out = append(out, ',')
		}
		text := &cell.Text
		if cell.Null {
			text = nil
		}
		member, err := json.Marshal(map[string]*string{cell.Column: text})
		if err != nil {
			return nil, err
		}
		out = append(out, member[1:len(member)-1]...)
	}
	return append(out, '}'), nil
}

// An Unchecked is something that a reader can reach, and that the audit could not judge.
type Unchecked struct {
	ID       string `json:"id"`
	Object   string `json:"object"`
	Reason   string `json:"reason"`           // it holds names, but no value
	Detail   string `json:"detail,omitempty"` // what the server said, which may hold values
	Accepted bool   `json:"accepted"`
	Place
}

// A ReaderKind is one entry under readers in the audit file.
type ReaderKind struct {
	Name  string `json:"name"`
	Role  string `json:"role"`
	Count int    `json:"count"` // how many such readers there are
	// Tried of them were asked what they read, and Writers of those what they can write and call.
	Tried   int `json:"tried"`
	Writers int `json:"writers"`
}

// An Access says how much of a table or view one kind of reader gets. Each count is
// the greatest among the readers that were tried.
type Access struct {
	Object string `json:"object"`
	Reader string `json:"reader"`
	View   bool   `json:"view"`
	Rows   int    `json:"rows"`   // in the table; 0 for a view
	Select bool   `json:"select"` // the role holds SELECT
	Reads  int    `json:"reads"`
	Excess int    `json:"excess"` // rows that she reads and may not
	// Commands lists those of insert, update and delete that the role is granted.
	Commands []string `json:"commands"`
	// Writes counts the rows in her sight that the policies let her update or delete.
	// It is nil where that is not known.
	Writes *int `json:"writes,omitempty"`
}

// Redact takes out all that comes from a row: examples, scripts, the server's
// messages, and the reasons of acceptances. Names, counts and ids stay.
func (a *Audit) Redact() {
	a.Redacted = true
	for i := range a.Findings {
		f := &a.Findings[i]
		f.Rows, f.SQL, f.Reason = []AuditRow{}, "", ""
	}
	for i := range a.Unchecked {
		a.Unchecked[i].Detail = ""
	}
}
