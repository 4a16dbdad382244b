package sqldb

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A rule is a constraint as the text of a formula, before it is parsed.
type rule struct {
	name, formula string
	table         *tablePlan
	probers       []int
}

// addRules stores the database's constraints at the bottom, since anyone who may
// connect can read the catalog.
func (j *job) addRules(db *model.Database) {
	var rules []rule
	places := map[string]int{}
	for _, t := range j.plans {
		for _, r := range slices.Concat(j.keys(t), j.references(t), j.checks(t)) {
			if i, ok := places[r.formula]; ok {
				rules[i].probers = slices.Concat(rules[i].probers, r.probers)
				j.catalog.Remark("%s on %s says the same as %s", r.name, t.name, rules[i].name)
				continue
			}
			places[r.formula], rules = len(rules), append(rules, r)
		}
	}
	names := map[string]bool{}
	db.Policy.Writers = map[string][]model.Label{}
	for _, r := range rules {
		if names[r.name] && !strings.HasPrefix(r.name, r.table.name) {
			r.name = r.table.name + "_" + r.name
		}
		r.name = specName(r.name, func(name string) bool { return names[name] })
		names[r.name] = true
		j.addRule(db, r)
	}
}

// addRule marks a rule enforced from the labels of its probers upward. There it
// takes the place of the plain rule.
func (j *job) addRule(db *model.Database, r rule) {
	add := func(text string, level model.Label) bool {
		c, err := formula.ParseConstraint(db.Schema, r.name, formula.Plain(r.name, text), j.options.Limits)
		if err != nil {
			reason := err.Error()
			if mistakes := diag.From(err); len(mistakes) > 0 {
				reason = mistakes[0].Redacted().Cause
			}
			j.catalog.Gap("%s on %s is left out: %s", r.name, r.table.name, reason).Show(text)
			return false
		}
		return db.Add(model.Item{Kind: model.ConstraintCopy, Level: level, Constraint: c, Origin: model.Origin{File: db.AddFile(j.name)}})
	}
	bottom := j.lattice.Bottom()
	if len(r.probers) == 0 {
		add(r.formula, bottom)
		return
	}
	level := j.meet(r.probers)
	if level != bottom {
		if !add(r.formula, bottom) {
			return
		}
		db.Add(model.Item{Kind: model.ConstraintCover, Level: level, Name: r.name})
	}
	var labels []string
	for _, i := range slices.Compact(slices.Sorted(slices.Values(r.probers))) {
		labels = append(labels, j.lattice.Text(j.roles[i].label))
		db.Policy.Writers[r.name] = append(db.Policy.Writers[r.name], j.roles[i].label)
	}
	if add(r.formula+" enforced", level) {
		j.catalog.Remark("%s is marked enforced: a writer at %s can try it against hidden rows", r.name, strings.Join(labels, " or "))
	}
}

// atom writes a relation with some of its columns.
func atom(t *tablePlan, columns []*columnPlan) string {
	names := lists.Map(columns, func(c *columnPlan) string { return model.QuoteName(c.name) })
	return model.QuoteName(t.name) + "(" + strings.Join(names, ", ") + ")"
}

// keys returns a table's keys. Those of a polyinstantiated table lose the columns
// that tell versions apart; the database never upheld what is left across levels.
func (j *job) keys(t *tablePlan) []rule {
	var rules []rule
	if t.sharedKey != nil {
		rules = append(rules, rule{name: t.name + "_key", formula: "key " + atom(t, t.sharedKey), table: t})
	}
	for _, key := range t.Keys {
		var columns []*columnPlan
		probers := key.Probers
		for _, c := range key.Columns {
			if p := t.column(c); p == nil {
				probers = nil
			} else {
				columns = sets.Add(columns, p)
			}
		}
		if len(probers) < len(key.Probers) {
			j.catalog.Gap("what a refused write tells of key %s on %s is left out, with the columns that tell versions apart; a role may be able to try other values there", key.Name, t.name)
		}
		if len(columns) > 0 && (t.sharedKey == nil || !slices.Equal(columns, t.sharedKey) || len(probers) > 0) {
			rules = append(rules, rule{key.Name, "key " + atom(t, columns), t, probers})
		}
	}
	return rules
}

func (j *job) references(t *tablePlan) []rule {
	var rules []rule
	for _, r := range t.References {
		parent, probers := j.planOf(r.Parent), r.Probers
		var own, theirs []*columnPlan
		for i := range r.Columns {
			if a, b := t.column(r.Columns[i]), parent.column(r.ParentColumns[i]); a != nil && b != nil {
				own, theirs = append(own, a), append(theirs, b)
			}
		}
		if len(own) == 0 {
			j.catalog.Gap("foreign key %s on %s is left out, with its columns", r.Name, t.name)
			continue
		}
		if len(own) < len(r.Columns) {
			j.catalog.Remark("foreign key %s on %s refers to the shared key alone, at any level", r.Name, t.name)
		}
		rules = append(rules, rule{r.Name, atom(t, own) + " references " + atom(parent, theirs), t, probers})
	}
	return rules
}

func (j *job) checks(t *tablePlan) []rule {
	var rules []rule
	for _, check := range t.Checks {
		var operands []sqltext.Operand
		for _, c := range t.columns {
			operand := j.operandOf(c)
			if check.Value != nil {
				operand.SQLName = "value"
			}
			if !c.Computed && c.Type != catalog.Record && (check.Value == nil || check.Value == c.Column) {
				operands = append(operands, operand)
			}
		}
		condition, err := sqltext.TranslateCheck(j.catalog.Dialect, check.SQL, operands)
		if err != nil {
			j.catalog.Gap("check %s on %s is left out: %s", check.Name, t.name, err.Error()).Show(check.SQL)
			continue
		}
		rules = append(rules, rule{name: check.Name, formula: "check " + model.QuoteName(t.name) + "(" + condition + ")", table: t})
	}
	return rules
}

// operandOf says how the database compares the values of a column.
func (j *job) operandOf(c *columnPlan) sqltext.Operand {
	o := sqltext.Operand{SQLName: c.Name, Name: c.name, Spelling: c.TypeName, Digits: c.digits, Whole: c.base == model.BaseInt}
	onSQLite := j.catalog.Dialect == sqltext.SQLite
	switch c.base {
	case model.BaseInt, model.BaseDecimal:
		o.Sort, o.Rounded = sqltext.Numeric, c.rounded || c.Type == catalog.Single
		o.Float = c.Type == catalog.Double || c.Type == catalog.Single || onSQLite && !o.Whole
	case model.BaseBool:
		o.Sort = sqltext.Boolean
	case model.BaseDate, model.BaseTimestamp:
		o.Sort = sqltext.Temporal
		if onSQLite {
			o.Spelling = c.spelling.String()
		}
	case model.BaseString:
		textual := c.Type == catalog.Text || onSQLite && (c.Type == catalog.Untyped || c.Type == catalog.Bytes)
		if textual && !c.Loose && c.filled()&^catalog.String == 0 {
			o.Sort, o.Padded, o.Bytewise = sqltext.Textual, c.Padded, j.catalog.Bytewise
		}
	}
	return o
}
