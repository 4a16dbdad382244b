package sqldb

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A tablePlan says how a table becomes a relation.
type tablePlan struct {
	*catalog.Table
	name       string // in the spec
	label      string // SQL, or empty
	columns    []*columnPlan
	occurrence *columnPlan   // the last of columns, if no key tells the rows apart
	sharedKey  []*columnPlan // set if the table is polyinstantiated

	rows     int
	repeats  bool // some row occurs twice
	relation *model.Relation
}

// A columnPlan is a column, and what has been seen of its cells.
type columnPlan struct {
	*catalog.Column
	name  string // in the spec
	place int    // in the catalog's table
	exact bool   // a key compares it, so no number in it may be rounded
	profile
	base    model.Base
	aligned bool // base was changed to suit a foreign key
}

// column returns the plan of a column, or nil if it is left out.
func (t *tablePlan) column(c *catalog.Column) *columnPlan {
	return lists.Find(t.columns, func(p *columnPlan) bool { return p.Column == c })
}

func (j *job) planOf(t *catalog.Table) *tablePlan { return j.planFor[t] }

// specName returns a name that a spec can hold and that is not taken.
func specName(name string, taken func(string) bool) string {
	name = formula.Normal(catalog.Printable(strings.ToValidUTF8(strings.TrimSpace(name), "?")))
	return catalog.Unique(cmp.Or(name, "unnamed"), taken)
}

func (t *tablePlan) add(c *catalog.Column) *columnPlan {
	name := c.Name
	if c.Computed {
		name = strings.Join(strings.Fields(name), " ")
	}
	name = specName(name, func(name string) bool {
		return slices.ContainsFunc(t.columns, func(p *columnPlan) bool { return p.name == name })
	})
	t.columns = append(t.columns, &columnPlan{Column: c, name: name, place: len(t.columns)})
	return t.columns[len(t.columns)-1]
}

// plan reads the catalog, and applies the flags that name tables.
func (j *job) plan(ctx context.Context) (err error) {
	j.catalog, err = j.source.Catalog(ctx)
	if err != nil {
		return err
	}
	if len(j.catalog.Tables) == 0 {
		return j.badInput("the database has no table to read").Hint("check its name, and any --exclude")
	}
	j.planTables()
	var mistakes diag.List
	for _, pattern := range j.options.Exclude {
		if !j.used[pattern] {
			mistakes = append(mistakes, j.badInput("--exclude %s matches no table", pattern).Hint("name a table outside the schema public as SCHEMA.TABLE"))
		}
	}
	for _, flag := range j.options.Labels {
		err := j.setLabel(ctx, flag)
		mistakes = append(mistakes, diag.From(err)...)
		if err != nil && diag.From(err) == nil {
			return err
		}
	}
	for _, flag := range j.options.Polyinstantiated {
		mistakes = append(mistakes, diag.From(j.setSharedKey(flag))...)
	}
	if len(mistakes) > 0 {
		return mistakes.Err()
	}
	for _, t := range j.plans {
		if t.sharedKey == nil && !slices.ContainsFunc(t.Keys, tellsRowsApart) {
			t.occurrence = t.add(&catalog.Column{Name: "occurrence", Type: catalog.Int, NotNull: true, Computed: true})
		}
	}
	return j.addUnseenLevel()
}

func tellsRowsApart(k *catalog.Key) bool {
	return !slices.ContainsFunc(k.Columns, func(c *catalog.Column) bool { return !c.NotNull })
}

func (j *job) planTables() {
	names := map[string]bool{}
	j.planFor = map[*catalog.Table]*tablePlan{}
	for _, table := range j.catalog.Tables {
		t := &tablePlan{Table: table, name: specName(table.Name, func(name string) bool { return names[name] })}
		names[t.name] = true
		if t.name != table.Name {
			j.catalog.Remark("table %s is called %s", model.Quote(table.Name), t.name)
		}
		for _, c := range table.Columns {
			p := t.add(c)
			if p.name != c.Name && !c.Computed {
				j.catalog.Remark("column %s of %s is called %s", model.Quote(c.Name), t.name, p.name)
			}
		}
		j.plans, j.planFor[table] = append(j.plans, t), t
	}
	for _, t := range j.plans {
		for _, key := range t.Keys {
			t.markExact(key.Columns)
		}
		for _, r := range t.References {
			t.markExact(r.Columns)
			j.planOf(r.Parent).markExact(r.ParentColumns)
		}
	}
}

func (t *tablePlan) markExact(columns []*catalog.Column) {
	for _, c := range columns {
		t.column(c).exact = true
	}
}

// cutTable reads the TABLE or TABLE= that a flag's value starts with. A name may
// hold = itself, and may be in another letter case where only one table fits.
func (j *job) cutTable(flag, text string) (*tablePlan, string, error) {
	var names []string
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for end := len(text); end > 0; end = strings.LastIndex(text[:end], "=") {
			name := strings.TrimSpace(text[:end])
			found := slices.DeleteFunc(slices.Clone(j.plans), func(t *tablePlan) bool {
				return !same(t.name, name) && (j.catalog.Dialect != sqltext.Postgres || !same("public."+t.name, name))
			})
			if len(found) == 1 {
				return found[0], strings.TrimSpace(strings.TrimPrefix(text[end:], "=")), nil
			}
		}
	}
	for _, t := range j.plans {
		names = append(names, t.name)
	}
	name, _, _ := strings.Cut(text, "=")
	return nil, "", formula.Suggest(j.badInput(flag+" names %s, which is not among the tables read", name), name, names, "check its spelling and its schema")
}

func (j *job) setLabel(ctx context.Context, flag string) error {
	t, sql, err := j.cutTable("--label", flag)
	if err != nil {
		return err
	}
	// SQL that closed the parentheses around it could change which rows are read.
	if tokens := sqltext.Lex(j.catalog.Dialect, "("+sql+"\n)"); len(tokens) < 3 || tokens.Index(")") != len(tokens)-1 || tokens.Has(";") {
		return j.badInput("the --label of %s is not one SQL expression", t.name).
			Hint(`write it as in --label "%s=CASE WHEN secret THEN 'S' ELSE 'U' END"`, t.name)
	}
	if t.label != "" {
		return j.badInput("%s has two --label flags", t.name).Hint("join them in one CASE")
	}
	t.label = sql
	return j.source.CheckLabel(ctx, t.Table, sql)
}
