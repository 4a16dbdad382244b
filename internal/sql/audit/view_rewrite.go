package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A viewRewrite turns a view into a subquery for the login to run. In it each table has
// the rows that the view would get for one reader or, if narrow, only those that she may read.
type viewRewrite struct {
	a      *auditor
	reader *reader
	narrow bool
	joins  int

	sql     string
	exposed []string // the tables of which the view gets something that is hidden from her
}

func (a *auditor) rewriteView(r *reader, view *pgschema.Relation, narrow bool) (*viewRewrite, error) {
	w := &viewRewrite{a: a, reader: r, narrow: narrow}
	definition, err := w.definition(view, nil)
	w.sql = "(" + definition + ") v"
	return w, err
}

// definition rewrites the text that the server gives for a view. In that text each relation
// has its schema, and keywords alone are in capitals.
func (w *viewRewrite) definition(view *pgschema.Relation, within []*pgschema.Relation) (string, error) {
	var b strings.Builder
	text, done := view.Definition, 0
	tokens := sqltext.Lex(sqltext.Postgres, text)
	for i := 0; i < len(tokens); i++ {
		if t := tokens[i]; t.Kind == sqltext.Word && slices.Contains([]string{"CURRENT_USER", "CURRENT_ROLE", "USER", "SESSION_USER"}, t.Text) {
			b.WriteString(text[done:t.Start] + pgsession.Literal(w.reader.Role.Name) + "::name")
			done = t.End
		}
		source := w.relationAt(tokens, i)
		if source == nil || slices.Contains(within, source) {
			continue
		}
		from, to, alias := i, i+2, source.Alias
		if tokens.At(i - 1).Is("only") {
			from--
		}
		if next := tokens.At(i + 3); next.Kind == sqltext.Quoted || next.Kind == sqltext.Word && next.Text == sqltext.Fold(next.Text) {
			to, alias = i+3, text[next.Start:next.End]
		}
		replacement, err := w.source(view, source, tokens[from:i+3].In(text), alias, within)
		if err != nil {
			return "", err
		}
		b.WriteString(text[done:tokens[from].Start] + replacement)
		done, i = tokens[to].End, to
	}
	return b.String() + text[done:], nil
}

// relationAt returns the relation whose name starts at token i of a FROM clause, or nil.
func (w *viewRewrite) relationAt(tokens sqltext.Tokens, i int) *pgschema.Relation {
	after := tokens.At(i + 3)
	if !tokens.At(i+1).Is(".") || after.Is("(") || after.Is(".") || !slices.ContainsFunc([]string{"from", "join", "only", ",", "("}, tokens.At(i-1).Is) {
		return nil
	}
	for _, r := range w.a.schema.Relations {
		if r.Schema == pgschema.NameOf(tokens[i]) && r.Name == pgschema.NameOf(tokens.At(i+2)) {
			return r
		}
	}
	return nil
}

// source returns what stands in a FROM clause for one relation that a view reads.
func (w *viewRewrite) source(view, source *pgschema.Relation, name, alias string, within []*pgschema.Relation) (string, error) {
	if source.IsView() && !source.Extension && !w.a.in.ReadRule(source).Admits(w.reader.Kind.Name) {
		definition, err := w.definition(source, append(within, view))
		return "(" + definition + ") " + alias, err
	}
	if !source.IsTable() || source.Extension {
		return name + " " + alias, nil
	}
	rows, err := w.given(view, source)
	if err != nil {
		return "", err
	}
	masks := w.masks(source, alias)
	known := w.a.known(w.reader, source)
	hidden := !known.all && (rows.all && w.a.hides(w.reader, source) || len(known.excess(rows.rows)) > 0)
	if (hidden || masks != "" || source.Locked) && !slices.Contains(w.exposed, source.String()) {
		w.exposed = append(w.exposed, source.String())
	}
	switch {
	case !w.narrow || !hidden:
	case rows.all:
		rows = known
	default:
		rows.rows = rows.rows.Minus(known.excess(rows.rows))
	}
	condition := "true"
	if !rows.all {
		condition = rows.rows.Condition(source, alias)
	}
	if w.narrow && masks != "" {
		return fmt.Sprintf("(SELECT %s FROM %s %s WHERE %s) %[3]s", masks, name, alias, condition), nil
	}
	// In a join the table stays a table, so that GROUP BY its key still covers its other columns.
	w.joins++
	return fmt.Sprintf("(%s %s JOIN (SELECT) audit_join%d ON %s)", name, alias, w.joins, condition), nil
}

// given returns the rows of a table that a view gets: those that the policies show to
// the view's owner or, if it has its invoker's rights, to the reader.
func (w *viewRewrite) given(view, table *pgschema.Relation) (admission, error) {
	role := w.a.schema.Role(view.Owner)
	if view.Invoker {
		role = w.reader.Role
	}
	if role == nil || view.Kind == pgschema.MaterializedView {
		return admission{all: true}, nil
	}
	if seen, ok := w.reader.seen[table]; ok && role == w.reader.Role {
		return admission{rows: seen}, nil
	}
	rights, err := w.a.schema.RightsOf(w.a.session, role.Name)
	if err != nil || !rights.On(table).Filtered {
		return admission{all: true}, err
	}
	rows, refusal := table.IDs(w.a.session, "true", w.reader.WithSettings("SET LOCAL ROLE "+role.SQL)...)
	// If the login cannot act as that role, the view's answer is still compared with all the rows.
	return admission{all: refusal != nil, rows: rows}, nil
}

// masks returns a select list in which each column that has a rule of its own is null
// where that hides it. It is empty if no column is hidden.
func (w *viewRewrite) masks(table *pgschema.Relation, alias string) string {
	masked := map[string]string{}
	for _, c := range w.a.in.ColumnRules(table, pgschema.Select) {
		granted := w.reader.rights.On(table).Allows(pgschema.Select) && slices.Contains(w.reader.rights.On(table).Select, c.Column)
		if may := w.a.admission(c.Rule, w.reader); !may.all && !granted {
			masked[c.Column] = fmt.Sprintf("CASE WHEN %s THEN %s END AS %[2]s", may.rows.Condition(table, alias), table.Column(c.Column).SQL)
		}
	}
	if len(masked) == 0 {
		return ""
	}
	var list []string
	for _, c := range table.Columns {
		list = append(list, cmp.Or(masked[c.Name], c.SQL))
	}
	return strings.Join(list, ", ")
}
