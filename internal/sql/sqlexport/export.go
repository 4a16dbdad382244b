// Package sqlexport writes a database as an SQL script: tables for its copies,
// covers and pointers, a view of the world at each clearance, and a view of the
// violations that check would report.
//
// The views are computed from the tables, and share no code with the grounder,
// so they are a second opinion on it. They use joins and grouping, with no nested
// correlated subquery, which not every engine can run or run quickly. Where an
// engine cannot be exact, the export is refused, the query fails, or a row says
// what could not be read: an empty view of violations is always a pass.
package sqlexport

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Options say what to write.
type Options struct {
	Dialect Dialect
	// SchemaOnly writes no rows, roles or tables of copies: those exist already.
	SchemaOnly bool
	// As limits the script to the view at a label. NoLabel is the top.
	As model.Label
	// Places is the least number of decimal places that a decimal column allows.
	Places int
	// RolePrefix starts the name of each clearance's role in PostgreSQL.
	RolePrefix string
	Limits     limit.Set
}

// An exporter makes one script.
type exporter struct {
	options Options
	db      *model.Database // the view at As
	dialect *dialect
	labels  *labelCode

	relations   []*relation  // by number
	definitions []definition // each after those that it reads
	views       []string
	findings    []string      // the views whose rows are violations
	pending     *findingsView // the one that is being built
	steps       int           // how many have been named
	mistakes    diag.List
	tooLarge    error
}

// A definition is SQL that makes something, with a comment on it or none.
type definition struct {
	about, sql string
}

// Write writes the script. When it refuses, it has written nothing.
func Write(ctx context.Context, w io.Writer, db *model.Database, opts Options) error {
	d, ok := dialects[opts.Dialect]
	if !ok {
		return fmt.Errorf("there is no SQL dialect %q", opts.Dialect)
	}
	if err := refuseBlanks(db); err != nil {
		return err
	}
	opts.As = cmp.Or(opts.As, db.Lattice.Top())
	if opts.As != db.Lattice.Top() {
		db = db.View(opts.As)
	}
	x := &exporter{options: opts, db: db, dialect: d, labels: newLabelCode(db.Lattice, d, opts.As)}
	if err := x.prepare(ctx); err != nil {
		return err
	}
	var access []string
	if opts.Dialect == Postgres {
		access = x.accessStatements()
	}
	if err := cmp.Or(x.mistakes.Err(), x.tooLarge); err != nil {
		return err
	}
	return x.write(ctx, bufio.NewWriter(w), access)
}

// refuseRecursion fails if the formula of a constraint or a secret names a recursive relation.
func refuseRecursion(kind, name string, body *model.Expr) error {
	if _, derived := body.Relations(); len(derived) > 0 {
		return fmt.Errorf("%s %s names the recursive relation %s, which the SQL export cannot express; use check, or export smtlib",
			kind, model.Quote(name), model.QuoteName(derived[0].Name))
	}
	return nil
}

// prepare names the tables and makes the views.
func (x *exporter) prepare(ctx context.Context) error {
	x.nameRelations()
	for _, r := range x.relations {
		if err := x.fitColumns(ctx, r); err != nil {
			return err
		}
	}
	if x.options.Dialect == Postgres {
		x.define("Keeps members of pg_read_all_data out of the views that show every level.", guardFunction)
	}
	x.labelViews()
	for _, r := range x.relations {
		x.worldView(r)
		x.structuralViolations(r)
	}
	constraints := x.db.Constraints()
	slices.SortFunc(constraints, func(a, b *model.Constraint) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Tokens, b.Tokens))
	})
	for _, c := range constraints {
		if err := cmp.Or(ctx.Err(), refuseRecursion("constraint", c.Name, c.Body)); err != nil {
			return err
		}
		x.constraintViolations(c)
	}
	for _, secret := range x.db.Policy.Secrets {
		if err := cmp.Or(ctx.Err(), refuseRecursion("secret", secret.Name, secret.Ask.Body)); err != nil {
			return err
		}
		x.disclosures(secret)
	}
	x.constraintStructureViolations(constraints)
	x.finishFindings()
	if x.options.Dialect == Postgres {
		x.hiddenRowsView()
	}
	x.violationsView()
	return nil
}

func (x *exporter) write(ctx context.Context, w *bufio.Writer, access []string) error {
	fmt.Fprintf(w, "-- Written by coverstory for %s, as seen at %s.\n", x.dialect.title, comment(x.db.Lattice.Text(x.options.As)))
	w.WriteString("-- The database is secure when SELECT * FROM coverstory_violations gives no row.\n")
	writeStatements(w, x.dialect.begin)
	for _, r := range x.relations {
		if err := x.writeTables(ctx, w, r); err != nil {
			return err
		}
	}
	for _, d := range x.definitions {
		w.WriteByte('\n')
		if d.about != "" {
			w.WriteString("-- " + d.about + "\n")
		}
		w.WriteString(d.sql + ";\n")
	}
	w.WriteByte('\n')
	writeStatements(w, access)
	writeStatements(w, x.dialect.end)
	return w.Flush()
}

func writeStatements(w *bufio.Writer, statements []string) {
	for _, statement := range statements {
		w.WriteString(statement + ";\n")
	}
}

func (x *exporter) define(about, sql string) {
	x.definitions = append(x.definitions, definition{about, sql})
}

func (x *exporter) addView(name, about, query string) {
	x.define(about, fill(x.dialect.createView, name)+"\n"+query)
	x.views = append(x.views, name)
}

// addSecretView adds a view that tells of rows at every level.
func (x *exporter) addSecretView(name, about, query string) {
	if x.options.Dialect == Postgres {
		query = guarded(query)
	}
	x.addView(name, about, query)
}

// A findingsView gathers queries for violations, so that they read each table once.
type findingsView struct {
	steps          *stepList
	about, queries []string
}

// maxSharedSteps is where a new view starts. Engines nest the steps of a view, and bound that depth.
const maxSharedSteps = 200

// newFindingsPlan returns a plan whose queries go to [exporter.addFindings].
func (x *exporter) newFindingsPlan(origin model.Origin) *plan {
	p := x.newPlan(origin)
	if x.pending == nil {
		p.steps.shared = x.dialect.materialized != ""
		x.pending = &findingsView{steps: p.steps}
	}
	p.steps = x.pending.steps
	return p
}

// addFindings adds queries whose rows are violations.
func (x *exporter) addFindings(about string, queries ...string) {
	v := x.pending
	v.about, v.queries = append(v.about, about), append(v.queries, queries...)
	if !v.steps.shared || len(v.steps.with) > maxSharedSteps {
		x.finishFindings()
	}
}

func (x *exporter) finishFindings() {
	if x.pending == nil {
		return
	}
	name := numbered("coverstory_check_", len(x.findings))
	// Writing a code as a label takes a long expression, so it is done once, here.
	level := fill(x.dialect.asText, "COALESCE(f.level, "+x.labels.text(x.labels.of("f"))+")")
	query := "SELECT f.rule, " + level + " AS level, f.constraint_name, f.binding FROM (" + unionAll(x.pending.queries) + ") f"
	x.addSecretView(name, strings.Join(x.pending.about, "\n-- "), x.pending.steps.before(query))
	x.findings, x.pending = append(x.findings, name), nil
}

// A rule is the first column of a violation.
type rule string

const (
	ruleConstraint rule = "constraint"
	ruleDisclosure rule = "disclosure"
	ruleDuplicate  rule = "duplicate"
	ruleDangling   rule = "dangling-cover"
	ruleProbe      rule = "probe"
	ruleUnreadable rule = "unreadable" // the views cannot judge some row
	ruleUndecided  rule = "undecided"  // an instance has too many labels to try
)

// finding returns the columns of a violation, given SQL for each.
func (x *exporter) finding(broken rule, level, constraint, binding string) string {
	return list(
		fill(x.dialect.asText, x.dialect.text(string(broken)))+" AS rule",
		fill(x.dialect.asText, level)+" AS level",
		fill(x.dialect.asText, constraint)+" AS constraint_name",
		fill(x.dialect.asText, binding)+" AS binding")
}

// findingAt returns the columns of a query for [exporter.addFindings], given the code of its level.
func (x *exporter) findingAt(broken rule, level label, constraint, binding string) string {
	return list(x.finding(broken, null, constraint, binding), list(level.named("l")...))
}

// findingNamed is findingAt for a level that is given as text.
func (x *exporter) findingNamed(broken rule, level, constraint, binding string) string {
	return list(x.finding(broken, level, constraint, binding), list(x.labels.null().named("l")...))
}

func (x *exporter) violationsView() {
	parts := []string{"SELECT " + x.finding("", null, null, null) + " WHERE 1 = 0"}
	for _, name := range x.findings {
		parts = append(parts, "SELECT * FROM "+name)
	}
	query := unionAll(parts)
	if x.options.Dialect == Postgres {
		query = x.withHashJoins(query)
	}
	x.addView("coverstory_violations", "Each violation, at each lowest level that shows it.", query)
}

// place says where something was read. Below the top a line would count hidden ones.
func (x *exporter) place(origin model.Origin) diag.Pos {
	pos := diag.Pos{File: x.db.FileName(cmp.Or(origin.File, x.db.FirstFile()))}
	if x.options.As == x.db.Lattice.Top() {
		pos.Line = int(origin.Line)
	}
	return pos
}

// refuse notes something that the dialect cannot hold or compute exactly.
func (x *exporter) refuse(origin model.Origin, cause, remedy string, quoted ...string) {
	const most = 100
	if len(x.mistakes) < most {
		x.mistakes = append(x.mistakes, diag.New(x.place(origin), cause, quoted...).Hint(remedy))
	}
}
