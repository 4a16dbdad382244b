package gen

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

// A planter adds one fault to a convoy, with its secret at high.
type planter func(f *fleet, c *convoy, high model.Label)

// No repair can mend these leaks, since all their facts are stored at the level that shows them.
var leaks = map[Rule]planter{
	Key: (*fleet).twoCargoesBelow, Pairs: (*fleet).twoCargoesBelow,
	References: (*fleet).hiddenShip, Exists: (*fleet).hiddenCargo,
	Sum: (*fleet).falseLimit, Count: (*fleet).falseLimit,
	Dependency: (*fleet).falsePort, RowCheck: (*fleet).negativeCargo,
}

// A conflict shows at the top, and one cover repairs it.
var conflicts = map[Rule]planter{
	Key: (*fleet).conflictingCargoes, Pairs: (*fleet).conflictingCargoes,
	Sum: (*fleet).oneShipTooMany, Count: (*fleet).oneShipTooMany,
}

// plant adds a fault against one of the rules in the mix, if any has one.
func (f *fleet) plant(c *convoy, high model.Label, planters map[Rule]planter) bool {
	rules := slices.DeleteFunc(slices.Clone(f.writer.options.Mix), func(r Rule) bool { return planters[r] == nil })
	if len(rules) > 0 {
		planters[rules[f.writer.rng.IntN(len(rules))]](f, c, high)
	}
	return len(rules) > 0
}

// expect notes a violation of each of some rules that is in the mix.
func (f *fleet) expect(subject string, at model.Label, leak bool, rules ...Rule) {
	for _, r := range rules {
		if f.has(r) {
			f.writer.answer.Violations = append(f.writer.answer.Violations, Violation{string(r), f.lattice.Text(at), subject, leak})
		}
	}
	if leak {
		f.writer.answer.Repair.Secure = false
	} else {
		f.writer.answer.Repair.Covers++
	}
}

func (f *fleet) twoCargoesBelow(c *convoy, high model.Label) {
	ship := f.addEmptyShip(c, c.low)
	f.addCargo(c, ship, 0, c.low, model.NoLabel)
	f.addCargo(c, ship, 1, c.low, high)
	f.expect(name("ship", ship), c.low, true, Key, Pairs)
}

func (f *fleet) hiddenShip(c *convoy, high model.Label) {
	ship := f.addEmptyShip(c, high)
	f.addCargo(c, ship, 0, c.low, model.NoLabel)
	f.expect(name("ship", ship), c.low, true, References)
}

func (f *fleet) hiddenCargo(c *convoy, high model.Label) {
	ship := f.addEmptyShip(c, c.low)
	f.addCargo(c, ship, 0, high, model.NoLabel)
	f.expect(name("ship", ship), c.low, true, Exists)
}

func (f *fleet) negativeCargo(c *convoy, high model.Label) {
	ship := f.addEmptyShip(c, c.low)
	f.cargoes.add(c.low, high, ship, -ship) // an amount of its own, and so an instance of its own
	f.addCargo(c, ship, 0, high, model.NoLabel)
	f.expect(strconv.Itoa(-ship), c.low, true, RowCheck)
}

// smallConvoy returns a new convoy at c's labels, of two ships at low.
func (f *fleet) smallConvoy(c *convoy) *convoy {
	small := f.newConvoy()
	small.corners = c.corners
	for range 2 {
		f.addCargo(small, f.addEmptyShip(small, c.low), 0, c.low, model.NoLabel)
	}
	return small
}

func (f *fleet) falseLimit(c *convoy, high model.Label) {
	c = f.smallConvoy(c)
	f.convoys.add(c.low, high, c.number, c.tonnes-1, c.ships-1)
	f.convoys.add(high, model.NoLabel, c.number, c.tonnes, c.ships)
	f.expect(name("convoy", c.number), c.low, true, Sum, Count)
}

func (f *fleet) falsePort(c *convoy, high model.Label) {
	c = f.smallConvoy(c)
	f.sails.add(c.low, high, f.shipCount, c.number, c.port+1)
	f.convoys.add(c.low, model.NoLabel, c.number, c.tonnes, c.ships)
	f.expect(name("convoy", c.number), c.low, true, Dependency)
}

func (f *fleet) oneShipTooMany(c *convoy, high model.Label) {
	c = f.smallConvoy(c)
	f.addCargo(c, f.addEmptyShip(c, high), 0, high, model.NoLabel)
	f.convoys.add(c.low, model.NoLabel, c.number, c.tonnes-1, c.ships-1)
	f.expect(name("convoy", c.number), high, false, Sum, Count)
}

// conflictingCargoes plants a disjunction where left and right are incomparable, and
// otherwise a forced cover.
func (f *fleet) conflictingCargoes(c *convoy, high model.Label) {
	one, other, known := c.left, c.right, []model.Label{c.left, c.right}
	if c.top == c.left || c.top == c.right || high != c.top {
		one, other, known = c.low, high, []model.Label{c.low}
	}
	ship := f.addEmptyShip(c, known...)
	f.addCargo(c, ship, 0, one, model.NoLabel)
	f.addCargo(c, ship, 1, other, model.NoLabel)
	f.expect(name("ship", ship), high, false, Key, Pairs)
}
