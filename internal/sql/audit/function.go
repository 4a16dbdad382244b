package audit

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A call is one statement of one reader: of a function, or a query of a view.
type call struct {
	function  *pgschema.Function
	view      *pgschema.Relation
	arguments []argument
	statement string
	answers   []answer // in the real database
	wrote     bool     // to some table
	// written are her queries of the tables that the call wrote to.
	written []string
	look    string // one of those, if it and not the result is the answer
}

// callable returns the functions with which a reader can do what she could not by SQL of
// her own: those that have their owner's rights, change who she is, or reach outside.
func (a *auditor) callable(r *reader) []*pgschema.Function {
	return slices.DeleteFunc(slices.Clone(a.schema.Functions), func(f *pgschema.Function) bool {
		switch {
		case !r.rights.Executes(f):
			return true
		case f.Extension != "":
			return !f.Definer && !a.schema.ReachesOutside(f)
		}
		reach := a.schema.Reach(f.Source)
		setsOwn := slices.ContainsFunc(f.Settings, func(setting string) bool {
			name, _, _ := strings.Cut(setting, "=")
			return strings.Contains(name, ".") || name == "role"
		})
		callsClosed := slices.ContainsFunc(reach.Functions, func(g *pgschema.Function) bool { return g.Definer && !r.rights.Executes(g) })
		return !f.Definer && !setsOwn && !callsClosed && !reach.Calls("set_config") && (f.Source != "" || !a.schema.ReachesOutside(f))
	})
}

func (a *auditor) functionCause(r *reader, f *pgschema.Function) cause {
	c := cause{kind: result.FindingFunction, object: f.String(), reader: r.Kind}
	if slices.ContainsFunc(a.schema.Functions, func(g *pgschema.Function) bool { return g != f && g.SQL == f.SQL }) {
		c.constraint = "(" + parameterTypes(f) + ")"
	}
	return c
}

// checkFunctions calls each function, and reads each of some views, as each writer. It does so
// in this database and in one whose hidden rows are changed, and compares the answers.
func (a *auditor) checkFunctions(views []*pgschema.Relation) {
	at := a.in.File.Pos
	// lastRefusal has an entry for each function that was called. It is nil once a call got through.
	lastRefusal := map[*pgschema.Function]*pgsession.Refusal{}
	acted := map[*pgschema.Function]bool{} // some call gave a value or wrote a row
	for _, r := range a.writers() {
		var calls []*call
		for _, f := range a.callable(r) {
			switch {
			case f.Extension != "" && a.schema.ReachesOutside(f):
				a.findings.skip(gapOutside, f.Extension, at, r.Kind.Name+" may call functions of this extension, which reach outside the database", nil)
			case a.schema.ReachesOutside(f):
				a.findings.skip(gapOutside, f.String(), at, r.Kind.Name+" may call it, and it reaches outside the database, so it is never called", nil)
			case !a.options.Scratch:
				a.findings.skip(gapNotCalled, f.String(), at, r.Kind.Name+" may call it with rights that are not hers, and only --scratch calls functions", nil)
			case !a.findings.has(a.functionCause(r, f), result.High):
				if f.Cursor {
					a.findings.skip(gapCursor, f.String(), at, "it returns a cursor, whose rows were not fetched", nil)
				}
				for _, c := range a.callAll(r, f) {
					if refusal, called := lastRefusal[f]; !called || refusal != nil {
						lastRefusal[f] = c.answers[0].refusal
					}
					acted[f] = acted[f] || c.wrote || c.answers[0].valued
					calls = append(calls, c)
				}
			}
		}
		for _, view := range views {
			if r.rights.On(view).Allows(pgschema.Select) && !a.in.ReadRule(view).Admits(r.Kind.Name) {
				c := &call{view: view, statement: viewQuery(r, view, view.SQL)}
				c.answers = []answer{a.ask(r, c)}
				calls = append(calls, c)
			}
		}
		a.compareCalls(r, calls)
		a.findCopies(r, calls)
	}
	if a.used {
		a.listUntested(lastRefusal, acted)
	}
}

func (a *auditor) listUntested(lastRefusal map[*pgschema.Function]*pgsession.Refusal, acted map[*pgschema.Function]bool) {
	for f, refusal := range lastRefusal {
		if slices.ContainsFunc(a.readers, func(r *reader) bool { return a.findings.has(a.functionCause(r, f), result.High) }) {
			continue
		}
		if refusal != nil {
			a.findings.skip(gapNoCall, f.String(), a.in.File.Pos, "no call of it got through, so what it does then was not seen", refusal)
		} else if !acted[f] && !f.Void && a.mayLackValues(f.Source) {
			a.findings.skip(gapNoAnswer, f.String(), a.in.File.Pos, "no call of it gave a value from the made-up rows, so whose rows it would show was not seen", nil)
		}
		for _, t := range a.schema.Reach(f.Source).Relations {
			if t.IsTable() && a.unfilled[t] != nil && a.count(t) == 0 && !a.in.ReadRule(t).Anyone {
				a.findings.skip(gapNoHidden, f.String(), a.in.File.Pos, "it reads "+t.String()+", which could not be filled", a.unfilled[t])
			}
		}
	}
}

func (a *auditor) ask(r *reader, c *call) answer {
	statements := slices.Concat(r.Do(c.statement), a.commitChecks())
	if c.look != "" {
		statements = append(statements, c.look)
	}
	return answerOf(a.session.Try(statements...))
}

// askAgain repeats a call, since its answer may vary by itself, with the clock or by chance.
func (a *auditor) askAgain(r *reader, c *call) []answer {
	const repeats = 6
	answers := make([]answer, repeats)
	for i := range answers {
		answers[i] = a.ask(r, c)
	}
	return answers
}

func (a *auditor) callSeverity(c *call) result.Severity {
	if slices.ContainsFunc(c.arguments, a.isToken) {
		return result.Low
	}
	return result.High
}

// dependent returns the calls whose answers change with the hidden rows, and the answers that they then give.
func (a *auditor) dependent(r *reader, calls []*call, how alteration) ([]*call, map[*call][]answer) {
	if len(calls) == 0 {
		return nil, nil
	}
	changed := map[*call][]answer{}
	a.withHiddenChanged(r, a.leafTables(), how, func() {
		for _, c := range calls {
			if other := a.ask(r, c); !other.refusal.Inconclusive() && differs(other, c.answers...) {
				changed[c] = append(a.askAgain(r, c), other)
			}
		}
	})
	return slices.DeleteFunc(slices.Clone(calls), func(c *call) bool {
		if changed[c] == nil {
			return true
		}
		c.answers = append(c.answers, a.askAgain(r, c)...)
		return slices.ContainsFunc(changed[c], func(other answer) bool { return !differs(other, c.answers...) })
	}), changed
}

// compareCalls reports the calls whose answers depend on hidden rows.
func (a *auditor) compareCalls(r *reader, calls []*call) {
	calls, changed := a.dependent(r, calls, deleteAndChange)
	if len(calls) == 0 {
		return
	}
	showsValues := map[*call]bool{}
	a.withHiddenChanged(r, a.leafTables(), changeValues, func() {
		for _, c := range calls {
			showsValues[c] = differs(a.ask(r, c), c.answers...)
		}
	})
	for _, c := range calls {
		severity, effect := a.callSeverity(c), "get an answer that depends on hidden rows"
		needsID := slices.ContainsFunc(c.arguments, func(o argument) bool { return o.hidden && fill.Unguessable(o.value) })
		if needsID && !showsValues[c] && (c.function.Void || c.answers[0].refusal != nil || changed[c][0].refusal.Is(pgsession.ForeignKeyViolation)) {
			severity, effect = result.Low, "learn whether an id exists among hidden rows"
		}
		if f := a.findings.byCause[a.callCause(r, c)]; f != nil && (f.severity.Rank() < severity.Rank() || f.severity == severity && f.answered) {
			continue
		}
		if sources := a.sourcesOf(r, c); sources != nil {
			effect += " of " + enumerate(sources)
		}
		a.reportCall(r, c, severity, effect, nil)
		a.findings.byCause[a.callCause(r, c)].answered = true
	}
}

func (a *auditor) callCause(r *reader, c *call) cause {
	if c.view != nil {
		return cause{result.FindingView, c.view.String(), "", r.Kind}
	}
	return a.functionCause(r, c.function)
}

// sourcesOf returns the tables whose hidden rows change a call's answer, each by itself.
func (a *auditor) sourcesOf(r *reader, c *call) []string {
	source := ""
	if c.view != nil {
		source = c.view.Definition
	} else {
		source = c.function.Source
	}
	var names []string
	for _, t := range a.leafTables() {
		if !a.schema.Reach(source).Reads(t) || slices.Contains(names, t.Root().String()) {
			continue
		}
		a.withHiddenChanged(r, []*pgschema.Relation{t}, deleteAndChange, func() {
			if differs(a.ask(r, c), c.answers...) {
				names = append(names, t.Root().String())
			}
		})
	}
	return names
}

// reportCall shows a call by a row that it touched or, if that is nil, by its answer.
func (a *auditor) reportCall(r *reader, c *call, severity result.Severity, effect string, row *pgschema.Row, show ...string) {
	if a.callSeverity(c) == result.Low {
		effect += ", given a token"
	}
	f := &finding{
		cause: a.callCause(r, c), severity: severity, confirmed: true, table: c.view, effects: []string{effect}, count: 1,
		script: &script{r, append(r.Do(c.statement), show...), []*pgschema.Row{row}},
	}
	if c.view != nil {
		f.fixes = viewFix(r, c.view)
	} else {
		f.fixes = functionFix(r, c.function)
	}
	switch got := c.answers[0]; {
	case row != nil:
		f.rows = example(row)
	case c.look != "": // its answer is mostly her own rows
	case got.refusal != nil:
		f.rows = []result.AuditRow{{{Column: "error", Text: got.first}}}
	default:
		f.rows, f.count = []result.AuditRow{{{Column: "result", Text: got.first}}}, got.rows
	}
	for _, o := range c.arguments {
		f.script.rows = append(f.script.rows, o.row)
	}
	a.findings.add(f)
}
