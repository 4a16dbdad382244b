package trial

import (
	"fmt"
	"slices"
	"strings"
)

// A sort is the type of a column; a final ? makes it optional.
type sort = string

var (
	relations = []string{"Nurse", "Away", "Hours", "Cap", "Mentor", "Duty", "Dose", "Open", "Round"}
	columns   = map[string][]sort{
		"Nurse": {"name"}, "Away": {"name"}, "Hours": {"name", "int"}, "Cap": {"int"}, "Mentor": {"name", "name?"},
		"Duty": {"name", "shift?"}, "Dose": {"name", "decimal?"}, "Open": {"ward"}, "Round": {"name", "ward", "shift?"},
		"Stay": {"name", "date", "timestamp?"},
	}
	values = map[sort][]string{
		"name": {"ann", "ann", "bea", "bea", "cyd"}, "int": {"-1", "1", "2", "3"}, "decimal": {"0.5", "1.50", "2"},
		"shift": {"day", "night"}, "ward": {"1", "2"},
		"date": {"1969-12-31", "1970-01-01", "1970-01-02"}, "timestamp": {"1969-12-30T23:59:59.25Z", "1970-01-01T08:00:00Z", "1970-01-02T00:00:00Z"},
	}
)

// sampleRules are rules as people write them, and one for each path through the join planner.
var sampleRules = []string{
	`key Hours(name)`,
	`key Hours(name)`,
	`key Mentor(mentor)`,
	`key Duty(shift, name)`,
	`Hours(name) references Nurse(name)`,
	`Mentor(mentor) references Nurse(name)`,
	`Mentor(name, mentor) references Mentor(mentor, name)`,
	`check Dose(amount > 1 or name = "ann")`,
	`check Mentor(not (mentor = name))`,
	`forall n. Nurse(n) -> exists h. Hours(n, h)`,
	`forall n. not (Nurse(n) and Away(n))`,
	`forall n. Nurse(n) <-> Hours(n, _)`,
	`forall n, h. Hours(n, h) or Dose(n, h) -> Nurse(n)`,
	`forall n, g, h. Hours(n, g) and Hours(n, h) -> g = h`,
	`forall m, n, w, s, t. Round(m, w, s) and Round(n, w, t) -> s = t`,
	`forall w, m, n, s. Round(m, w, _) and Round(n, w, s) and m < n -> Duty(n, s)`,
	`forall n. Nurse(n) -> (exists w, s. Round(n, w, s) and w > 1 and not Duty(n, s))`,
	`forall w. Open(w) -> count(n, s. Round(n, w, s) and s != "day") <= 1`,
	`forall m, n. Hours(m, _) and Hours(n, _) -> m <= n or Away(n)`,
	`forall n. Mentor(n, n) -> Away(n)`,
	`forall n, h. Hours(n, h) and Cap(h + 1) -> Nurse(n)`,
	`forall h. Hours("ann", h) and Dose(_, h - 0.5) -> Cap(h)`,
	`forall g, h. Cap(g) and h = g - 1 -> not Hours(_, h)`,
	`forall n. (exists m. Mentor(m, n) and Nurse(m)) -> not Away(n)`,
	`forall n. Nurse(n) -> (forall m. Mentor(n, m) -> (exists h. Hours(m, h) and not Cap(h)))`,
	`forall s in Shift. count(n. Duty(n, s)) <= 1`,
	`forall w. Open(w) or not Nurse(_)`,
	`forall n. Nurse(n) -> (exists s in Shift. not Duty(n, s))`,
	`count(n. Nurse(n) or Away(n)) <= 1`,
	`count(n, h. Hours(n, h)) <= 2`,
	`sum(h for n, h. Hours(n, h)) <= 3`,
	`sum(d * 2 for n, d. Dose(n, d)) < 5`,
	`forall c. Cap(c) -> sum(h for n, h. Hours(n, h) and Nurse(n)) = c`,
	`forall c. Cap(c) -> c != sum(h for n, h. Hours(n, h))`,
	`forall c. Cap(c) -> c != count(n. Nurse(n))`,
	`forall n, m. Mentor(n, m) -> count(k. Mentor(k, m)) <= count(k. Nurse(k))`,
	`forall n, d. Dose(n, d) -> d + count(m. Nurse(m)) != 2.5`,
	`count(n. Nurse(n)) * sum(h for n, h. Hours(n, h)) - count(n. Away(n)) <= 3`,
	`sum(h * count(m. Mentor(m, n)) for n, h. Hours(n, h)) < 3`,
	`Nurse(_) -> Cap(count(n. Nurse(n)))`,
	`forall n. Hours(n, count(m. Mentor(n, m))) -> Away(n)`,
	`count(n. Nurse(n) and count(h. Hours(n, h)) >= 1) <= 1`,
}

// furtherRules uses min, max, avg, lists, text, dates and derived relations.
var furtherRules = []string{
	`forall c. Cap(c) -> c = max(h for n, h. Hours(n, h))`,
	`forall c. Cap(c) -> min(h for n, h. Hours(n, h)) != c`,
	`forall n, d. Dose(n, d) -> d = min(h - 1 for h. Hours(n, h))`,
	`forall n, h. Hours(n, h) -> h < max(c for c. Cap(c)) or h >= min(d for m, d. Dose(m, d))`,
	`max(h for n, h. Hours(n, h)) <= 2 and min(h for n, h. Hours(n, h)) > 0 or Away(_)`,
	`not (max(h for n, h. Hours(n, h)) - min(h for n, h. Hours(n, h)) > 1)`,
	`Nurse(_) -> Away(max(n for n. Nurse(n)))`,
	`sum(2 * max(h for h. Hours(n, h)) for n. Nurse(n)) <= 4`,
	`max(count(h. Hours(n, h)) for n. Nurse(n)) != 1`,
	`check Cap(amount >= max(h for n, h. Hours(n, h)))`,
	`forall c. Cap(c) -> avg(h for n, h. Hours(n, h)) <= c`,
	`forall n, d. Dose(n, d) -> d != avg(e for m, e. Dose(m, e) and m != n)`,
	`Hours(_, _) -> Dose(_, avg(h for n, h. Hours(n, h)) - 0.5)`,
	`forall n. Nurse(n) -> n in ["ann", "cyd"] or Away(n)`,
	`check Mentor(mentor not in ["ann", name])`,
	`check Mentor(mentor like "%e_" or length(mentor) > 3)`,
	`forall n, s. Duty(n, s) and length(s) = 3 -> n not like "a%n"`,
	`check Stay(left - came <= 1 and left > came)`,
	`forall n, d. Stay(n, d, _) -> Stay(n, d + 1, _) or d - "1970-01-01" >= 0`,
	`forall d, t. Stay(_, d, t) -> not Stay(_, _, t - 1) and t != d + 1`,
	`sum((t - d) * 3 for n, d, t. Stay(n, d, t)) != 1`,
	`forall d. Stay(_, d, _) -> d + count(n. Nurse(n)) <= max(t for t. Stay(_, _, t))`,
	`∀n ∀h, Hours(n, h) ∧ Cap(h) → ∃m, Mentor(n, m)`,
	`forall n. Mentor(n, _) -> Busy(n) and (Nurse(n) or Away(n) or Hours(n, 1))`,
	`forall w. Open(w) -> count(n. Idle(n, w)) <= 1 and (Nurse(_) or Round(_, w, _))`,
	`forall n. Mentor(n, _) -> not Guides(n, n)`,
	`forall n. Nurse(n) and Mentor(_, _) -> Guides("ann", n) or n = "ann"`,
	`forall a, b. Linked(a, b) -> a != b and (Away(b) or Mentor(_, b))`,
	`count(n. Even(n) and Odd(n) and Mentor(n, _)) < count(n. Nurse(n))`,
	`forall n. Nurse(n) -> Safe(n) or not Mentor(n, _)`,
}

func (w *Writer) relation() string {
	if w.relations == nil || w.chance(5) {
		return pick(w, relations)
	}
	return pick(w, w.relations)
}

// Fact returns a fact, mostly of a relation that the constraints speak of.
func (w *Writer) Fact() string { return w.factOf(w.relation()) }

func (w *Writer) factOf(relation string) string {
	var cells []string
	for _, column := range columns[relation] {
		if s, optional := strings.CutSuffix(column, "?"); optional && w.chance(20) {
			cells = append(cells, "null")
		} else {
			cells = append(cells, pick(w, values[s]))
		}
	}
	return relation + "(" + strings.Join(cells, ", ") + ")"
}

// Constraint returns a sample rule or a random one, mostly on relations met before.
func (w *Writer) Constraint() string {
	text := pick(w, sampleRules)
	for tries := 0; tries < 3 && w.relations != nil && !strings.Contains(text, w.relation()+"("); tries++ {
		text = pick(w, sampleRules)
	}
	if w.chance(30) {
		text = w.quantified("forall", "->", nil, 2)
	}
	if w.allForms && w.chance(35) {
		text = pick(w, furtherRules)
	}
	w.noteRelations(text)
	return text
}

func (w *Writer) noteRelations(text string) {
	for _, r := range append(slices.Clone(relations), "Stay") {
		if strings.Contains(text, r+"(") {
			w.relations = append(w.relations, r)
		}
	}
}

// Query returns a formula with free variables.
func (w *Writer) Query() string {
	scope, _, guard := w.guard(nil)
	if w.chance(20) {
		return fmt.Sprintf("%s and many = %s", guard, w.total(scope, 0))
	}
	return fmt.Sprintf("%s and (%s)", guard, w.formula(scope, 2))
}

type variable struct {
	name string
	sort sort
}

func (w *Writer) term(scope []variable, s sort) string {
	fitting := slices.DeleteFunc(slices.Clone(scope), func(v variable) bool { return v.sort != s })
	if len(fitting) > 0 && w.chance(80) {
		return pick(w, fitting).name
	}
	if value := pick(w, values[s]); s != "int" && s != "decimal" && s != "ward" {
		return `"` + value + `"`
	}
	return pick(w, values[s])
}

// guard returns an atom that supplies at least one new variable, the wider scope,
// and the new names.
func (w *Writer) guard(scope []variable) (wider []variable, names, atom string) {
	relation := w.relation()
	alwaysFresh := w.Rand.IntN(len(columns[relation]))
	var fresh, args []string
	wider = slices.Clone(scope)
	for i, column := range columns[relation] {
		s := strings.TrimSuffix(column, "?")
		if i != alwaysFresh && w.chance(60) {
			args = append(args, w.term(scope, s))
			continue
		}
		w.variables++
		name := fmt.Sprint("v", w.variables)
		fresh, args, wider = append(fresh, name), append(args, name), append(wider, variable{name, s})
	}
	return wider, strings.Join(fresh, ", "), relation + "(" + strings.Join(args, ", ") + ")"
}

func (w *Writer) quantified(word, link string, scope []variable, depth int) string {
	scope, names, guard := w.guard(scope)
	return fmt.Sprintf("%s %s. %s %s (%s)", word, names, guard, link, w.formula(scope, depth))
}

func (w *Writer) total(scope []variable, depth int) string {
	wider, names, body := w.guard(scope)
	if depth > 0 {
		body += " and (" + w.formula(wider, depth-1) + ")"
	}
	if last := wider[len(wider)-1]; last.sort == "int" && !strings.Contains(body, "_") {
		if w.allForms && w.chance(50) {
			return fmt.Sprintf("%s(%s for %s. %s)", pick(w, []string{"min", "max"}), last.name, names, body)
		}
		return fmt.Sprintf("sum(%s for %s. %s)", last.name, names, body)
	}
	return fmt.Sprintf("count(%s. %s)", names, body)
}

func (w *Writer) formula(scope []variable, depth int) string {
	comparison := pick(w, []string{"=", "!=", "<", "<=", ">", ">="})
	switch n := w.Rand.IntN(3 + 6*min(depth, 1)); {
	case n == 0 && len(scope) > 0:
		v := pick(w, scope)
		return fmt.Sprintf("%s %s %s", v.name, comparison, w.term(scope, v.sort))
	case n < 3:
		relation := w.relation()
		var args []string
		for _, column := range columns[relation] {
			args = append(args, pick(w, []string{"_", w.term(scope, strings.TrimSuffix(column, "?")), w.term(scope, strings.TrimSuffix(column, "?"))}))
		}
		return pick(w, []string{"", "not "}) + relation + "(" + strings.Join(args, ", ") + ")"
	case n < 6:
		return fmt.Sprintf("(%s) %s (%s)", w.formula(scope, depth-1), pick(w, []string{"and", "or", "->", "<->"}), w.formula(scope, depth-1))
	case n == 6:
		return w.quantified("forall", "->", scope, depth-1)
	case n == 7:
		return w.quantified("exists", "and", scope, depth-1)
	default:
		return fmt.Sprintf("%s %s %s", w.total(scope, depth-1), comparison, w.term(scope, "int"))
	}
}
