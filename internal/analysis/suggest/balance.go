package suggest

import (
	"math/big"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A spread is one way to share out what a sum lacks among the cells that feed it.
type spread struct {
	// keep starts from the values as drawn, and otherwise all start level.
	keep bool
	// jitter is how far a share may stray from an even one, in 1024ths.
	jitter int64
	lone   bool // one cell takes it all
}

var spreads = []spread{{jitter: 256}, {keep: true}, {jitter: 64}, {}, {keep: true, lone: true}, {jitter: 8}, {jitter: 640}}

// A balancer adjusts the amounts of some sketches until the sums that they feed come right.
type balancer struct {
	*site
	sketches []*sketch
	spread
	variant int
	dice    dice
	settled map[*cell]bool // by an earlier sum
}

// balanced returns the rows of each sketch, with amounts that make the sums right as far as
// it can, and reports whether they all are. Each variant shares them out in another way. A
// row whose amount would tell the secret is left out, and so, unless wild, is one that
// turns negative out of character.
func (s *site) balanced(sketches []*sketch, variant int, wild bool) (facts [][]model.Fact, right bool) {
	b := &balancer{
		site: s, sketches: sketches, spread: spreads[variant%len(spreads)], variant: variant,
		dice: sketches[0].dice.with(-variant), settled: map[*cell]bool{},
	}
	drawn := map[*cell]model.Value{}
	for _, k := range sketches {
		for _, c := range k.freeCells() {
			drawn[c] = c.value
		}
	}
	right = true
	for _, f := range b.feeds() {
		right = slices.ContainsFunc(s.sums[f.instance.Rule], func(comparison *model.Expr) bool { return b.settle(f, comparison) }) && right
	}
	facts = make([][]model.Fact, len(sketches))
	for i, k := range sketches {
		for _, d := range k.rows {
			if !slices.ContainsFunc(d.cells, func(c *cell) bool { return b.settled[c] && b.standsOut(c, wild) }) {
				facts[i] = append(facts[i], d.fact())
			}
		}
		right = right && len(facts[i]) == len(k.rows)
	}
	for c, v := range drawn {
		c.value = v
	}
	return facts, right
}

func (s *site) standsOut(c *cell, wild bool) bool {
	return s.tells(c, c.value) || !wild && !s.look(c.home).signed() && s.DB.Values.Number(c.value).Sign() <= 0
}

// A feed is an instance with a sum, and the sketches that touch it.
type feed struct {
	instance ground.Instance
	sketches []*sketch
}

// feeds returns the sums that the sketches bear on, those with fewest of them first.
func (b *balancer) feeds() []*feed {
	var feeds []*feed
	byKey := map[ground.Key]*feed{}
	refs := b.supposing(b.sketches...)
	for _, k := range b.sketches {
		for _, i := range b.touching(refs[:len(k.rows)], circuit.Both) {
			if b.sums[i.Rule] == nil || b.waiting[i.Key()] {
				continue
			}
			if byKey[i.Key()] == nil {
				byKey[i.Key()] = &feed{instance: i}
				feeds = append(feeds, byKey[i.Key()])
			}
			byKey[i.Key()].sketches = append(byKey[i.Key()].sketches, k)
		}
		refs = refs[len(k.rows):]
	}
	feeds = slices.DeleteFunc(feeds, func(f *feed) bool { return !b.engaged(f.instance, b.world) })
	slices.SortStableFunc(feeds, func(f, g *feed) int { return len(f.sketches) - len(g.sketches) })
	return feeds
}

// A scale is one comparison, with the cells that can tip it.
type scale struct {
	*balancer
	feed       *feed
	comparison *model.Expr
	stated     *cell // a stated total, which stands in the binding as well as in a row
	place      int   // its place in the binding
}

// weigh supposes the sketches as they are now, and returns the instance as it is then.
func (w *scale) weigh() ground.Instance {
	w.supposing(w.feed.sketches...)
	instance := w.feed.instance.Clone()
	if w.stated != nil {
		instance.Binding[w.place] = w.stated.value
	}
	return instance
}

func (w *scale) gap() (model.Number, bool) { return w.site.gap(w.comparison, envOf(w.weigh())) }

func (w *scale) right() bool { return w.holds(w.weigh()) }

// settle tries the columns that feed a comparison in turn, and reports whether its instance then holds.
func (b *balancer) settle(f *feed, comparison *model.Expr) bool {
	w := &scale{balancer: b, feed: f, comparison: comparison}
	inner := slices.ContainsFunc(comparison.Free(), func(v *model.Var) bool { return !slices.Contains(f.instance.Rule.Vars, v) })
	if right := w.right(); right || inner {
		return right
	}
	var columns []column
	byColumn := map[column][]*cell{}
	for _, k := range f.sketches {
		for _, c := range k.freeCells() {
			r, place := b.role(c.home), slices.Index(f.instance.Binding, c.value)
			switch {
			case b.settled[c] || c.value.Kind() != model.KindNumber:
			case r.total && place >= 0 && w.stated == nil:
				w.stated, w.place = c, place
			case r.summed:
				columns, byColumn[c.home] = appendNew(columns, c.home), append(byColumn[c.home], c)
			}
		}
	}
	if w.stated != nil && w.tip([]*cell{w.stated}) {
		return true
	}
	for i := range columns {
		if w.tip(byColumn[columns[(i+b.variant)%len(columns)]]) {
			return true
		}
	}
	return false
}

// tip shares the gap out among some cells of one column. It undoes that, unless the
// instance then holds or the cells are too many for an exact result.
func (w *scale) tip(cells []*cell) bool {
	const mostProbes = 8
	if w.lone {
		cells = cells[w.dice.below(len(cells)):][:1]
	}
	l, drawn := w.look(cells[0].home), make([]model.Value, len(cells))
	for i, c := range cells {
		if drawn[i] = c.value; !w.keep {
			c.value = l.value(new(big.Int))
		}
	}
	gap, known := w.gap()
	var slope model.Number // what one unit adds to the gap
	for i, c := range cells {
		if known && (i == 0 || len(cells) <= mostProbes || slope.Sign() == 0 && i < mostProbes) {
			c.value = l.shifted(c.value, 1)
			probed, _ := w.gap()
			slope, c.value = probed.Sub(gap), l.shifted(c.value, -1)
		}
		if slope.Sign() == 0 {
			c.value = drawn[i]
			continue
		}
		step := w.share(quotient(gap.Neg(), slope), len(cells)-i, l.grain, w.dice.with(i))
		gap = gap.Add(slope.Mul(model.Decimal(step, 0)))
		c.value = l.value(new(big.Int).Add(l.units(c.value), step))
	}
	done := w.nudge(cells[len(cells)-1]) || len(cells) > mostProbes
	for i, c := range cells {
		if w.settled[c] = done; !done {
			c.value = drawn[i]
		}
	}
	return done
}

// share returns how many of the missing units the first of n cells takes.
func (w *scale) share(missing *big.Rat, n int, grain *big.Int, d dice) *big.Int {
	if n == 1 {
		return new(big.Int).Quo(missing.Num(), missing.Denom())
	}
	stray := int64(d.below(int(2*w.jitter+1))) - w.jitter
	part := new(big.Rat).Mul(missing, big.NewRat(1024+stray, 1024*int64(n)))
	units := new(big.Int).Quo(part.Num(), part.Denom())
	if w.jitter >= 64 || w.keep {
		units.Sub(units, new(big.Int).Rem(units, grain))
	}
	return units
}

// nudge moves a cell by a unit, if a strict comparison or rounding asks for that, and
// reports whether the instance holds.
func (w *scale) nudge(c *cell) bool {
	exact := c.value
	for _, by := range []int64{0, 1, -1} {
		if c.value = w.look(c.home).shifted(exact, by); w.right() {
			return true
		}
	}
	c.value = exact
	return false
}

func quotient(a, b model.Number) *big.Rat {
	scale := max(a.Scale(), b.Scale())
	return new(big.Rat).SetFrac(a.Scaled(scale), b.Scaled(scale))
}
