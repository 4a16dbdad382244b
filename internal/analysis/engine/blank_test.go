package engine_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// A withholding leaves a relation's blanks so few values that a test can try them all.
type withholding struct {
	relation, columns string
	bound             string     // a rule that keeps the cells to the values
	values            [][]string // for each withheld column
	secrets           []string
}

var withholdings = []withholding{
	{"Hours", "amount", "check Hours(amount in [-1, 1, 2, 3])", [][]string{{"-1", "1", "2", "3"}}, []string{
		`{ask: "Hours(n, h)"}`, `{ask: "Hours(n, h)", value: h, within: 1}`, `{ask: "Hours(n, h) and h > 0", value: h, each-side: true}`,
		`{ask: "exists h. Hours(n, h) and h > 1"}`, `{ask: "Hours(m, _) and sum(h for n, h. Hours(n, h)) > 2", level: TOP}`,
	}},
	{"Cap", "amount", "check Cap(amount in [-1, 1, 2, 3])", [][]string{{"-1", "1", "2", "3"}}, []string{`{ask: "Cap(c)", value: c}`}},
	{"Dose", "amount", "check Dose(amount in [0.5, 1.5, 2])", [][]string{{"null", "0.5", "1.5", "2"}}, []string{
		`{ask: "Dose(n, d)", value: d, within: 50%}`, `{ask: "Dose(n, d)", level: TOP}`,
	}},
	{"Mentor", "mentor", `check Mentor(mentor in ["ann", "bea", "cyd"])`, [][]string{{"null", "ann", "bea", "cyd"}}, []string{
		`{ask: "Mentor(n, m)"}`, `{ask: "Nurse(n) and not Mentor(_, n)", level: TOP}`,
	}},
	{"Duty", "shift", "", [][]string{{"null", "day", "night"}}, []string{`{ask: "Duty(n, s)"}`, `{ask: "Duty(n, \"day\")", level: TOP}`}},
	{"Round", "ward, shift", "", [][]string{{"1", "2"}, {"null", "day", "night"}}, []string{`{ask: "Round(n, w, _)"}`, `{ask: "Round(_, w, s)"}`}},
}

// withBlanks returns a random spec that withholds relations of its constraints, and has secrets.
func withBlanks(w *trial.Writer) trial.Spec {
	for {
		spec, labels := w.Spec(5), w.Lattice.Labels
		var withheld, secrets []string
		for _, h := range withholdings {
			mentions := func(e trial.Entry) bool { return e.Section == "constraints" && strings.Contains(e.Text, h.relation) }
			if !slices.ContainsFunc(spec.Entries, mentions) || w.Rand.IntN(4) == 0 {
				continue
			}
			from := labels[w.Rand.IntN(6)/5]
			withheld = append(withheld, fmt.Sprintf(`{relation: %s, columns: [%s], from: "%s"}`, h.relation, h.columns, from))
			secret := strings.Replace(h.secrets[w.Rand.IntN(len(h.secrets))], "TOP", `"`+labels[len(labels)-1]+`"`, 1)
			secrets = append(secrets, "of-"+h.relation+": "+secret)
			if h.bound != "" {
				spec.Entries = append(spec.Entries, trial.Entry{Section: "constraints", Label: labels[0], Text: "bound-" + h.relation + ": '" + h.bound + "'"})
			}
		}
		if withheld != nil {
			spec.Policy += fmt.Sprintf("withheld: [%s]\nsecrets: {%s}\n", strings.Join(withheld, ", "), strings.Join(secrets, ", "))
			return spec
		}
	}
}

func nameOf(f model.Fact) model.Fact {
	name := model.Fact{Relation: f.Relation, Values: slices.Clone(f.Values)}
	for _, column := range f.Relation.Withheld.Columns {
		name.Values[column] = model.Wildcard
	}
	return name
}

// A listedView is the view at one label, with every filling of all its blanks together.
type listedView struct {
	at       model.Label
	world    trial.World
	blanks   []model.Fact
	fillings []trial.World // each has a row for each blank after the facts of the world
}

func listView(n trial.Naive, at model.Label) (v listedView, few bool) {
	world, constraints := n.World(at)
	v = listedView{at: at, world: world, fillings: []trial.World{world}}
	for _, item := range n.Items {
		if item.Kind != model.FactCopy || !item.Fact.Relation.Withheld.Tells(n.Schema.Lattice, at) {
			continue
		}
		seen := func(i model.Item) bool {
			return i.Kind == model.FactCopy && i.Fact.Equal(item.Fact) && n.Schema.Lattice.Leq(i.Level, at)
		}
		name := nameOf(item.Fact)
		if !slices.ContainsFunc(n.Items, seen) && !slices.ContainsFunc(world.Facts, name.Matches) && !slices.ContainsFunc(v.blanks, name.Equal) {
			v.blanks = append(v.blanks, name)
		}
	}
	if len(v.blanks) > 3 {
		return v, false
	}
	slices.SortFunc(v.blanks, n.Schema.CompareFacts)
	for _, blank := range v.blanks {
		var longer []trial.World
		for _, row := range waysToFill(n.Schema, blank) {
			for _, filling := range v.fillings {
				longer = append(longer, trial.World{Schema: n.Schema, Facts: append(slices.Clone(filling.Facts), row)})
			}
		}
		v.fillings = longer
	}
	v.fillings = slices.DeleteFunc(v.fillings, func(filling trial.World) bool {
		return slices.ContainsFunc(constraints, func(c *model.Constraint) bool { return len(filling.Solutions(c.Vars, c.Body, false)) > 0 })
	})
	return v, true
}

func waysToFill(schema *model.Schema, blank model.Fact) []model.Fact {
	h := withholdings[slices.IndexFunc(withholdings, func(h withholding) bool { return h.relation == blank.Relation.Name })]
	rows := []model.Fact{blank}
	for i, column := range blank.Relation.Withheld.Columns {
		var filled []model.Fact
		for _, row := range rows {
			for _, text := range h.values[i] {
				row.Values = slices.Clone(row.Values)
				row.Values[column] = model.Null
				if text != "null" {
					row.Values[column] = must(schema.Values.Parse(text, blank.Relation.Columns[column].Type, 9))
				}
				filled = append(filled, row)
			}
		}
		rows = filled
	}
	return rows
}

// valuesOf returns the values that the fillings give one cell, sorted.
func (v listedView) valuesOf(blank, column int) []model.Value {
	var values []model.Value
	for _, filling := range v.fillings {
		values = append(values, filling.Facts[len(v.world.Facts)+blank].Values[column])
	}
	slices.SortFunc(values, v.world.Schema.Values.Compare)
	return slices.Compact(values)
}

func (v listedView) cells() []string {
	var lines []string
	for i, blank := range v.blanks {
		for _, column := range blank.Relation.Withheld.Columns {
			var texts []string
			values := v.valuesOf(i, column)
			for _, value := range values {
				texts = append(texts, v.world.Schema.Values.Plain(value))
			}
			mayBeNull := values[0] == model.Null
			if blank.Relation.Columns[column].Type.Base != model.BaseString {
				if mayBeNull && len(texts) > 1 {
					texts = texts[1:]
				}
				texts = []string{texts[0], texts[len(texts)-1]}
			}
			lines = append(lines, fmt.Sprint(strings.ReplaceAll(v.world.Schema.Values.ShowFact(blank), "_", "?"), len(values) == 1, mayBeNull, texts))
		}
	}
	return lines
}

func cellLines(cells *result.Cells) []string {
	var lines []string
	for _, cell := range cells.Cells {
		var texts []string
		if cell.Range != nil {
			texts = []string{cell.Min.Plain, cell.Max.Plain}
		} else if cell.Choices != nil {
			for _, value := range cell.Values {
				texts = append(texts, value.Plain)
			}
		}
		lines = append(lines, fmt.Sprint(cell.Row, cell.Exact, cell.MayBeNull, texts))
	}
	return lines
}

// faultIn says what is wrong with the explanation of a blank, if anything.
func (v listedView) faultIn(blank int, got *result.Blank) string {
	show := v.world.Schema.Values.ShowFact
	var rows []string
	for _, filling := range v.fillings {
		rows = append(rows, show(filling.Facts[len(v.world.Facts)+blank]))
	}
	slices.Sort(rows)
	if pinned := len(slices.Compact(rows)) == 1; pinned != (got.Proof != nil) || pinned == (got.Fillings != nil) {
		return fmt.Sprintf("%+v, though it can be %q", got, rows)
	}
	if got.Fillings == nil {
		return ""
	}
	for _, filling := range v.fillings {
		first := make([]string, len(v.blanks))
		for i, fact := range filling.Facts[len(v.world.Facts):] {
			first[i] = show(fact)
		}
		second, changed := slices.Clone(first), 0
		for i, row := range got.Fillings.First {
			if place := slices.Index(first, row); place >= 0 {
				second[place], changed = got.Fillings.Second[i], changed+1
			}
		}
		isSecond := func(w trial.World) bool {
			return slices.EqualFunc(w.Facts[len(v.world.Facts):], second, func(f model.Fact, row string) bool { return show(f) == row })
		}
		if changed == len(got.Fillings.First) && first[blank] != second[blank] && slices.ContainsFunc(v.fillings, isSecond) {
			return ""
		}
	}
	return fmt.Sprintf("%+v are not two fillings", *got.Fillings)
}

// discloses reports whether an answer is kept from the view's label, and holds in every filling.
func (v listedView) discloses(s *model.Secret, answer []model.Value, truth trial.World) bool {
	holds := func(w trial.World) bool {
		return w.Holds(&model.Constraint{Vars: s.Ask.Vars, Body: s.Ask.Body}, answer)
	}
	seen := trial.World{Schema: truth.Schema, Facts: slices.DeleteFunc(slices.Clone(truth.Facts), func(f model.Fact) bool {
		return !slices.ContainsFunc(v.world.Facts, f.Equal)
	})}
	if s.Level == model.NoLabel && holds(seen) || s.Level != model.NoLabel && truth.Schema.Lattice.Leq(s.Level, v.at) {
		return false
	}
	if s.Value == nil {
		return !slices.ContainsFunc(v.fillings, func(w trial.World) bool { return !holds(w) })
	}
	value, values := answer[len(answer)-1], truth.Schema.Values
	near := func(other model.Value) bool {
		if other == model.Null || value == model.Null {
			return other == value
		}
		off, margin := values.Number(other).Sub(values.Number(value)), s.Within.Around(values.Number(value))
		return off.Cmp(margin) <= 0 && off.Neg().Cmp(margin) <= 0
	}
	name := nameOf(model.Fact{Relation: s.Atom.Relation, Values: answer})
	misses := func(w trial.World) bool {
		return !slices.ContainsFunc(w.Facts, func(f model.Fact) bool { return name.Matches(f) && near(f.Values[s.Column]) })
	}
	if blank := slices.IndexFunc(v.blanks, name.Equal); s.EachSide && blank >= 0 {
		if possible := v.valuesOf(blank, s.Column); near(possible[0]) || near(possible[len(possible)-1]) {
			return true
		}
	}
	return !slices.ContainsFunc(v.fillings, misses)
}

// listDisclosures returns those at the lowest of some views, which come lower ones first.
func listDisclosures(db *model.Database, views []listedView) []string {
	var lines []string
	truth, _ := trial.NaiveOf(db).World(db.Lattice.Top())
	for _, s := range db.Policy.Secrets {
		for _, answer := range truth.Solutions(s.Ask.Vars, s.Ask.Body, true) {
			var labels []model.Label
			for _, v := range views {
				if v.discloses(s, answer, truth) {
					labels = append(labels, v.at)
				}
			}
			for _, at := range db.Lattice.Lowest(labels) {
				line := s.Name + " " + db.Lattice.Text(at)
				for _, value := range answer {
					line += " " + db.Values.Plain(value)
				}
				lines = append(lines, line)
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func isUndecidable(err error) bool {
	return errors.Is(err, ground.ErrNonlinear) || errors.Is(err, ground.ErrUnsupported)
}

func deductionsAgreeOn(t *testing.T, solver engine.SolverName) {
	pool := engine.NewPool(solver)
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := withBlanks(w)
		db := spec.Load(t)
		options := engine.Options{Solvers: pool, SolverOnly: w.Rand.IntN(2) == 0}
		checked, err := engine.New(db, options).Check(background, engine.CheckOptions{})
		if isUndecidable(err) {
			return
		}
		labels, _ := db.Lattice.Closure(db.Lattice.Generators(), 64)
		var filled []listedView // those with a filling, as has each below
		var unfilled []model.Label
		for _, at := range labels {
			v, few := listView(trial.NaiveOf(db), at)
			if !few {
				return
			}
			reported := slices.ContainsFunc(must(checked, err).Violations, func(v result.Violation) bool {
				return v.Rule == result.RuleConstraint && v.Level == db.Lattice.Text(at)
			})
			lowest := !slices.ContainsFunc(unfilled, func(low model.Label) bool { return db.Lattice.Less(low, at) })
			if hasFilling := len(v.fillings) > 0; reported == hasFilling && (reported || lowest) {
				t.Fatalf("%s\n%s has %d fillings\n%s", spec.YAML(), db.Lattice.Text(at), len(v.fillings), text(checked))
			}
			if len(v.fillings) == 0 {
				unfilled = append(unfilled, at)
				continue
			}
			if lowest {
				filled = append(filled, v)
			}
			for i := range v.blanks {
				if fault := v.faultIn(i, must(engine.New(db, options).ExplainBlank(background, v.blanks[i], at))); fault != "" {
					t.Fatalf("%s\nat %s: %s", spec.YAML(), db.Lattice.Text(at), fault)
				}
			}
			below := options
			below.As = at
			if got := cellLines(must(engine.New(db, below).Deduce(background, nil))); !slices.Equal(got, v.cells()) {
				t.Fatalf("%s\nat %s\ngot  %q\nwant %q", spec.YAML(), db.Lattice.Text(at), got, v.cells())
			}
		}
		var got []string
		for _, v := range checked.Violations {
			if v.Rule == result.RuleDisclosure && slices.ContainsFunc(filled, func(view listedView) bool { return db.Lattice.Text(view.at) == v.Level }) {
				got = append(got, v.Secret+" "+v.Level)
				for _, bound := range v.Binding {
					got[len(got)-1] += " " + bound.Value.Plain
				}
			}
		}
		slices.Sort(got)
		if want := listDisclosures(db, filled); !slices.Equal(got, want) {
			t.Fatalf("%s\ngot  %q\nwant %q", spec.YAML(), got, want)
		}
		other := text(checkOf(shuffled(w, spec).Load(t)))
		if lineNumber.ReplaceAllString(other, "") != lineNumber.ReplaceAllString(text(checked), "") {
			t.Fatalf("%s\none way %s\nanother %s", spec.YAML(), text(checked), other)
		}
	})
}

func TestDeductionsAgreeWithListingEveryFilling(t *testing.T) { deductionsAgreeOn(t, engine.Gini) }

func TestDeductionsAgreeWithListingEveryFillingOnZ3(t *testing.T) {
	testenv.Program(t, "z3")
	deductionsAgreeOn(t, engine.Z3)
}

// withOtherHiddenCells returns a spec whose facts at some labels have other values in their withheld columns.
func withOtherHiddenCells(w *trial.Writer, spec trial.Spec, hidden func(label string) bool) trial.Spec {
	spec.Entries = slices.Clone(spec.Entries)
	for i, e := range spec.Entries {
		for _, h := range withholdings {
			cells, isOf := strings.CutPrefix(strings.TrimSuffix(e.Text, ")"), "- "+h.relation+"(")
			if e.Section != "facts" || !hidden(e.Label) || !isOf || !strings.Contains(spec.Policy, "relation: "+h.relation) {
				continue
			}
			values := strings.Split(cells, ", ")
			for j, choices := range h.values {
				values[len(values)-len(h.values)+j] = choices[w.Rand.IntN(len(choices))]
			}
			spec.Entries[i].Text = "- " + h.relation + "(" + strings.Join(values, ", ") + ")"
		}
	}
	return spec
}

// hidesACopy reports whether a fact of a withheld relation is both seen and hidden. Another hidden
// value would then add a hidden row, and not just change one.
func hidesACopy(spec trial.Spec, hidden func(label string) bool) bool {
	uniform := strings.NewReplacer("1.50", "1.5")
	return slices.ContainsFunc(spec.Entries, func(a trial.Entry) bool {
		isSeenCopy := func(b trial.Entry) bool {
			return uniform.Replace(a.Text) == uniform.Replace(b.Text) && !hidden(b.Label)
		}
		return a.Section == "facts" && hidden(a.Label) && slices.ContainsFunc(spec.Entries, isSeenCopy)
	})
}

func TestNoFlowDownWithBlanks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec, opts := withBlanks(w), anyOptions(w)
		lattice := spec.Load(t).Lattice
		at := must(lattice.Parse(w.Lattice.Labels[w.Rand.IntN(len(w.Lattice.Labels)-1)]))
		hidden := func(label string) bool { return !lattice.Leq(must(lattice.Parse(label)), at) }
		twin := withOtherHiddenCells(w, spec, hidden)
		if hidesACopy(spec, hidden) || hidesACopy(twin, hidden) {
			return
		}
		low := w.Transactions(spec, slices.DeleteFunc(slices.Clone(w.Lattice.Labels), hidden))

		var seen [2]string
		for i, side := range []trial.Spec{spec, twin} {
			db := side.Load(t)
			transactions := spectest.Transactions(t, db, low)
			reader := engine.New(db, engine.Options{As: at})
			checked, errCheck := reader.Check(background, engine.CheckOptions{})
			view, errView := reader.View(background)
			cells, errDeduce := reader.Deduce(background, nil)
			applied, errApply := reader.Apply(background, transactions, opts)
			if err := errors.Join(errCheck, errView, errDeduce, errApply); err != nil && !isUndecidable(err) {
				t.Fatalf("%s\n%s\n%v", side.YAML(), low, err)
			}
			seen[i] = fmt.Sprintln(text(checked), text(view), string(must(json.Marshal(cells))), text(applied), errCheck, errView, errDeduce, errApply)
		}
		if seen[0] != seen[1] {
			t.Fatalf("%s\n%s\n%s\n%s\n%s", spec.YAML(), twin.YAML(), low, seen[0], seen[1])
		}
	})
}

func TestSecrecyKeepsUpWithEdits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := withBlanks(w)
		db := spec.Load(t)
		e := engine.New(db, engine.Options{As: must(db.Lattice.Parse(w.Lattice.Labels[len(w.Lattice.Labels)-1-w.Rand.IntN(2)]))})
		items := slices.DeleteFunc(slices.Collect(e.DB().Items()), func(i model.Item) bool { return i.Kind != model.FactCopy && i.Kind != model.FactCover })
		var monitor deduce.Monitor
		for step := 0; step < 16 && len(items) > 0; step++ {
			item := items[w.Rand.IntN(len(items))]
			_, stored := e.DB().Lookup(item)
			edit := model.Edit{Item: item, Remove: stored}
			e.DB().Apply(edit)
			monitor.Note([]model.Edit{edit})
			got, errGot := monitor.Secure(e.Deducer(background))
			want, errWant := e.Deducer(background).Secure()
			if isUndecidable(errGot) || isUndecidable(errWant) {
				return
			}
			if got != want || errGot != nil || errWant != nil {
				t.Fatalf("%s\nat %s, now %q\ngot %t, %v; want %t, %v", spec.YAML(), db.Lattice.Text(e.Level()), trial.NaiveOf(e.DB()).Lines(), got, errGot, want, errWant)
			}
		}
	})
}

// Transactions and restoration go by difference. What they leave must be what a fresh check finds.
func TestUpdatesWithBlanksAgreeWithAFreshCheck(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec, opts := withBlanks(w), anyOptions(w)
		db, changes := spec.Load(t), w.Transactions(spec, w.Lattice.Labels)
		transactions := spectest.Transactions(t, db, changes)
		e := engine.New(db, engine.Options{As: must(db.Lattice.Parse(w.Lattice.Labels[len(w.Lattice.Labels)-1-w.Rand.IntN(2)]))})
		_, errApply := e.Apply(background, transactions, opts)
		if isUndecidable(errApply) {
			return
		}
		repaired, errRepair := e.Repair(background, opts)
		fresh, errCheck := e.Check(background, engine.CheckOptions{})
		if err := errors.Join(errApply, errRepair, errCheck); isUndecidable(err) {
			return
		} else if err != nil {
			t.Fatalf("%s\n%s\n%v", spec.YAML(), changes, err)
		}
		leftOpen := slices.ContainsFunc(fresh.Violations, func(v result.Violation) bool { return v.Deduction == nil })
		if repaired.Secure != fresh.Secure || leftOpen != (len(repaired.Pending)+len(repaired.Blocked) > 0) {
			t.Fatalf("%s\n%s\n%s\n%s", spec.YAML(), changes, text(repaired), text(fresh))
		}
	})
}
