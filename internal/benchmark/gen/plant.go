package gen

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

// A planter adds one fault to a convoy, with its secret at high.
type planter func(f *fleet, c *convoy, high model.Label)

// A leak is blocked at the level that shows it, since all its facts are stored there.
var leaks = map[Rule]planter{
	Key: (*fleet).twoCargoesBelow, Pairs: (*fleet).twoCargoesBelow,
	References: (*fleet).hiddenShip, Exists: (*fleet).hiddenCargo,
	Sum: (*fleet).falseLimit, Count: (*fleet).falseLimit,
	Dependency: (*fleet).falsePort, RowCheck: (*fleet).negativeCargo,
}

// A conflict shows at the top, and one cover mends it.
var conflicts = map[Rule]planter{
	Key: (*fleet).rivalCargoes, Pairs: (*fleet).rivalCargoes,
	Sum: (*fleet).oneShipTooMany, Count: (*fleet).oneShipTooMany,
}

// plant adds a fault against one of the rules in the mix, if any has one.
func (f *fleet) plant(c *convoy, high model.Label, planters map[Rule]planter) bool {
	rules := slices.DeleteFunc(slices.Clone(f.Mix), func(r Rule) bool { return planters[r] == nil })
	if len(rules) > 0 {
		planters[rules[f.IntN(len(rules))]](f, c, high)
	}
	return len(rules) > 0
}

// expect notes a violation of each of some rules that is in the mix.
func (f *fleet) expect(subject string, at model.Label, leak bool, rules ...Rule) {
	for _, r := range rules {
		if f.has(r) {
			f.answer.Violations = append(f.answer.Violations, Violation{string(r), f.lattice.Text(at), subject, leak})
		}
	}
	if leak {
		f.answer.Repair.Secure = false
	} else {
		f.answer.Repair.Covers++
	}
}

func (f *fleet) twoCargoesBelow(c *convoy, high model.Label) {
	ship := f.enlist(c, c.low)
	f.load(c, ship, 0, c.low, model.NoLabel)
	f.load(c, ship, 1, c.low, high)
	f.expect(name("ship", ship), c.low, true, Key, Pairs)
}

func (f *fleet) hiddenShip(c *convoy, high model.Label) {
	ship := f.enlist(c, high)
	f.load(c, ship, 0, c.low, model.NoLabel)
	f.expect(name("ship", ship), c.low, true, References)
}

func (f *fleet) hiddenCargo(c *convoy, high model.Label) {
	ship := f.enlist(c, c.low)
	f.load(c, ship, 0, high, model.NoLabel)
	f.expect(name("ship", ship), c.low, true, Exists)
}

func (f *fleet) negativeCargo(c *convoy, high model.Label) {
	ship := f.enlist(c, c.low)
	f.cargoes.add(c.low, high, ship, -ship) // an amount of its own, and so an instance of its own
	f.load(c, ship, 0, high, model.NoLabel)
	f.expect(strconv.Itoa(-ship), c.low, true, RowCheck)
}

// escort returns a new convoy at c's labels, of two ships at low.
func (f *fleet) escort(c *convoy) *convoy {
	small := f.newConvoy()
	small.corners = c.corners
	for range 2 {
		f.load(small, f.enlist(small, c.low), 0, c.low, model.NoLabel)
	}
	return small
}

func (f *fleet) falseLimit(c *convoy, high model.Label) {
	c = f.escort(c)
	f.limit.add(c.low, high, c.number, c.tonnes-1, c.ships-1)
	f.limit.add(high, model.NoLabel, c.number, c.tonnes, c.ships)
	f.expect(name("convoy", c.number), c.low, true, Sum, Count)
}

func (f *fleet) falsePort(c *convoy, high model.Label) {
	c = f.escort(c)
	f.sails.add(c.low, high, f.shipCount, c.number, c.port+1)
	f.limit.add(c.low, model.NoLabel, c.number, c.tonnes, c.ships)
	f.expect(name("convoy", c.number), c.low, true, Dependency)
}

func (f *fleet) oneShipTooMany(c *convoy, high model.Label) {
	c = f.escort(c)
	f.load(c, f.enlist(c, high), 0, high, model.NoLabel)
	f.limit.add(c.low, model.NoLabel, c.number, c.tonnes-1, c.ships-1)
	f.expect(name("convoy", c.number), high, false, Sum, Count)
}

// rivalCargoes plants a disjunction where left and right are incomparable, and
// otherwise a forced cover.
func (f *fleet) rivalCargoes(c *convoy, high model.Label) {
	one, other, known := c.left, c.right, []model.Label{c.left, c.right}
	if c.top == c.left || c.top == c.right || high != c.top {
		one, other, known = c.low, high, []model.Label{c.low}
	}
	ship := f.enlist(c, known...)
	f.load(c, ship, 0, one, model.NoLabel)
	f.load(c, ship, 1, other, model.NoLabel)
	f.expect(name("ship", ship), high, false, Key, Pairs)
}
