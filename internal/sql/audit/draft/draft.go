// Package draft writes a first audit file from a database, for a person to review.
//
// It guesses from grants, foreign keys and the spelling of policies, and marks each guess.
// A policy is what the audit is to test, so none is ever taken to open a table that has owners
// to all: only one that goes by a column of the row, such as "published", is carried over.
package draft

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Draft is an audit file that nobody has reviewed.
type Draft struct {
	Text    string
	Guesses int
	// Widenings are the guesses that give readers more rows, and so could hide a fault.
	Widenings []Widening
}

// A Widening is one guess about a table.
type Widening struct{ Table, Guess string }

// A readerDraft is one entry under readers. Its fields are YAML.
type readerDraft struct {
	name   string
	fields []field
}

// A tableDraft is one entry under tables.
type tableDraft struct {
	table  *pgschema.Relation
	fields []field
}

type field struct {
	key, value string
	guess      string // why; empty for what is known
	off        bool   // it is written as a comment
}

type drafter struct {
	ctx     context.Context
	session *pgsession.Session
	schema  *pgschema.Schema
	preset  string
	readers []*readerDraft
	tables  []*tableDraft
	draft   Draft
}

// Write drafts the audit file of a database. It only reads. With no preset given, it takes
// Supabase's if the database has that platform's roles and users.
func Write(ctx context.Context, address, preset string, statementTimeout time.Duration) (*Draft, error) {
	session, err := pgsession.Open(ctx, address, pgsession.Options{StatementTimeout: statementTimeout})
	if err != nil {
		return nil, err
	}
	defer session.Close()
	d := &drafter{ctx: ctx, session: session, preset: preset}
	d.schema, err = pgschema.Read(session)
	if err != nil {
		return nil, err
	}
	isSupabase := d.schema.Find("auth.users") != nil && d.schema.Role("anon") != nil && d.schema.Role("authenticated") != nil
	switch {
	case isSupabase:
		d.preset = auditfile.Supabase
	case preset == auditfile.Supabase:
		return nil, diag.New(diag.Pos{File: session.Name}, "this is not a Supabase database: it lacks auth.users, or the role anon or authenticated").
			Hint("leave out --preset, and draft a file with --init")
	default:
		d.guessReaders()
		if len(d.readers) == 0 {
			return nil, diag.New(diag.Pos{File: session.Name}, "no role that is subject to row-level security has been granted a table").
				Hint("run the migrations first, or write the file by hand")
		}
	}
	// Each step goes by the ownership that the earlier ones give.
	for _, step := range []func(*intent.Intent){d.guessOwners, d.guessMemberships, d.guessPublic, func(*intent.Intent) {}} {
		in, err := d.bind()
		if err != nil {
			return nil, err
		}
		step(in)
	}
	d.draft.Text = d.text()
	return &d.draft, session.Err()
}

func (d *drafter) bind() (*intent.Intent, error) {
	file, err := auditfile.Parse(d.ctx, "the draft", []byte(d.text()), "", nil)
	if err != nil {
		return nil, err
	}
	return intent.Bind(d.session, d.schema, file)
}

func (d *drafter) reader(name string) *readerDraft {
	if i := slices.IndexFunc(d.readers, func(r *readerDraft) bool { return r.name == name }); i >= 0 {
		return d.readers[i]
	}
	d.readers = append(d.readers, &readerDraft{name: name})
	return d.readers[len(d.readers)-1]
}

// say adds a field to a table's entry, unless it has one with that key.
func (d *drafter) say(table *pgschema.Relation, f field) {
	i := slices.IndexFunc(d.tables, func(t *tableDraft) bool { return t.table == table })
	if i < 0 {
		i, d.tables = len(d.tables), append(d.tables, &tableDraft{table: table})
	}
	if t := d.tables[i]; !slices.ContainsFunc(t.fields, func(known field) bool { return known.key == f.key }) {
		t.fields = append(t.fields, f)
	}
}

func (d *drafter) widen(table *pgschema.Relation, guess string) {
	d.draft.Widenings = append(d.draft.Widenings, Widening{table.String(), guess})
}

const header = `# Who should see and change each row. Review every line marked "guess": a rule that is too wide hides faults.
# A reader owns her own row, the teams that she is in "through" a table, and all that refers to those.
# A table that is left out is for its owners alone, to read and to write.
`

func (d *drafter) text() string {
	var b strings.Builder
	d.draft.Guesses = 0
	entry := func(name string, fields []field) {
		comment := ""
		if !slices.ContainsFunc(fields, func(f field) bool { return !f.off }) {
			comment = "# "
		}
		b.WriteString("  " + comment + scalar(name) + ":\n")
		for _, f := range fields {
			indent := "  " + comment + "  "
			if f.off && comment == "" {
				indent += "# "
			}
			b.WriteString(indent + f.key + ": " + f.value)
			if f.off {
				b.WriteString("  # " + catalog.Printable(f.guess))
			} else if f.guess != "" {
				b.WriteString("  # guess: " + catalog.Printable(f.guess))
				d.draft.Guesses++
			}
			b.WriteString("\n")
		}
	}
	fmt.Fprintf(&b, "%s%s: 1\n", header, auditfile.VersionKey)
	if d.preset != "" {
		b.WriteString("preset: " + d.preset + "  # the readers anon and authenticated, and the rules of storage\n")
	}
	if len(d.readers) > 0 {
		b.WriteString("readers:\n")
	}
	for _, r := range d.readers {
		entry(r.name, r.fields)
	}
	if len(d.tables) > 0 {
		b.WriteString("tables:\n")
	}
	for _, t := range slices.SortedFunc(slices.Values(d.tables), func(x, y *tableDraft) int {
		return slices.Index(d.schema.Relations, x.table) - slices.Index(d.schema.Relations, y.table)
	}) {
		entry(d.name(t.table), t.fields)
	}
	return b.String()
}

// name returns the shortest spelling that finds a table.
func (d *drafter) name(table *pgschema.Relation) string {
	if table.Schema == "public" && slices.Equal(d.schema.Find(table.Name), []*pgschema.Relation{table}) {
		return table.Name
	}
	return table.String()
}

var plainScalar = lazy.Regexp(`^[A-Za-z_][A-Za-z0-9_.]*$`)

// scalar writes a text as YAML.
func scalar(text string) string {
	if plainScalar().MatchString(text) && text != "null" {
		return text
	}
	return model.Quote(text)
}

func list(texts []string) string {
	return "[" + strings.Join(lists.Map(texts, scalar), ", ") + "]"
}
