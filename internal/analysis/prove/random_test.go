package prove_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// A tinyRelation has so few possible rows that all its contents can be listed.
type tinyRelation struct {
	name    string
	columns []string // each a name and a type
}

var (
	tinyRelations = []tinyRelation{
		{"Staff", []string{"name Name"}},
		{"Pay", []string{"name Name", "amount Size"}},
		{"Total", []string{"amount Size optional"}},
		{"Test", []string{"name Name", "positive bool"}},
		{"Boss", []string{"name Name", "boss Name optional"}},
	}
	tinyConstants = map[string][]string{"Name": {`"ann"`, `"bea"`}, "Size": {"1", "2", "3"}, "bool": {"true", "false"}}
)

func nameOf(column string) string { return strings.Fields(column)[0] }
func typeOf(column string) string { return strings.Fields(column)[1] }

// A policyWriter writes a random policy over two or three of the tiny relations.
type policyWriter struct {
	rand      *rand.Rand
	lattice   trial.Lattice
	relations []tinyRelation
	variables int
}

func pick[T string | tinyRelation | trial.Lattice](r *rand.Rand, among ...T) T {
	return among[r.IntN(len(among))]
}

func (w *policyWriter) chance(percent int) bool { return w.rand.IntN(100) < percent }

func randomPolicy(r *rand.Rand) string {
	w := &policyWriter{rand: r, lattice: pick(r, trial.Small[0], trial.Small[0], trial.Small[2], trial.Small[6])}
	for _, i := range r.Perm(len(tinyRelations))[:2] {
		w.relations = append(w.relations, tinyRelations[i])
	}
	if w.relations[0].name != "Staff" && w.relations[1].name != "Staff" && w.chance(15) {
		w.relations = append(w.relations, tinyRelations[0])
	}
	text := fmt.Sprintf("levels: %s\ncompartments: [%s]\ndomains: {Name: [ann, bea], Size: {from: 1, to: 3}}\nrelations:\n",
		w.lattice.Levels, strings.Join(w.lattice.Compartments, ", "))
	for _, relation := range w.relations {
		text += fmt.Sprintf("  %s: [%s]\n", relation.name, strings.Join(relation.columns, ", "))
	}
	return text + w.constraints() + w.secrets() + w.withheld()
}

func (w *policyWriter) highLabel() string { return pick(w.rand, w.lattice.Labels[1:]...) }

func (w *policyWriter) constraints() string {
	text, high := "constraints:\n  U:\n", w.highLabel()
	for i := range 1 + w.rand.IntN(3) {
		text += fmt.Sprintf("    r%d: '%s'\n", i, w.constraint())
	}
	if w.chance(25) {
		text += fmt.Sprintf("  %s:\n    high: '%s'\n", high, w.constraint())
	}
	if w.chance(8) {
		text += fmt.Sprintf("covers:\n  %s:\n    - constraint: r0\n", w.highLabel())
	}
	return text
}

func (w *policyWriter) secrets() string {
	text := "secrets:\n"
	for i := range 1 + w.rand.IntN(3) {
		scope, ask := w.guard(nil)
		if strings.HasPrefix(ask, "Pay(") && w.chance(25) {
			counted, atom := w.guard(nil)
			scope, ask = []string{"paid Name"}, fmt.Sprintf("Pay(paid, count(%s. %s))", namesOf(counted), atom)
		}
		if w.chance(40) {
			ask += " and " + w.formula(scope, 1)
		}
		if name := ofType(scope, "Name"); len(scope) == 1 && len(name) == 1 && w.relations[0].columns[0] == "name Name" && w.chance(30) {
			ask += " or " + w.relations[0].name + "(name = " + name[0] + ")"
		}
		text += fmt.Sprintf("  s%d: {ask: '%s'", i, ask)
		if w.chance(85) {
			text += fmt.Sprintf(", level: '%s'", w.highLabel())
		}
		if sizes := ofType(scope, "Size"); len(sizes) > 0 && w.chance(50) {
			text += fmt.Sprintf(", value: %s, within: %s, each-side: %t", sizes[0], pick(w.rand, "0", "0", "1", "40%"), w.chance(30))
		}
		text += "}\n"
	}
	return text
}

func (w *policyWriter) withheld() string {
	text := ""
	for _, relation := range w.relations {
		if relation.name != "Staff" && w.chance(40) {
			column := nameOf(relation.columns[len(relation.columns)-1])
			text += fmt.Sprintf("  - {relation: %s, columns: [%s], from: '%s'}\n", relation.name, column, pick(w.rand, "U", "U", "U", w.highLabel()))
		}
	}
	if text == "" {
		return ""
	}
	return "withheld:\n" + text
}

func (w *policyWriter) constraint() string {
	a, b := pick(w.rand, w.relations...), pick(w.rand, w.relations...)
	from, to := pick(w.rand, a.columns...), pick(w.rand, b.columns...)
	switch {
	case w.chance(20):
		return fmt.Sprintf("key %s(%s)", a.name, nameOf(from))
	case w.chance(30) && typeOf(from) == typeOf(to):
		return fmt.Sprintf("%s(%s) references %s(%s)", a.name, nameOf(from), b.name, nameOf(to))
	case w.chance(15):
		return w.formula(nil, 2)
	}
	scope, atom := w.guard(nil)
	return fmt.Sprintf("forall %s. %s -> %s", namesOf(scope), atom, w.formula(scope, 2))
}

// A scope lists variables as columns are listed.
func ofType(scope []string, wanted string) (names []string) {
	for _, v := range scope {
		if typeOf(v) == wanted {
			names = append(names, nameOf(v))
		}
	}
	return names
}

func namesOf(scope []string) string {
	var names []string
	for _, v := range scope {
		names = append(names, nameOf(v))
	}
	return strings.Join(names, ", ")
}

func (w *policyWriter) term(scope []string, wanted string) string {
	if names := ofType(scope, wanted); len(names) > 0 && w.chance(75) {
		return pick(w.rand, names...)
	}
	return pick(w.rand, tinyConstants[wanted]...)
}

// guard returns an atom that supplies at least one new variable.
func (w *policyWriter) guard(scope []string) (fresh []string, atom string) {
	relation := pick(w.rand, w.relations...)
	sure := w.rand.IntN(len(relation.columns))
	var args []string
	for i, column := range relation.columns {
		if i != sure && w.chance(30) {
			args = append(args, w.term(scope, typeOf(column)))
			continue
		}
		w.variables++
		args = append(args, fmt.Sprint("v", w.variables))
		fresh = append(fresh, args[i]+" "+typeOf(column))
	}
	return fresh, relation.name + "(" + strings.Join(args, ", ") + ")"
}

func (w *policyWriter) formula(scope []string, depth int) string {
	fresh, atom := w.guard(scope)
	wider, order := slices.Concat(scope, fresh), pick(w.rand, "=", "=", "!=", "<", "<=", ">", ">=")
	switch n := w.rand.IntN(4 + 3*depth); {
	case n < 2 && len(scope) > 0:
		v := pick(w.rand, scope...)
		if typeOf(v) == "bool" {
			order = "="
		}
		return nameOf(v) + " " + order + " " + w.term(scope, typeOf(v))
	case n < 4:
		relation := pick(w.rand, w.relations...)
		var args []string
		for _, column := range relation.columns {
			args = append(args, pick(w.rand, "_", w.term(scope, typeOf(column)), w.term(scope, typeOf(column))))
		}
		return pick(w.rand, "", "", "not ") + relation.name + "(" + strings.Join(args, ", ") + ")"
	case n == 4 || n == 7:
		return "(" + w.formula(scope, depth-1) + pick(w.rand, " or ", " or ", " and ", " <-> ") + w.formula(scope, depth-1) + ")"
	case n == 5 || n == 8:
		return fmt.Sprintf("(%sexists %s. %s and %s)", pick(w.rand, "", "not "), namesOf(fresh), atom, w.formula(wider, depth-1))
	case len(ofType(fresh, "Size")) > 0:
		total := pick(w.rand, "sum", "sum", "max", "avg")
		return fmt.Sprintf("%s(%s for %s. %s) %s %s", total, ofType(fresh, "Size")[0], namesOf(fresh), atom, order, w.term(scope, "Size"))
	}
	return fmt.Sprintf("count(%s. %s) %s %s", namesOf(fresh), atom, order, w.term(scope, "Size"))
}
