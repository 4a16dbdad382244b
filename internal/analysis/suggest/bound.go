package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// drawnBound returns a free cell that a comparison holds a count or sum to, or nil. To move
// it costs nothing, whereas moving the total takes rows.
func (w *sketcher) drawnBound(comparison *model.Expr, in scope) (bound *cell) {
	for _, v := range comparison.Free() {
		switch c := in[v]; {
		case c == nil:
			return nil
		case c.free && c.value.Kind() == model.KindNumber && (w.role(c.home).counted || w.role(c.home).total):
			bound = c
		}
	}
	return bound
}

// fit moves a bound to where a comparison has a truth value, if it finds a place that tells nothing.
func (w *sketcher) fit(bound *cell, comparison *model.Expr, want bool, in scope) {
	gap, known := w.gap(comparison, in.env())
	right := func() bool { return len(w.bindings(nil, in.env().into(comparison))) > 0 == want }
	if !known || right() {
		return
	}
	l, drawn := w.look(bound.home), bound.value
	at := w.DB.Values.Number(drawn)
	edges := []model.Value{w.DB.Values.NumberValue(at.Add(gap)), w.DB.Values.NumberValue(at.Sub(gap))}
	values := l.around(edges, w.throw())
	for _, by := range []int64{0, 2, -2, 3, -3} {
		values = append(values, l.shifted(edges[0], by), l.shifted(edges[1], by))
	}
	for _, bound.value = range values {
		if !w.standsOut(bound, false) && bound.home.admits(w.DB.Values, bound.value) && right() {
			return
		}
	}
	bound.value = drawn
}

// nearCounts returns the numbers at and beside what some instances count in the supposed world.
// The smallest numbers follow, for the count of a group that is new.
func (s *site) nearCounts(instances []ground.Instance) []model.Value {
	const mostRead = 3
	var near []int64
	for _, instance := range instances[:min(len(instances), mostRead)] {
		bound := envOf(instance)
		for e := range instance.Rule.Body.All() {
			if e.Op != model.OpCount {
				continue
			}
			if count := bound.into(e); len(count.Free()) == 0 {
				n, _ := s.valueOf(count).SmallInt()
				near = append(near, n, n-1, n+1, n-2, n+2)
			}
		}
	}
	var values []model.Value
	for _, n := range append(near, 1, 2, 0) {
		if n >= 0 {
			values = append(values, s.DB.Values.NumberValue(model.Int(n)))
		}
	}
	return values
}
