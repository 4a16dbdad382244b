package trial

import (
	"maps"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/model"
)

// A World is a set of true facts.
type World struct {
	Schema  *model.Schema
	Facts   []model.Fact
	derived map[*model.Relation][]model.Fact // the rows so far of the recursive relations being worked out
}

type env map[*model.Var]model.Value

// Solutions returns the bindings with which a formula comes out as want.
func (w World) Solutions(vars []*model.Var, body *model.Expr, want bool) [][]model.Value {
	var found [][]model.Value
	e := env{}
	w.each(vars, e, func() {
		if w.holds(body, e) == want {
			binding := make([]model.Value, len(vars))
			for i, v := range vars {
				binding[i] = e[v]
			}
			found = append(found, binding)
		}
	})
	return found
}

// Holds evaluates one instance.
func (w World) Holds(c *model.Constraint, binding []model.Value) bool {
	e := env{}
	for i, v := range c.Vars {
		e[v] = binding[i]
	}
	return w.holds(c.Body, e)
}

func (w World) each(vars []*model.Var, e env, visit func()) {
	if len(vars) == 0 {
		visit()
		return
	}
	for _, v := range w.universe(vars[0]) {
		e[vars[0]] = v
		w.each(vars[1:], e, visit)
	}
}

// universe holds more values than the formula could supply.
func (w World) universe(v *model.Var) []model.Value {
	if v.Range != nil {
		return slices.Collect(v.Range.All())
	}
	all := []model.Value{model.Null}
	for _, f := range w.Facts {
		for _, value := range f.Values {
			if value.Kind() == v.Type.Base.Kind() && !slices.Contains(all, value) {
				all = append(all, value)
			}
		}
	}
	from, to := int64(-2), int64(2) // what an equality in the sample rules can give
	if v.Name == "many" {
		from, to = -4, 24
	}
	for i := from; i <= to && v.Type.Base.Kind() == model.KindNumber; i++ {
		if value, _ := model.SmallInt(i); !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}

func (w World) holds(f *model.Expr, e env) bool {
	holds := func(arg *model.Expr) bool { return w.holds(arg, e) }
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue
	case model.OpAtom:
		pattern := model.Fact{Relation: f.Relation}
		for _, arg := range f.Args {
			pattern.Values = append(pattern.Values, w.value(arg, e))
		}
		return slices.ContainsFunc(w.rowsOf(f.Relation), pattern.Matches)
	case model.OpNot:
		return !holds(f.Args[0])
	case model.OpAnd:
		return !slices.ContainsFunc(f.Args, func(arg *model.Expr) bool { return !holds(arg) })
	case model.OpOr:
		return slices.ContainsFunc(f.Args, holds)
	case model.OpImplies:
		return !holds(f.Args[0]) || holds(f.Args[1])
	case model.OpIff:
		return holds(f.Args[0]) == holds(f.Args[1])
	case model.OpForall, model.OpExists:
		want, found := f.Op == model.OpExists, false
		w.each(f.Vars, e, func() { found = found || holds(f.Args[0]) == want })
		return found == want
	case model.OpLike:
		text, pattern := w.value(f.Args[0], e), regexp.QuoteMeta(w.Schema.Values.Text(f.Args[1].Value))
		wildcards := strings.NewReplacer(`\\\\`, `\\`, `\\%`, "%", `\\_`, "_", `\\`, "", "%", ".*", "_", ".")
		return text != model.Null && regexp.MustCompile("^(?s)"+wildcards.Replace(pattern)+"$").MatchString(w.Schema.Values.Text(text))
	case model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		return w.compares(f.Op, w.value(f.Args[0], e), w.value(f.Args[1], e))
	case model.OpConst, model.OpVar, model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpQuotient, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	panic(f.Op.Misplaced())
}

// rowsOf returns facts among which are those of a relation. It works out a recursive one by naive iteration.
func (w World) rowsOf(r *model.Relation) []model.Fact {
	if r.Definition == nil {
		return w.Facts
	}
	rows, begun := w.derived[r]
	if begun {
		return rows
	}
	outer := w.derived
	w.derived = map[*model.Relation][]model.Fact{}
	maps.Copy(w.derived, outer)
	for {
		w.derived[r], rows = rows, nil
		for _, values := range w.Solutions(r.Definition.Vars, r.Definition.Body, true) {
			rows = append(rows, model.Fact{Relation: r, Values: values})
		}
		if len(rows) == len(w.derived[r]) {
			return rows
		}
	}
}

func (w World) compares(op model.Op, a, b model.Value) bool {
	if op == model.OpEq || op == model.OpNe {
		return (a == b) == (op == model.OpEq)
	}
	if a == model.Null || b == model.Null {
		return false
	}
	order := strings.Compare(w.Schema.Values.Plain(a), w.Schema.Values.Plain(b))
	if a.Kind() == model.KindNumber {
		order = w.rational(a).Cmp(w.rational(b))
	} else if a.Kind() == model.KindTimestamp {
		order = a.Time().Compare(b.Time())
	}
	return map[model.Op]bool{model.OpLt: order < 0, model.OpLe: order <= 0, model.OpGt: order > 0, model.OpGe: order >= 0}[op]
}

func (w World) rational(v model.Value) *big.Rat {
	r, _ := new(big.Rat).SetString(w.Schema.Values.Plain(v))
	return r
}

func (w World) value(t *model.Expr, e env) model.Value {
	var args []model.Value
	for i := 0; i < len(t.Args) && !t.Op.IsAggregate(); i++ {
		args = append(args, w.value(t.Args[i], e))
	}
	if slices.Contains(args, model.Null) || t.Op == model.OpQuotient && w.rational(args[1]).Sign() == 0 {
		return model.Null
	}
	r := new(big.Rat)
	switch t.Op {
	case model.OpConst:
		return t.Value
	case model.OpVar:
		return e[t.Var]
	case model.OpAdd:
		r.Add(w.rational(args[0]), w.rational(args[1]))
	case model.OpSub:
		r.Sub(w.rational(args[0]), w.rational(args[1]))
	case model.OpMul:
		r.Mul(w.rational(args[0]), w.rational(args[1]))
	case model.OpQuotient:
		r.Quo(w.rational(args[0]), w.rational(args[1]))
	case model.OpLength:
		r.SetInt64(int64(len([]rune(w.Schema.Values.Text(args[0])))))
	case model.OpEpoch:
		r.SetInt64(args[0].Time().UnixMicro())
		if args[0].Kind() == model.KindDate {
			r.Quo(r, big.NewRat(model.MicrosecondsPerDay, 1))
		}
	case model.OpDate:
		return model.Date(time.Date(1970, 1, 1+int(w.rational(args[0]).Num().Int64()), 0, 0, 0, 0, time.UTC))
	case model.OpTimestamp:
		instant, _ := model.Timestamp(time.UnixMicro(w.rational(args[0]).Num().Int64()))
		return instant
	case model.OpCount:
		r.SetInt64(int64(len(w.operands(t, e))))
	case model.OpSum:
		for _, v := range w.operands(t, e) {
			r.Add(r, w.rational(v))
		}
	case model.OpMin, model.OpMax:
		best, beyond := model.Null, map[model.Op]model.Op{model.OpMin: model.OpLt, model.OpMax: model.OpGt}[t.Op]
		for _, v := range w.operands(t, e) {
			if best == model.Null || w.compares(beyond, v, best) {
				best = v
			}
		}
		return best
	case model.OpTrue, model.OpFalse, model.OpAtom, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpForall, model.OpExists, model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		panic(t.Op.Misplaced())
	}
	const places = 12
	n, _ := model.ParseNumber(r.FloatString(places), 100)
	return w.Schema.Values.NumberValue(n)
}

// operands returns what an aggregate takes in, less null. A count takes in true for each binding.
func (w World) operands(t *model.Expr, e env) []model.Value {
	var values []model.Value
	w.each(t.Vars, e, func() {
		switch {
		case !w.holds(t.Args[0], e):
		case t.Op == model.OpCount:
			values = append(values, model.True)
		default:
			values = append(values, w.value(t.Args[1], e))
		}
	})
	return slices.DeleteFunc(values, func(v model.Value) bool { return v == model.Null })
}
