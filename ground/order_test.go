package ground_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// An orderWriter writes random rules that call for range indexes, prefix sums, unions, solved
// equalities and cyclic joins, over relations whose columns all have one type.
type orderWriter struct {
	rand    *rand.Rand
	lattice trial.Lattice
	kind    string
	spread  int // how many values there are
}

func newOrderWriter(t *rapid.T, spread int) *orderWriter {
	w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large))
	o := &orderWriter{rand: w.Rand, lattice: w.Lattice, spread: spread}
	o.kind = o.pick("int", "int", "decimal", "string", "date")
	return o
}

func (w *orderWriter) pick(among ...string) string { return among[w.rand.IntN(len(among))] }

func (w *orderWriter) value() string {
	n := w.rand.IntN(w.spread)
	switch {
	case w.rand.IntN(3*w.spread) == 0:
		return "null"
	case w.kind == "string":
		return fmt.Sprint("k", n*7%100)
	case w.kind == "date":
		return fmt.Sprintf("%d-12-%02d", 1969+n/20, 1+n%20)
	case w.kind == "decimal" && n == 0 && w.spread%2 == 0:
		return "-123456789012345678901234.5"
	case w.kind == "decimal":
		return fmt.Sprint(float64(n-2) / 2)
	}
	return fmt.Sprint(n - 2)
}

// compare returns a test between an inner and an outer variable, which may use a further one.
func (w *orderWriter) compare(op, inner, outer, further string) string {
	if op == "" {
		op = w.pick("<", "<=", ">", ">=", "<", "<=", ">", ">=", "=", "!=")
	}
	forms := []string{"I op O", "O op I", "not (I op O)", "(I op O or I = null)", "(O = null or O op I)"}
	if w.kind != "string" {
		forms = append(forms, "I + 1 op O", "O op I - 2", "O - I op 1", "I - O op 0", "not (I op O + 1)", "I - F op O - F", "I + (F - O) op F")
	}
	if w.kind == "int" || w.kind == "decimal" {
		forms = append(forms, "I + F op O", "I op O * 0.25", "2 * I op O + F", "0 - I op O", "I op O * 100000000000000000000")
	}
	if op == "=" {
		forms = slices.DeleteFunc(forms, func(form string) bool { return strings.HasPrefix(form, "not") })
	}
	return strings.NewReplacer("I", inner, "O", outer, "F", further, "op", op).Replace(w.pick(forms...))
}

// shifted returns a term that is worked out from a variable, and may use a further one.
func (w *orderWriter) shifted(v, further string) string {
	forms := []string{"V"}
	if w.kind != "string" {
		forms = []string{"V + 1", "V - 2", "V + (F - V)"}
	}
	if w.kind == "int" || w.kind == "decimal" {
		forms = append(forms, "V + F", "1 - V", "V * 0.5")
	}
	return strings.NewReplacer("V", v, "F", further).Replace(w.pick(forms...))
}

func (w *orderWriter) rule() string {
	test, equal := func(inner, outer, further string) string { return w.compare("", inner, outer, further) },
		func(inner, outer, further string) string { return w.compare("=", inner, outer, further) }
	total := "count("
	if w.kind == "int" || w.kind == "decimal" {
		total = w.pick(total, "sum(v for ", "sum(u + v for ")
	}
	few, not := w.pick("<= 1", "!= 2", "> 0"), w.pick("", "not ")
	return w.pick(
		fmt.Sprintf("forall a, b, u, v. R(a, b) and R(u, v) and %s -> %s", test("u", "a", "v"), test("v", "b", "a")),
		fmt.Sprintf("forall a, b, u, v. R(a, b) and S(u, v) and %s and %s -> %s", test("u", "b", "a"), test("v", "a", "u"), test("u", "a", "b")),
		fmt.Sprintf("forall a, b, v. R(a, b) and S(a, v) and %s -> R(v, _)", test("v", "b", "a")),
		fmt.Sprintf("forall a, b. R(a, b) -> %s%s(%s, %s)", not, w.pick("R", "S"), w.shifted("a", "b"), w.pick("_", "b", w.shifted("b", "a"))),
		fmt.Sprintf("forall a. R(a, _) -> %su, v. S(u, v) and R(%s, %s)) %s", total, w.shifted("u", "v"), w.shifted("a", "u"), few),
		fmt.Sprintf("forall a. R(a, _) -> %s(exists u. S(u, _) and %s)", not, test("u", "a", "a")),
		fmt.Sprintf("forall a. R(a, _) -> %s(exists u. R(u, _) and %s)", not, equal("u", "a", "a")),
		fmt.Sprintf("forall a, b. R(a, b) -> %s(exists u, v. S(u, v) and %s and %s)", not, test("u", "a", "b"), test(w.pick("u", "v"), "b", "v")),
		fmt.Sprintf("forall a, b. R(a, b) -> %su, v. S(u, v) and %s) %s", total, test("u", "a", "b"), few),
		fmt.Sprintf("forall a, b. R(a, b) -> %su, v. R(u, v) and S(a, v) and %s and %s) %s", total, test("u", "b", "a"), test("u", "b", "a"), few),
		fmt.Sprintf("forall a, b. R(a, b) -> %su, v. S(u, v) and not R(v, u) and %s) %s", total, test("u", "b", "v"), few),
		fmt.Sprintf("forall a, b. R(a, b) -> b %s %s(v for v. S(a, v))", w.pick("=", "<", ">="), w.pick("min", "max")),
		fmt.Sprintf("forall a, b, u, v. R(a, b) and S(u, v) and (%s or %s) -> %s", equal("u", "a", "b"), equal("v", "b", "a"), test("u", "b", "v")),
		fmt.Sprintf("forall a, b. R(a, b) -> %su, v. S(u, v) and (u = a or %s or R(b, v))) %s", total, equal("v", "b", "u"), few),
		fmt.Sprintf("forall a, b. R(a, b) -> %s(exists u, v. S(u, v) and (%s or v = b))", not, equal("u", "a", "v")),
		fmt.Sprintf("forall a, b. (exists m. R(a, m) and S(m, b) and %s) or S(b, a) -> %sR(a, b)", test("m", "a", "b"), not),
		fmt.Sprintf("forall a. R(a, _) -> count(b. exists m. S(a, m) and (R(m, b) or (exists u. S(u, b) and %s))) %s", equal("u", "m", "a"), few),
		fmt.Sprintf("forall a, b, u, v. R(a, b) and %s and (%s and %s or %s) -> u = b", w.pick("S(u, v)", "S(u, v) and R(a, u)"),
			test("u", "a", "v"), test("v", "b", "a"), test("v", "a", "b")),
		fmt.Sprintf("forall a, b, u. R(a, b) and %s(b, u) and R(u, a) -> %s", w.pick("R", "S"), test("u", "a", "b")),
		fmt.Sprintf("forall a, b. R(a, b) -> %su, v. S(a, u) and R(b, u) and S(u, v) and R(v, a)) %s", total, few),
	)
}

func (w *orderWriter) load(t *rapid.T, facts int) (*model.Database, string) {
	text := fmt.Sprintf("levels: %s\ncompartments: [%s]\nrelations:\n  R: [p %[3]s optional, q %[3]s optional]\n  S: [p %[3]s optional, q %[3]s optional]\n",
		w.lattice.Levels, strings.Join(w.lattice.Compartments, ", "), w.kind)
	text += fmt.Sprintf("constraints: {U: {r: '%s'}}\n", w.rule())
	copies, covers := map[string][]string{}, map[string][]string{}
	labels := w.lattice.Labels[:1+w.rand.IntN(len(w.lattice.Labels))]
	for range facts {
		fact, label := fmt.Sprintf(`"%s(%s, %s)"`, w.pick("R", "S"), w.value(), w.value()), w.pick(labels...)
		if !slices.Contains(copies[label], fact) {
			copies[label] = append(copies[label], fact)
		}
		label = w.pick(labels...)
		if w.rand.IntN(5) == 0 && !slices.Contains(covers[label], fact) {
			covers[label] = append(covers[label], fact)
		}
	}
	for i, section := range []map[string][]string{copies, covers} {
		text += []string{"facts:\n", "covers:\n"}[i]
		for _, label := range labels {
			text += fmt.Sprintf("  %q: [%s]\n", label, strings.Join(section[label], ", "))
		}
	}
	return spectest.Load(t, text), text
}

func TestJoinsOnOrderAgreeWithNaive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newOrderWriter(t, rapid.IntRange(3, 4).Draw(t, "spread"))
		db, text := w.load(t, 1+w.rand.IntN(12))
		g, naive := ground.New(db, nil), trial.NaiveOf(db)
		g.ExpectSkew()
		rule := g.Rules()[0]
		found, err := g.Failures(t.Context(), g.Rules())
		if err != nil {
			t.Fatalf("%s\n%v", text, err)
		}
		labels := naive.Labels()
		falseAt := map[ground.Key][]model.Label{}
		for _, at := range labels[:min(len(labels), 16)] {
			world, _ := naive.World(at)
			for _, binding := range world.Solutions(rule.Vars, rule.Body, false) {
				key := ground.Instance{Rule: rule, Binding: binding}.Key()
				falseAt[key] = append(falseAt[key], at)
			}
		}
		for _, f := range found {
			want := db.Lattice.Lowest(falseAt[f.Key()])
			if f.Lowest != nil && len(labels) <= 16 && !slices.Equal(f.Lowest, want) {
				t.Fatalf("%s\n%v is false from %v, want %v", text, f.Binding, f.Lowest, want)
			}
			delete(falseAt, f.Key())
		}
		if len(falseAt) > 0 {
			t.Fatalf("%s\nmissed %v", text, falseAt)
		}
	})
}

// Taking a row away or adding it must change only instances that Touching yields.
func TestTouchingOnOrderMissesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newOrderWriter(t, 3)
		db, text := w.load(t, 1+w.rand.IntN(10))
		g := ground.New(db, nil)
		g.ExpectSkew()
		rule, table := g.Rules()[0], db.Table(db.Relations[w.rand.IntN(2)])
		if table.Len() == 0 {
			return
		}
		row, touched := model.Row(w.rand.IntN(table.Len())), map[ground.Key]bool{}
		err := g.Finder(t.Context()).Touching(rule, table, row, circuit.Both, func(i ground.Instance) bool {
			touched[i.Key()] = true
			return true
		})
		without, _ := trial.NaiveOf(db).World(db.Lattice.Top())
		without.Facts = slices.DeleteFunc(without.Facts, table.Fact(row).Equal)
		with := without
		with.Facts = append(slices.Clip(with.Facts), table.Fact(row))
		for _, binding := range slices.Concat(with.Solutions(rule.Vars, rule.Body, false), without.Solutions(rule.Vars, rule.Body, false)) {
			changes := with.Holds(rule.Constraint, binding) != without.Holds(rule.Constraint, binding)
			if err != nil || changes && !touched[ground.Instance{Rule: rule, Binding: binding}.Key()] {
				t.Fatalf("%s\n%s touches %v: %v", text, db.Values.ShowFact(table.Fact(row)), binding, err)
			}
		}
	})
}

func TestARowTouchesOnlyTheInstanceThatWorksOutItsValue(t *testing.T) {
	db := spectest.Load(t, `levels: [U]
relations: {R: [p int], S: [p int]}
constraints: {U: {r: "forall a. R(a) -> S(a - 1)"}}
facts: {U: [R(1), R(2), R(3), R(4), S(2)]}`)
	g, touched := ground.New(db, nil), []string(nil)
	err := g.Finder(t.Context()).Touching(g.Rules()[0], db.Table(db.Relations[1]), 0, circuit.Both, func(i ground.Instance) bool {
		touched = append(touched, db.Values.Show(i.Binding[0]))
		return true
	})
	if err != nil || !slices.Equal(touched, []string{"3"}) {
		t.Errorf("S(2) touches a = %v: %v", touched, err)
	}
}

// These tables are too long for the naive evaluator, and long enough for trees and radix
// sorts. They grow between checks, so sorted chains have newer rows beside them.
func TestIndexesOnOrderAgreeWithPlainScans(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newOrderWriter(t, rapid.IntRange(10, 41).Draw(t, "spread"))
		w.lattice.Labels = w.lattice.Labels[:min(5, len(w.lattice.Labels))]
		db, text := w.load(t, 1+w.rand.IntN(300))
		eager := ground.New(db, nil)
		eager.ExpectSkew()
		for range 2 {
			plain := ground.New(db, nil)
			plain.ExpectNoSkew()
			got, errGot := eager.Failures(t.Context(), eager.Rules())
			want, errWant := plain.Failures(t.Context(), plain.Rules())
			for _, list := range [][]ground.Failure{got, want} {
				slices.SortFunc(list, func(a, b ground.Failure) int { return slices.Compare(a.Binding, b.Binding) })
			}
			same := func(a, b ground.Failure) bool {
				return slices.Equal(a.Binding, b.Binding) && slices.Equal(a.Lowest, b.Lowest)
			}
			if errGot != nil || errWant != nil || !slices.EqualFunc(got, want, same) {
				t.Fatalf("%s\ngot %d failures, %v\nwant %d, %v", text, len(got), errGot, len(want), errWant)
			}
			for range w.rand.IntN(20) {
				if table := db.Table(db.Relations[w.rand.IntN(2)]); table.Len() > 0 {
					fact := table.Fact(model.Row(w.rand.IntN(table.Len())))
					fact.Values[1] = table.Value(model.Row(w.rand.IntN(table.Len())), 0)
					db.Add(model.Item{Level: db.Lattice.Bottom(), Fact: fact})
				}
			}
		}
	})
}

// With no steps allowed but those per fact, anything quadratic passes the limit.
func TestJoinsOnOrderStayNearLinear(t *testing.T) {
	const n = 4000
	for _, labels := range [][]string{{"U", "S"}, {"U:A", "U:B", "U:C"}} {
		var b strings.Builder
		b.WriteString("levels: [U, S]\ncompartments: [A, B, C, D, E, F, G]\nderived: {'Two(x, z)': 'exists y. Next(x, y) and Next(y, z)'}\n")
		b.WriteString("relations: {Span: [id int, from int, to int optional], Last: [from int, to int, id int], Day: [on date],\n   Next: [a int, b int], Hub: [a int, b int], Far: [n int]}\nfacts:\n")
		b.WriteString("  'S:D': [Far(1)]\n  'S:E': [Far(2)]\n  'S:F': [Far(3)]\n  'S:G': [Far(4)]\n")
		for k, label := range labels {
			fmt.Fprintf(&b, "  %q: |\n", label)
			for i := k; i < n; i += len(labels) {
				fmt.Fprintf(&b, "    Span(%d, %d, %d)\n    Next(%d, %d)\n", i*7919%n, 2*i, 2*i+2, i, i+1)
				fmt.Fprintf(&b, "    Last(%d, %d, %d)\n", 2*i, 2*i+2, i*7919%n)
				fmt.Fprintf(&b, "    Hub(%d, -1)\n    Hub(-1, %d)\n    Day(%d-01-%02d)\n", i, n+i, 2000+i/25, 1+i%25)
			}
		}
		for _, rule := range []string{
			"forall a, b, s, e, t, f. Span(a, s, e) and Span(b, t, f) and a < b -> e <= t or f <= s",
			"forall a, b, s, e, t, f. Span(a, s, e) and Span(b, t, f) and a != b -> not (s <= t and t < e or t <= s and s < f)",
			"forall a, b, s, e, t, f. Last(s, e, a) and Last(t, f, b) and a < b -> e <= t or f <= s",
			"forall s, e, t, f. Span(_, s, e) and Span(_, t, f) and s < t -> e + s <= f + t",
			"forall s. Span(_, s, _) -> (exists t, f. Span(_, t, f) and t <= s and (f = null or s < f))",
			"forall s. Span(_, s, _) -> sum(i for i, t. Span(i, t, _) and t <= s) >= 0",
			"forall d. Day(d) -> count(e. Day(e) and e <= d and d - e < 10000) > 0",
			"forall s. Span(_, s, _) -> s <= max(t for t. Span(_, t, _))",
			"forall d, e. Day(d) and Day(e) and e + 1 = d -> e < d",
			"forall a, b, s, e, t, f. Span(a, s, e) and Span(b, t, f) and (s = t or e = f) -> a = b",
			"forall x, z. Two(x, z) or Next(z, x) -> x != z",
			"forall x, y, z. not (Hub(x, y) and Hub(y, z) and Hub(z, x))",
		} {
			db := spectest.Load(t, b.String()+"constraints: {U: {r: '"+rule+"'}}")
			if got, err := failures(t.Context(), db, ground.New(db, linear)); err != nil || got != nil {
				t.Errorf("%s: %d failures, %v", rule, len(got), err)
			}
		}
	}
}
