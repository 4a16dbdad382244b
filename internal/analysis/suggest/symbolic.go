package suggest

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A term is a value or, where text is set, an SMT-LIB term of the sort Real, never null.
type term struct {
	value model.Value
	text  string
}

// A claim is an SMT-LIB formula.
type claim string

const (
	yes claim = "true"
	no  claim = "false"
)

func claimOf(b bool) claim {
	if b {
		return yes
	}
	return no
}

func (c claim) not() claim {
	if c == yes || c == no {
		return claimOf(c == no)
	}
	return "(not " + c + ")"
}

func apply[T ~string](operator string, args ...T) T {
	var b strings.Builder
	b.WriteString("(" + operator)
	for _, arg := range args {
		b.WriteString(" " + string(arg))
	}
	return T(b.String() + ")")
}

// junction joins claims by an operator of which idle is the unit.
func junction(operator string, idle claim, claims []claim) claim {
	claims = slices.DeleteFunc(slices.Clone(claims), func(c claim) bool { return c == idle })
	switch {
	case slices.Contains(claims, idle.not()):
		return idle.not()
	case len(claims) == 0:
		return idle
	case len(claims) == 1:
		return claims[0]
	default:
		return apply(operator, claims...)
	}
}

func allOf(claims ...claim) claim { return junction("and", yes, claims) }
func anyOf(claims ...claim) claim { return junction("or", no, claims) }

// A template is a row that may be present, and whose numbers may be unknown.
type template struct {
	cells   []term
	present claim
}

// A translator writes rules as SMT-LIB, over the world of a site and some templates.
// Quantifiers are spelt out over the rows that could supply their variables.
type translator struct {
	*site
	templates map[*model.Relation][]template
	stays     map[model.Ref]claim // of the facts that may be dropped
	fuel      int                 // when it runs out, the text is void
	inexact   bool                // some binding may have been missed
}

type terms map[*model.Var]term

func (t *translator) real(x term) string {
	if x.text != "" {
		return x.text
	}
	digits, negative := strings.CutPrefix(t.DB.Values.Plain(x.value), "-")
	if !strings.Contains(digits, ".") {
		digits += ".0"
	}
	if negative {
		return apply("-", digits)
	}
	return digits
}

var operators = map[model.Op]string{
	model.OpAdd: "+", model.OpSub: "-", model.OpMul: "*",
	model.OpEq: "=", model.OpNe: "distinct", model.OpLt: "<", model.OpLe: "<=", model.OpGt: ">", model.OpGe: ">=",
}

func (x term) isNull() bool { return x == term{} }

func (x term) isNumber() bool { return x.text != "" || x.value.Kind() == model.KindNumber }

func (t *translator) compare(op model.Op, a, b term) claim {
	switch {
	case (a.text != "" || b.text != "") && a.isNumber() && b.isNumber() && a != b:
		return claim(apply(operators[op], t.real(a), t.real(b)))
	case op == model.OpEq || op == model.OpNe:
		return claimOf((a == b) == (op == model.OpEq))
	default:
		return claimOf(!a.isNull() && !b.isNull() && op.Accepts(t.DB.Values.Compare(a.value, b.value)))
	}
}

func (t *translator) same(a, b []term) claim {
	var claims []claim
	for i := range a {
		if a[i].value != model.Wildcard {
			claims = append(claims, t.compare(model.OpEq, a[i], b[i]))
		}
	}
	return allOf(claims...)
}

func (t *translator) term(e *model.Expr, in terms) term {
	switch e.Op {
	case model.OpConst:
		return term{value: e.Value}
	case model.OpVar:
		return in[e.Var]
	case model.OpSum, model.OpCount:
		return t.total(e, in)
	default:
	}
	a, b := t.term(e.Args[0], in), t.term(e.Args[1], in)
	switch {
	case a.isNull() || b.isNull():
		return term{}
	case a.text != "" || b.text != "":
		return term{text: apply(operators[e.Op], t.real(a), t.real(b))}
	default:
		return term{value: t.valueOf(&model.Expr{Op: e.Op, Args: []*model.Expr{{Value: a.value}, {Value: b.value}}})}
	}
}

// total adds up distinct bindings. One with an unknown counts only if it differs from the others.
func (t *translator) total(e *model.Expr, in terms) term {
	addends := []string{"0.0", "0.0"}
	var earlier, unknown [][]term
	t.each(e.Vars, e.Args[0], true, in, func(inner terms, holds claim) {
		binding := inner.of(e.Vars)
		rivals := unknown
		if slices.ContainsFunc(binding, func(x term) bool { return x.text != "" }) {
			rivals, unknown = earlier, append(unknown, binding)
		}
		earlier = append(earlier, binding)
		claims := []claim{holds}
		for _, rival := range rivals {
			t.fuel--
			claims = append(claims, t.same(binding, rival).not())
		}
		amount := term{text: "1.0"}
		if e.Op == model.OpSum {
			amount = t.term(e.Args[1], inner)
		}
		if !amount.isNull() {
			addends = append(addends, apply("ite", string(allOf(claims...)), t.real(amount), "0.0"))
		}
	})
	return term{text: apply("+", addends...)}
}

func (in terms) of(vars []*model.Var) []term {
	binding := make([]term, len(vars))
	for i, v := range vars {
		binding[i] = in[v]
	}
	return binding
}

func (in terms) closes(e *model.Expr) bool {
	return !slices.ContainsFunc(e.Free(), func(v *model.Var) bool { _, bound := in[v]; return !bound })
}

func (t *translator) formula(e *model.Expr, in terms) claim {
	var parts []claim
	switch {
	case e.Op == model.OpAtom:
		args := t.args(e, in)
		for _, row := range t.rows(e.Relation, args) {
			parts = append(parts, allOf(row.present, t.same(args, row.cells)))
		}
		return anyOf(parts...)
	case e.Op.IsComparison():
		return t.compare(e.Op, t.term(e.Args[0], in), t.term(e.Args[1], in))
	case e.Op == model.OpExists || e.Op == model.OpForall:
		t.each(e.Vars, e.Args[0], e.Op == model.OpExists, in, func(_ terms, c claim) { parts = append(parts, c) })
		if e.Op == model.OpForall {
			return anyOf(parts...).not()
		}
		return anyOf(parts...)
	}
	for _, arg := range e.Args {
		parts = append(parts, t.formula(arg, in))
	}
	switch e.Op {
	case model.OpNot:
		return parts[0].not()
	case model.OpAnd, model.OpTrue:
		return allOf(parts...)
	case model.OpImplies:
		return anyOf(parts[0].not(), parts[1])
	case model.OpIff:
		return apply("=", parts...)
	default:
		return anyOf(parts...)
	}
}

// args returns the terms of an atom, with a wildcard for each that is not bound yet.
func (t *translator) args(atom *model.Expr, in terms) []term {
	args := make([]term, len(atom.Args))
	for place, arg := range atom.Args {
		if args[place].value = model.Wildcard; in.closes(arg) {
			args[place] = t.term(arg, in)
		}
	}
	return args
}

// rows returns the true facts and the templates that could fit some terms.
func (t *translator) rows(relation *model.Relation, args []term) []template {
	pattern := make([]model.Value, len(args))
	for place, arg := range args {
		if pattern[place] = arg.value; arg.text != "" {
			pattern[place] = model.Wildcard
		}
	}
	var rows []template
	table := t.DB.Table(relation)
	for _, row := range t.matching(relation, pattern) {
		present, open := t.stays[table.Ref(row)]
		if !open {
			present = yes
		}
		rows = append(rows, template{termsOf(table.Fact(row)), present})
	}
	t.fuel -= 1 + len(rows)
	for _, row := range t.templates[relation] {
		if t.same(args, row.cells) != no {
			rows = append(rows, row)
		}
	}
	return rows
}

func termsOf(fact model.Fact) []term {
	cells := make([]term, len(fact.Values))
	for place, v := range fact.Values {
		cells[place].value = v
	}
	return cells
}

// each yields every binding with which a formula may come out as want, and the claim that it does.
func (t *translator) each(vars []*model.Var, body *model.Expr, want bool, in terms, yield func(terms, claim)) {
	open := slices.DeleteFunc(slices.Clone(vars), func(v *model.Var) bool { _, bound := in[v]; return bound })
	if t.fuel--; t.fuel < 0 || !t.going() {
		return
	}
	if len(open) > 0 {
		v, values := t.supply(open, body, want, in)
		seen := map[term]bool{}
		for _, value := range values {
			if inner := maps.Clone(in); !seen[value] {
				seen[value], inner[v] = true, value
				t.each(vars, body, want, inner, yield)
			}
		}
		return
	}
	claims := []claim{t.formula(body, in)}
	if !want {
		claims[0] = claims[0].not()
	}
	for _, v := range vars {
		claims = append(claims, t.within(in[v], v.Range))
	}
	if c := allOf(claims...); c != no {
		yield(in, c)
	}
}

// within returns whether a term lies in a domain, if there is one.
func (t *translator) within(x term, domain *model.Domain) claim {
	switch {
	case domain == nil:
		return yes
	case x.text == "":
		return claimOf(domain.Contains(x.value))
	}
	first, last := term{value: domain.At(0)}, term{value: domain.At(domain.Len() - 1)}
	return allOf(claim(fmt.Sprintf("(is_int %s)", x.text)), t.compare(model.OpGe, x, first), t.compare(model.OpLe, x, last))
}

// supply picks one of some open variables, and lists all the values that it could need.
func (t *translator) supply(open []*model.Var, body *model.Expr, want bool, in terms) (best *model.Var, values []term) {
	for _, l := range ground.Conjuncts(body, want) {
		if !l.Want && l.Op != model.OpNe || l.Want && l.Op == model.OpNe {
			continue
		}
		for _, v := range open {
			if found, ok := t.suppliedBy(l.Expr, v, in); ok && (best == nil || len(found) < len(values)) {
				best, values = v, found
			}
		}
		if best != nil && len(values) <= 1 {
			break
		}
	}
	if best != nil {
		return best, values
	}
	v := open[0]
	if v.Range != nil {
		if t.fuel -= int(min(v.Range.Len(), mostSteps+1)); t.fuel >= 0 {
			for value := range v.Range.All() {
				values = append(values, term{value: value})
			}
		}
		return v, values
	}
	for e := range body.All() {
		found, ok := t.suppliedBy(e, v, in)
		values = append(values, found...)
		equates := (e.Op == model.OpEq || e.Op == model.OpNe) && (e.Args[0].Var == v || e.Args[1].Var == v)
		t.inexact = t.inexact || equates && !ok
	}
	return v, values
}

// suppliedBy returns the values that an atom or an equality gives a variable, if it gives any.
func (t *translator) suppliedBy(e *model.Expr, v *model.Var, in terms) (values []term, ok bool) {
	place := slices.IndexFunc(e.Args, func(arg *model.Expr) bool { return arg.Var == v })
	switch {
	case place < 0:
	case e.Op == model.OpAtom:
		for _, row := range t.rows(e.Relation, t.args(e, in)) {
			values = append(values, row.cells[place])
		}
		return values, true
	case (e.Op == model.OpEq || e.Op == model.OpNe) && in.closes(e.Args[1-place]):
		return []term{t.term(e.Args[1-place], in)}, true
	}
	return nil, false
}
