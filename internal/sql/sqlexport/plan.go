package sqlexport

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A plan holds the steps of one view. A step is a named query, such as one in a WITH clause.
type plan struct {
	exporter *exporter
	dialect  *dialect
	labels   *labelCode

	origin      model.Origin // to blame for a refusal
	steps       *stepList
	aliases     int
	columns     map[*model.Var]string // a variable has one column name in all steps
	supplySteps int
	world       world
}

// A world says which facts an atom stands for, under a label.
type world int

const (
	believed  world = iota // those that are true at the label
	seenTruth              // those that are true in the truth, and have a copy that the label sees
)

// inWorld returns a plan that adds to the same steps, and judges atoms in another world.
func (p *plan) inWorld(w world) *plan {
	other := *p
	other.world = w
	return &other
}

// A stepList is the WITH clause of one view. Several plans can share one.
type stepList struct {
	with   []string
	loaded map[string]string // the steps of [plan.once], by key
	// shared says that the engine computes a step once however many read it, and that
	// the view reads all the tables, so one step can decode the labels of them all.
	shared bool
}

func (x *exporter) newPlan(origin model.Origin) *plan {
	steps := &stepList{loaded: map[string]string{}}
	return &plan{exporter: x, dialect: x.dialect, labels: x.labels, origin: origin, steps: steps, columns: map[*model.Var]string{}}
}

// step adds a query that the engine computes as a whole, and so can index or hash.
// It returns the step's name.
func (p *plan) step(query string) string {
	name := p.exporter.newName("step")
	if p.dialect.stepsAsViews {
		p.exporter.addView(name, "", query+" LIMIT -1 OFFSET 0") // or SQLite would merge it into its reader
	} else {
		p.steps.with = append(p.steps.with, name+" AS "+p.dialect.materialized+"(\n  "+query+")")
	}
	return name
}

// values adds a step of literals, which has at least one row.
func (p *plan) values(columns []string, rows [][]string) string {
	name := p.exporter.newName("list")
	query := "VALUES " + strings.Join(each(rows, func(row []string) string { return "(" + list(row...) + ")" }), ",\n  ")
	if !p.dialect.stepsAsViews {
		p.steps.with = append(p.steps.with, name+"("+list(columns...)+") AS (\n  "+query+")")
		return name
	}
	// As a view, the rows would be parsed again at each use.
	var named []string
	for i, column := range columns {
		named = append(named, numbered("column", i)+" AS "+column)
	}
	p.exporter.define("", "DROP TABLE IF EXISTS "+name+";\nCREATE TABLE "+name+" AS SELECT "+list(named...)+" FROM ("+query+")")
	return name
}

func (x *exporter) newName(kind string) string {
	x.steps++
	return "coverstory_" + kind + "_" + strconv.Itoa(x.steps)
}

// once returns the step with a key, which it adds on first use.
func (p *plan) once(key string, query func() string) string {
	if p.steps.loaded[key] == "" {
		p.steps.loaded[key] = p.step(query())
	}
	return p.steps.loaded[key]
}

// factColumns selects the values of a row, and a label for it.
func (x *exporter) factColumns(r *relation, alias string, level label) string {
	return list(append(sqlOf(r.cells(alias)), level.named("l")...)...)
}

func sqlOf(terms []term) []string { return each(terms, func(t term) string { return t.sql }) }

// finish returns the whole query.
func (p *plan) finish(query string) string { return p.steps.before(query) }

func (l *stepList) before(query string) string {
	if len(l.with) == 0 {
		return query
	}
	return "WITH\n" + strings.Join(l.with, ",\n") + "\n" + query
}

func (p *plan) column(v *model.Var) string {
	if p.columns[v] == "" {
		p.columns[v] = numbered("x", len(p.columns))
	}
	return p.columns[v]
}

// A join builds the FROM and WHERE clauses of one query.
type join struct {
	plan     *plan
	exporter *exporter
	dialect  *dialect
	labels   *labelCode

	from  string
	where []string
}

func (p *plan) newJoin(from string) *join {
	return &join{plan: p, exporter: p.exporter, dialect: p.dialect, labels: p.labels, from: from}
}

func (p *plan) alias() string {
	p.aliases++
	return "t" + strconv.Itoa(p.aliases)
}

// start begins a join with a table, and returns the table's alias.
func (p *plan) start(table string) (*join, string) {
	alias := p.alias()
	return p.newJoin(table + " " + alias), alias
}

// add joins a table on the conditions that its alias gives, and returns the alias.
func (j *join) add(how, table string, on func(alias string) []string) string {
	alias := j.plan.alias()
	conditions := on(alias)
	j.from += "\n  " + how + " " + table + " " + alias + " ON " + and(conditions...)
	return alias
}

// without is an anti-join: it keeps the rows for which no row of a table meets the
// conditions. That table must have label columns.
func (j *join) without(table string, on func(alias string) []string) {
	if !j.dialect.antiJoins {
		j.where = append(j.where, j.labels.of(j.add("LEFT JOIN", table, on))[0]+" IS NULL")
		return
	}
	alias := j.plan.alias()
	j.where = append(j.where, "NOT EXISTS (SELECT 1 FROM "+table+" "+alias+" WHERE "+and(on(alias)...)+")")
}

// selecting returns the query.
func (j *join) selecting(columns string) string {
	query := "SELECT " + columns + "\n  FROM " + j.from
	if len(j.where) > 0 {
		query += "\n  WHERE " + and(j.where...)
	}
	return query
}

// bindings are a step whose rows bind some variables.
type bindings struct {
	name string
	vars []*model.Var
	// terms describes each variable's column.
	terms map[*model.Var]term
	// labelled says that each row also has a label, in whose world atoms are
	// judged. Otherwise an atom stands for every stored copy.
	labelled bool
}

func (b *bindings) has(v *model.Var) bool {
	_, ok := b.terms[v]
	return ok
}

// valuesOf returns the variables' columns under an alias.
func (p *plan) valuesOf(b *bindings, alias string, vars []*model.Var) []term {
	return each(vars, func(v *model.Var) term { return b.terms[v].as(alias + "." + p.column(v)) })
}

// A scope is a join that starts from some bindings, and may bind more.
type scope struct {
	*join
	base      *bindings
	baseAlias string
	level     label // nil unless the bindings are labelled
	vars      []*model.Var
	env       map[*model.Var]term
}

func (p *plan) open(b *bindings) *scope {
	j, alias := p.start(b.name)
	s := &scope{join: j, base: b, baseAlias: alias, vars: slices.Clone(b.vars), env: map[*model.Var]term{}}
	for i, value := range p.valuesOf(b, alias, b.vars) {
		s.env[b.vars[i]] = value
	}
	if b.labelled {
		s.level = p.labels.of(alias)
	}
	return s
}

func (s *scope) has(v *model.Var) bool {
	_, ok := s.env[v]
	return ok
}

func (s *scope) lookup(vars []*model.Var) []term {
	return each(vars, func(v *model.Var) term { return s.env[v] })
}

// foundColumn keeps a list of columns from being empty, and shows whether an outer join found a row.
// It is a Boolean, since DuckDB would spend planning time on narrowing an integer in each DISTINCT.
const foundColumn = "(1 = 1) AS found"

// outputs selects the label and some variables.
func (s *scope) outputs(vars []*model.Var) string {
	columns := append([]string{foundColumn}, s.level.named("l")...)
	for _, v := range vars {
		columns = append(columns, s.env[v].sql+" AS "+s.plan.column(v))
	}
	return list(columns...)
}

// described returns the bindings of a step that selects [scope.outputs].
func (s *scope) described(step string, vars []*model.Var) *bindings {
	terms := maps.Clone(s.env)
	maps.DeleteFunc(terms, func(v *model.Var, _ term) bool { return !slices.Contains(vars, v) })
	return &bindings{name: step, vars: vars, terms: terms, labelled: s.level != nil}
}

// close adds a step with the distinct bindings of some variables.
func (s *scope) close(vars []*model.Var) *bindings {
	return s.described(s.plan.step(s.selecting("DISTINCT "+s.outputs(vars))), vars)
}

// project returns the distinct bindings of some of b's variables.
func (p *plan) project(b *bindings, vars []*model.Var) *bindings {
	if len(vars) == len(b.vars) {
		return b
	}
	return p.open(b).close(vars)
}

// agreeing returns the join conditions under which a row of b has this scope's
// label, and the same values for the variables that both bind.
func (s *scope) agreeing(b *bindings) func(alias string) []string {
	shared := slices.DeleteFunc(slices.Clone(b.vars), func(v *model.Var) bool { return !s.has(v) })
	return func(alias string) []string {
		conditions := s.plan.matchAll(s.plan.valuesOf(b, alias, shared), s.lookup(shared))
		if b.labelled && s.level != nil {
			conditions = append(conditions, s.labels.of(alias).equal(s.level))
		}
		return conditions
	}
}
