package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// A loophole is one way past the policies for a reader who can run any SQL.
type loophole struct {
	objects, constraint string // of its finding, which covers all the objects that have it
	effect              string
	query               string // prints the loophole for the object whose name is %s
	found               []string
	fixes               []string
	first               string // the first object, as a literal
}

func (l *loophole) add(name, sql, fix string) {
	l.found, l.fixes = append(l.found, name), append(l.fixes, fix)
	if l.first == "" {
		l.first = pgsession.Literal(sql)
	}
}

var endsInTemp = lazy.Regexp(`(?i)^search_path=.*\bpg_temp"?\s*$`)

// checkAnySQL reads the loopholes from the catalog. None is tried, since each takes a lock or makes an object.
func (a *auditor) checkAnySQL() {
	for _, k := range a.in.Kinds {
		readers := a.readersOf(k)
		if len(readers) == 0 {
			continue
		}
		r := readers[0]
		for _, l := range a.loopholes(r) {
			if l.found == nil {
				continue
			}
			f := &finding{
				cause: cause{result.FindingAnySQL, l.objects, l.constraint, k}, severity: result.Low, count: len(l.found),
				effects: []string{l.effect + ", if she can run any SQL"}, fixes: l.fixes,
				script: &script{reader: r, statements: r.Do(fmt.Sprintf(l.query, l.first))},
			}
			for _, name := range l.found[:min(len(l.found), mostExamples)] {
				f.rows = append(f.rows, result.AuditRow{{Column: "name", Text: name}})
			}
			a.findings.add(f)
		}
	}
}

func (a *auditor) loopholes(r *reader) []*loophole {
	truncate := &loophole{
		objects: "tables", constraint: "TRUNCATE", effect: "empty tables by TRUNCATE, to which no policy applies",
		query: "SELECT has_table_privilege(%s, 'TRUNCATE') AS may_truncate",
	}
	references := &loophole{
		objects: "tables", constraint: "REFERENCES", effect: "test hidden keys through a foreign key of her own",
		query: "SELECT has_any_column_privilege(%s, 'REFERENCES') AS may_refer",
	}
	barrier := &loophole{
		objects: "views", constraint: "security_barrier", effect: "have a function of hers see the rows that a view filters out",
		query: "SELECT relname, reloptions FROM pg_class WHERE oid = %s::regclass",
	}
	path := &loophole{
		objects: "functions", constraint: "search_path", effect: "have a definer function use a temporary table or type of hers",
		query: "SELECT proname, prosecdef, proconfig FROM pg_proc WHERE oid = %s::regprocedure",
	}
	closed := func(t *pgschema.Relation) bool {
		return t.IsTable() && !t.Extension && !a.in.ReadRule(t).Admits(r.Kind.Name)
	}
	for _, t := range a.schema.Relations {
		grant := r.rights.On(t)
		if grant.Usage && grant.Truncate && t.IsTable() && !t.Extension && !a.in.WriteRule(t).Admits(r.Kind.Name) {
			truncate.add(t.String(), t.SQL, revoke(r, t, "TRUNCATE"))
		}
		if grant.Usage && grant.References && closed(t) {
			references.add(t.String(), t.SQL, revoke(r, t, "REFERENCES"))
		}
		if t.Kind == pgschema.View && grant.Allows(pgschema.Select) && !t.Barrier && !t.Invoker && !t.Extension &&
			sqltext.Lex(sqltext.Postgres, t.Definition).Has("where") && slices.ContainsFunc(a.schema.Reach(t.Definition).Relations, closed) {
			barrier.add(t.String(), t.SQL, "ALTER VIEW "+t.SQL+" SET (security_barrier = true);")
		}
	}
	for _, f := range a.callable(r) {
		if !f.Definer || slices.ContainsFunc(f.Settings, endsInTemp().MatchString) {
			continue
		}
		schemas := sqltext.QuoteName(f.Schema)
		for _, setting := range f.Settings {
			if value, ok := strings.CutPrefix(setting, "search_path="); ok {
				schemas = strings.Replace(value, `""`, "pg_catalog", 1)
			}
		}
		path.add(f.String(), f.SQL+"("+parameterTypes(f)+")", "ALTER ROUTINE "+routine(f)+" SET search_path = "+schemas+", pg_temp;")
	}
	return []*loophole{truncate, references, barrier, path}
}

func parameterTypes(f *pgschema.Function) string {
	var types []string
	for _, p := range f.Parameters {
		if p.Mode != "o" {
			types = append(types, p.TypeSQL)
		}
	}
	return strings.Join(types, ", ")
}
