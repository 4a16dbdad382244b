package suggest

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A scope gives the variables that are bound so far their cells.
type scope map[*model.Var]*cell

func (in scope) bind(values env) scope {
	for v, value := range values {
		in[v] = &cell{value: value}
	}
	return in
}

func (in scope) env() env {
	values := env{}
	for v, c := range in {
		values[v] = c.value
	}
	return values
}

// closed reports whether an expression has all its variables bound. If so, it fixes their cells.
func (in scope) closed(e *model.Expr) bool {
	free := e.Free()
	if slices.ContainsFunc(free, func(v *model.Var) bool { return in[v] == nil }) {
		return false
	}
	for _, v := range free {
		in[v].free = false
	}
	return true
}

// A sketcher walks a formula once, and drafts the rows that one way of making it true asks for.
type sketcher struct {
	*site
	*sketch
	homes map[*model.Var][]column
	// The forks on the way are taken by the digits of path, so that successive
	// sketches go down all of them.
	path, paths int
	throws      int
	bold        bool // it may refer to rows that do not exist yet
	novel       bool // the values that join its rows are new ones
}

// sketches returns guesses at mending an instance, given any parent: for each way
// through its formula, as many as width. With a width of 0, it returns only the first.
func (s *site) sketches(instance ground.Instance, parent *sketch, width int) []*sketch {
	var all []*sketch
	for n, paths := 0, 1; n < max(1, width*paths) && s.going(); n++ {
		w := s.sketcher(instance, parent, n)
		w.bold = n/paths%3 == 2
		w.run()
		if paths = max(paths, min(w.paths, mostPaths)); len(w.rows) > 0 {
			s.polish(w.sketch)
			all = append(all, w.sketch)
		}
	}
	return all
}

// sketcher returns the sketcher of guess n at mending an instance.
func (s *site) sketcher(instance ground.Instance, parent *sketch, n int) *sketcher {
	d := s.seed.about(s.lattice.Text(s.level)).about(instance.Rule.Name)
	for _, v := range instance.Binding {
		d = d.about(s.DB.Values.Show(v))
	}
	k := &sketch{source: instance, parent: parent, dice: d.with(n)}
	return &sketcher{site: s, sketch: k, homes: homesOf(instance.Rule.Body), path: n, paths: 1}
}

// run drafts the rows. No further row mends a key.
func (w *sketcher) run() {
	if w.source.Rule.Form == model.FormKey {
		return
	}
	w.supposing(w.parent)
	w.want(w.source.Rule.Body, true, scope{}.bind(envOf(w.source)))
}

// fork returns which of n ways this sketch takes.
func (w *sketcher) fork(n int) int {
	const many = 1 << 20
	way := w.path % n
	if w.paths > mostPaths {
		way = w.throw().below(n)
	}
	w.path, w.paths = w.path/n, min(w.paths*n, many)
	return way
}

func (w *sketcher) throw() dice {
	w.throws++
	return w.dice.with(w.throws)
}

// helps reports whether inventing a row could bring a formula closer to a truth value.
func helps(e *model.Expr, want bool) bool {
	switch {
	case e.Op == model.OpAtom:
		return want && !e.Relation.NeverCover
	case e.Op == model.OpNot:
		return helps(e.Args[0], !want)
	case e.Op == model.OpImplies:
		return helps(e.Args[0], !want) || helps(e.Args[1], want)
	case e.Op == model.OpIff || e.Op.IsComparison():
		return slices.ContainsFunc(relationsOf(e), func(r *model.Relation) bool { return !r.NeverCover })
	default:
		return slices.ContainsFunc(e.Args, func(arg *model.Expr) bool { return helps(arg, want) })
	}
}

// want drafts rows that may give a formula a truth value.
func (w *sketcher) want(e *model.Expr, want bool, in scope) {
	if literals := ground.Conjuncts(e, want); len(literals) > 1 || literals[0].Expr != e {
		w.wantAll(literals, in)
		return
	}
	switch {
	case e.Op == model.OpAtom && want:
		w.atom(e, in)
	case !helps(e, want):
	case e.Op == model.OpIff:
		first := w.fork(2) == 0
		w.wantAll([]ground.Literal{{Expr: e.Args[0], Want: first}, {Expr: e.Args[1], Want: first == want}}, in)
	case e.Op == model.OpExists && want, e.Op == model.OpForall && !want:
		w.want(e.Args[0], want, maps.Clone(in))
	case e.Op == model.OpExists, e.Op == model.OpForall:
		w.wantEach(e, want, in)
	case e.Op.IsComparison():
		w.total(e, want, in)
	default:
		ways := slices.DeleteFunc(ground.Conjuncts(e, !want), func(l ground.Literal) bool { return !helps(l.Expr, !l.Want) })
		way := ways[w.fork(len(ways))]
		w.want(way.Expr, !way.Want, in)
	}
}

// wantAll takes first the literals that leave least choice.
func (w *sketcher) wantAll(literals []ground.Literal, in scope) {
	rank := func(l ground.Literal) int {
		switch {
		case l.Op != model.OpAtom || !l.Want:
			return 2
		case l.Relation.NeverCover:
			return 0
		default:
			return 1
		}
	}
	slices.SortStableFunc(literals, func(a, b ground.Literal) int { return rank(a) - rank(b) })
	for _, l := range literals {
		for _, other := range literals {
			w.equate(other, in)
		}
		w.want(l.Expr, l.Want, in)
	}
}

// equate binds a variable that a literal makes equal to something known.
func (w *sketcher) equate(l ground.Literal, in scope) {
	if isEqual := l.Op == model.OpEq && l.Want || l.Op == model.OpNe && !l.Want; !isEqual {
		return
	}
	for i, side := range l.Args {
		if other := l.Args[1-i]; side.Op == model.OpVar && in[side.Var] == nil && in.closed(other) {
			in[side.Var] = &cell{value: w.valueOf(in.env().into(other))}
		}
	}
}

// wantEach mends each binding that keeps a quantifier from holding throughout.
func (w *sketcher) wantEach(e *model.Expr, want bool, in scope) {
	if !in.closed(e) {
		return
	}
	against := in.env().into(e.Args[0])
	if want {
		against = &model.Expr{Op: model.OpNot, Args: []*model.Expr{against}}
	}
	for _, binding := range w.bindings(e.Vars, against) {
		inner := maps.Clone(in)
		for i, v := range e.Vars {
			inner[v] = &cell{value: binding[i]}
		}
		if len(w.rows) < mostRows {
			w.want(e.Args[0], want, inner)
		}
	}
}

// Bounds on the rows of one sketch, and on the ways through a formula that are taken in turn.
const mostRows, mostPaths = 500, 12

// total adds to one count or sum of a comparison, or moves its bound.
func (w *sketcher) total(comparison *model.Expr, want bool, in scope) {
	var totals []*model.Expr
	for e := range comparison.All() {
		isTotal := e.Op == model.OpSum || e.Op == model.OpCount
		if isTotal && helps(e.Args[0], true) && in.closed(e) {
			totals = append(totals, e)
		}
	}
	if bound := w.drawnBound(comparison, in); bound != nil && (totals == nil || w.fork(2) == 0) {
		w.fit(bound, comparison, want, in)
		return
	}
	if totals == nil || !in.closed(comparison) {
		return
	}
	total, rows := totals[w.fork(len(totals))], 1
	gap, known := w.gap(comparison, in.env())
	if known && total.Op == model.OpCount {
		if total == comparison.Args[0] && gap.Sign() > 0 || total == comparison.Args[1] && gap.Sign() < 0 {
			return // it is too high already
		}
		if n, ok := w.DB.Values.NumberValue(gap).SmallInt(); ok {
			rows = int(min(max(n, -n, 1), mostRows))
		}
		rows += w.fork(2)
	} else if way := w.fork(4); way < 3 || !known {
		rows += way
	} else {
		rows = w.rowsToFill(total, gap)
	}
	defer func(was bool) { w.novel = was }(w.novel)
	w.novel = w.novel || w.crowded
	for range rows {
		if len(w.rows) < mostRows {
			w.want(total.Args[0], true, maps.Clone(in))
		}
	}
}

// rowsToFill estimates how many ordinary rows would make up what a sum lacks.
func (w *sketcher) rowsToFill(sum *model.Expr, gap model.Number) int {
	ordinary := env{}
	for _, v := range sum.Args[1].Free() {
		if len(w.homes[v]) == 0 {
			return 1
		}
		l := w.look(w.homes[v][0])
		_, high := l.span(w.role(l.column).constants)
		ordinary[v] = l.value(high)
	}
	each := w.valueOf(ordinary.into(sum.Args[1]))
	if each.Kind() != model.KindNumber || w.DB.Values.Number(each).Sign() == 0 {
		return 1
	}
	rows, _ := quotient(gap, w.DB.Values.Number(each)).Float64()
	return int(min(max(rows, -rows)*1.25+1, mostRows))
}

// atom makes an atom true: by a row that is there, or by a new one.
func (w *sketcher) atom(e *model.Expr, in scope) {
	d := &draft{relation: e.Relation, cells: make([]*cell, len(e.Args)), anchor: make([]model.Value, len(e.Args))}
	var unbound, shared bool
	for place, arg := range e.Args {
		switch d.anchor[place] = model.Wildcard; {
		case arg.IsWildcard():
			continue
		case arg.Op == model.OpVar && in[arg.Var] != nil:
			d.cells[place] = in[arg.Var]
		case arg.Op != model.OpVar && in.closed(arg):
			d.cells[place] = &cell{value: w.valueOf(in.env().into(arg))}
		default:
			unbound, shared = true, shared || len(w.homes[arg.Var]) > 1
			continue
		}
		d.anchor[place] = d.cells[place].value
	}
	if !unbound || shared || e.Relation.NeverCover {
		rows := w.known(d)
		if len(rows) > 0 && (!unbound || e.Relation.NeverCover || w.fork(2) == 0) {
			w.reuse(e, pick(w.throw(), rows), in)
			return
		}
	}
	if e.Relation.NeverCover {
		return
	}
	for place, arg := range e.Args {
		if d.cells[place] == nil && in[arg.Var] != nil {
			d.cells[place] = in[arg.Var]
		} else if d.cells[place] == nil {
			d.cells[place] = &cell{free: true, novel: w.novel && len(w.homes[arg.Var]) > 1, home: column{e.Relation, place}, draft: d}
			if arg.Op == model.OpVar {
				in[arg.Var] = d.cells[place]
			}
		}
	}
	w.fill(w.sketch, d, w.throw(), w.bold)
	w.rows = append(w.rows, d)
}

// known returns some true rows that fit a draft's anchor.
func (w *sketcher) known(d *draft) []model.Row {
	if slices.ContainsFunc(d.anchor, func(v model.Value) bool { return v != model.Wildcard }) {
		return w.matching(d.relation, d.anchor)
	}
	return w.sample(d.relation)
}

func (w *sketcher) reuse(atom *model.Expr, row model.Row, in scope) {
	for place, arg := range atom.Args {
		if arg.Op == model.OpVar && in[arg.Var] == nil {
			in[arg.Var] = &cell{value: w.DB.Table(atom.Relation).Value(row, place)}
		}
	}
}
