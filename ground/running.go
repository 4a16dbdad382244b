package ground

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// RunningTotals keep large counts and sums up to date as the database changes, so that one
// edit does not cost a pass over all their rows. A total is kept once working it out again
// and again has cost several times more than its tables are long.
//
// A total differs from label to label. It is kept as an amount for each of some labels, and
// its value at a label is the sum of the amounts at or below that: its Möbius inversion. A row
// with one copy and no cover just adds to the amount of its own label.
type RunningTotals struct {
	g      *Grounder
	totals map[*model.Expr]*runningTotal // nil for one that cannot be kept

	mu    sync.Mutex
	spent map[*keepableTotal]int // steps, on each total that is not kept
}

// A runningTotal holds one count or sum, for all values of its free variables.
type runningTotal struct {
	// summands has an instance for each binding of the free variables and then the total's
	// own. That is false where the binding counts.
	summands *Rule
	free     int
	amount   scalar
	counted  map[Key][]labelCount
	groups   map[string]map[model.Label]model.Number // by the values of the free variables
}

// A labelCount is one term of the Möbius inversion of a truth.
type labelCount struct {
	label model.Label
	times int64
}

// RunningTotals returns running totals that keep nothing yet.
func (g *Grounder) RunningTotals() *RunningTotals {
	return &RunningTotals{g: g, totals: map[*model.Expr]*runningTotal{}, spent: map[*keepableTotal]int{}}
}

// Folder returns a folder that reads the totals which are kept. They must be up to date.
func (r *RunningTotals) Folder(ctx context.Context) *Folder {
	f := r.g.Folder(ctx)
	f.ev.running = r
	return f
}

// A keepableTotal is a count or a sum that an evaluator may read from its running totals.
type keepableTotal struct {
	expr      *model.Expr
	free      []*model.Var
	slots     []int // of free
	relations []*model.Relation
	plain     linear
}

// keepable marks a total as one that can be kept, if its atoms give its free variables
// their values and what it adds up does not depend on any fact.
func (k *compiler) keepable(e *model.Expr, plain linear) linear {
	t := &keepableTotal{expr: e, free: k.freeOf(e), plain: plain}
	for _, v := range t.free {
		t.slots = append(t.slots, k.slots[v])
		if !slices.ContainsFunc(Conjuncts(e.Args[0], true), func(l Literal) bool {
			return l.Op == model.OpAtom && l.Want && slices.ContainsFunc(l.Args, func(arg *model.Expr) bool { return arg.Op == model.OpVar && arg.Var == v })
		}) {
			return plain
		}
	}
	stored, derived := e.Relations()
	t.relations = stored
	if len(derived) > 0 || e.Op == model.OpSum && e.Args[1].HasTotal() {
		return plain
	}
	return t
}

func (*keepableTotal) null(*evaluator) bool { return false }

func (t *keepableTotal) add(ev *evaluator, factor model.Number, guard truth) {
	r := ev.running
	if r == nil {
		t.plain.add(ev, factor, guard)
		return
	}
	if kept := r.totals[t.expr]; kept != nil {
		var key []byte
		for _, slot := range t.slots {
			key = appendWords(key, ev.env[slot:slot+1])
		}
		amounts := kept.groups[string(key)]
		// In order, since remembered results are looked up by the order in which bits grew.
		for _, label := range slices.Sorted(maps.Keys(amounts)) {
			ev.push(amounts[label].Mul(factor), guard&ev.bits.up(label))
		}
		return
	}
	before := ev.steps()
	t.plain.add(ev, factor, guard)
	if steps := ev.steps() - before; steps > ev.g.costly {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.spent[t] += steps
	}
}

// Update catches up with edits to some facts, and starts to keep the totals that have
// become worth it.
func (r *RunningTotals) Update(ctx context.Context, edited []model.Ref) error {
	for expr, total := range r.totals {
		if total == nil {
			continue
		}
		total.recount(ctx, r.g, func(finder *Finder, yield func(Instance) bool) error {
			for _, ref := range edited {
				if err := finder.Touching(total.summands, r.g.db.TableOf(ref), ref.Row, circuit.Both, yield); err != nil {
					return err
				}
			}
			return nil
		})
		if total.counted == nil {
			r.totals[expr] = nil
		}
	}
	for t, steps := range r.spent {
		const passes = 16
		rows := 0
		for _, relation := range t.relations {
			rows += r.g.db.Table(relation).Len()
		}
		if _, tried := r.totals[t.expr]; !tried && steps > min(passes, r.g.costly)*rows {
			r.totals[t.expr] = r.start(ctx, t)
		}
	}
	return ctx.Err()
}

// start works a total out for all values of its free variables. It returns nil if that fails.
func (r *RunningTotals) start(ctx context.Context, t *keepableTotal) *runningTotal {
	vars := slices.Concat(t.free, t.expr.Vars)
	amount := model.Const(r.g.db.Values.NumberValue(one))
	if t.expr.Op == model.OpSum {
		amount = t.expr.Args[1]
	}
	k := newCompiler(r.g, numberVariables(vars, amount), "a total")
	total := &runningTotal{
		summands: r.g.Formula("a total", vars, &model.Expr{Op: model.OpNot, Args: t.expr.Args[:1]}),
		free:     len(t.free), amount: k.scalar(amount, boundSet(vars)),
		counted: map[Key][]labelCount{}, groups: map[string]map[model.Label]model.Number{},
	}
	if k.err != nil {
		return nil
	}
	total.recount(ctx, r.g, func(finder *Finder, yield func(Instance) bool) error { return finder.All(total.summands, yield) })
	if total.counted == nil {
		return nil
	}
	return total
}

// recount works out again the summands that find yields. If one touches too many labels, or
// a limit is met, it gives the total up and sets counted to nil. The plain way then takes over.
func (t *runningTotal) recount(ctx context.Context, g *Grounder, find func(*Finder, func(Instance) bool) error) {
	body, err := t.summands.body()
	if err != nil {
		t.counted = nil
		return
	}
	f := g.Folder(ctx)
	ev, bits := f.ev, f.bits
	err = find(g.Finder(ctx), func(summand Instance) bool {
		ev.beginRule(t.summands)
		copy(ev.env, summand.Binding)
		amount := t.amount.value(ev)
		if amount == model.Null {
			return ev.err == nil
		}
		bits.restart(1)
		counts := ^body.truth(ev, circuit.True)
		for bits.grown && !bits.full {
			bits.grown = false
			counts = ^body.truth(ev, circuit.True)
		}
		t.replace(summand, ev.values.Number(amount), bits.inverted(counts))
		return ev.err == nil && !bits.full
	})
	if err != nil || ev.err != nil || bits.full {
		t.counted = nil
	}
}

// replace says anew where one summand counts.
func (t *runningTotal) replace(summand Instance, amount model.Number, counts []labelCount) {
	key, group := summand.Key(), string(appendWords(nil, summand.Binding[:t.free]))
	if t.groups[group] == nil {
		t.groups[group] = map[model.Label]model.Number{}
	}
	amounts := t.groups[group]
	add := func(label model.Label, times int64) {
		amounts[label] = amounts[label].Add(amount.Mul(model.Int(times)))
		if amounts[label].Sign() == 0 {
			delete(amounts, label)
		}
	}
	for _, c := range t.counted[key] {
		add(c.label, -c.times)
	}
	for _, c := range counts {
		add(c.label, c.times)
	}
	t.counted[key] = counts
}

// inverted returns counts whose sum at or below any label is 1 where a mask is true, and else 0.
func (l *labelBits) inverted(mask truth) (counts []labelCount) {
	for _, label := range slices.SortedFunc(slices.Values(l.labels), l.lattice.Compare) { // lower labels first
		times := int64(mask >> slices.Index(l.labels, label) & 1)
		for _, below := range counts {
			if l.lattice.Leq(below.label, label) {
				times -= below.times
			}
		}
		if times != 0 {
			counts = append(counts, labelCount{label, times})
		}
	}
	return counts
}

// Needs reports whether an instance of the rule could turn false when a fact of one of some
// relations goes.
func (r *Rule) Needs(db *model.Database, relations map[*model.Relation]bool) bool {
	return len(r.derived) > 0 || slices.ContainsFunc(r.occurrences, func(o *occurrence) bool {
		return relations[o.atom.Relation] && o.signIn(db)&circuit.Positive != 0
	})
}
