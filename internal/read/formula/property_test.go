package formula

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
)

func pick[T any](t *rapid.T, among ...T) T { return rapid.SampledFrom(among).Draw(t, "") }

// A writer writes formulas over Trio, with brackets around everything.
type writer struct {
	*rapid.T
	quantifiers bool
}

func (w writer) term(names []string, depth int) string {
	switch shape := rapid.IntRange(0, 3+depth).Draw(w.T, "term"); {
	case shape < 3:
		return pick(w.T, names...)
	case shape == 3:
		return pick(w.T, "0", "1", "-1", "null")
	case shape == 5 && w.quantifiers:
		inner := append(slices.Clip(names), "s")
		return fmt.Sprintf("sum(%s for r, s. Trio(r, s, 1) and %s)", w.term(inner, depth-1), w.formula(inner, depth-1))
	default:
		return "(" + w.term(names, depth-1) + pick(w.T, " + ", " - ", " * ") + w.term(names, depth-1) + ")"
	}
}

func (w writer) formula(names []string, depth int) string {
	switch shape := rapid.IntRange(0, 3*depth).Draw(w.T, "formula"); {
	case shape == 0:
		return "(" + w.term(names, depth) + pick(w.T, " = ", " != ", " < ", " >= ") + w.term(names, 0) + ")"
	case shape == 1:
		return "(not " + w.formula(names, depth-1) + ")"
	case shape == 2 && w.quantifiers:
		v := pick(w.T, "x", "y'", "`a b`", "`not`")
		head := pick(w.T, "forall %s. Trio(b = %[1]s) -> ", "exists %s. Trio(%[1]s, _, 2) and ")
		return "(" + fmt.Sprintf(head, v) + w.formula(append(slices.Clip(names), v), depth-1) + ")"
	default:
		return "(" + w.formula(names, depth-1) + pick(w.T, " and ", " or ", " -> ", " <-> ") + w.formula(names, depth-1) + ")"
	}
}

// shape writes all of a tree but its offsets, with variables by number.
func shape(e *model.Expr) string {
	numbers := map[*model.Var]int{nil: 0}
	text := ""
	for part := range e.All() {
		for _, v := range part.Vars {
			numbers[v] = len(numbers)
			text += fmt.Sprint(*v)
		}
		text += fmt.Sprintf("[%d %d %d %d %p]", part.Op, len(part.Args), part.Value, numbers[part.Var], part.Relation)
	}
	return text
}

func TestPrintThenParse(t *testing.T) {
	s := testSchema()
	rapid.Check(t, func(t *rapid.T) {
		c, err := constraint(s, "forall a. Trio(a, _, _) -> "+writer{t, true}.formula([]string{"a"}, 3))
		if err != nil {
			t.Fatal(err)
		}
		printed := Print(s, closed(c))
		again, err := constraint(s, printed)
		if err != nil || shape(closed(again)) != shape(closed(c)) {
			t.Fatalf("%s does not read back: %v", printed, err)
		}
	})
}

// A row gives the variables a, b and c their values.
type row map[string]model.Value

func (r row) value(e *model.Expr) (n int64, known bool) {
	switch e.Op {
	case model.OpConst:
		return e.Value.SmallInt()
	case model.OpVar:
		return r[e.Var.Name].SmallInt()
	default:
		a, knownA := r.value(e.Args[0])
		b, knownB := r.value(e.Args[1])
		return map[model.Op]int64{model.OpAdd: a + b, model.OpSub: a - b, model.OpMul: a * b}[e.Op], knownA && knownB
	}
}

// truth is 1 for true, -1 for false and, in SQL's logic only, 0 for unknown.
func (r row) truth(e *model.Expr, sql bool) int {
	if e.Op.IsComparison() {
		return r.compare(e, sql)
	}
	var parts []int
	for _, arg := range e.Args {
		parts = append(parts, r.truth(arg, sql))
	}
	switch e.Op {
	case model.OpNot:
		return -parts[0]
	case model.OpAnd:
		return slices.Min(parts)
	case model.OpOr:
		return slices.Max(parts)
	case model.OpImplies:
		return max(-parts[0], parts[1])
	case model.OpIff:
		return parts[0] * parts[1]
	default:
		return sign(e.Op == model.OpTrue)
	}
}

func (r row) compare(e *model.Expr, sql bool) int {
	a, knownA := r.value(e.Args[0])
	b, knownB := r.value(e.Args[1])
	switch {
	case knownA && knownB:
		return sign(e.Op.Accepts(int(a - b)))
	case sql && (!isEquality(e.Op) || !slices.ContainsFunc(e.Args, isNull)):
		return 0
	default:
		return sign(isEquality(e.Op) && (knownA == knownB) == (e.Op == model.OpEq))
	}
}

func sign(b bool) int {
	if b {
		return 1
	}
	return -1
}

func TestCheckFailsJustWhereSQLSaysFalse(t *testing.T) {
	s := testSchema()
	rapid.Check(t, func(t *rapid.T) {
		c, err := constraint(s, "check Trio"+writer{t, false}.formula([]string{"a", "b", "c"}, 4))
		if err != nil {
			t.Fatal(err)
		}
		values := []model.Value{zero, one, model.Null}
		for i := range 18 {
			r := row{"a": values[i%3], "b": values[i/3%3], "c": values[i/9]}
			if got, want := r.truth(c.Body.Args[1], false), sign(r.truth(c.Condition, true) >= 0); got != want {
				t.Fatalf("%s on %v: got %d, want %d", Print(s, c.Body), r, got, want)
			}
		}
	})
}
