package prove

import (
	"errors"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// ErrNoDecimal says that there is no verdict, as a limit does.
var ErrNoDecimal = errors.New("the smallest database that was found needs a value that cannot be written, such as a third or a date past the year 9999")

// A valueChooser settles the cells of a problem in turn, each on the most readable value that
// leaves an answer. Cells differ unless they have to be equal, so that an equality means something.
type valueChooser struct {
	choice *choice
	values *model.Dictionary
	used   []model.Value // in the order of their first use
	places int           // the most digits after the point of a decimal
}

// chooseValues gives each row its chosen values, which the choice's solution then has.
func chooseValues(c *choice) error {
	q := c.problem
	v := &valueChooser{choice: c, values: q.prover.policy.Values}
	if err := v.choosePlaces(); err != nil {
		return err
	}
	for _, r := range q.allRows() {
		r.chosen = model.Fact{Relation: r.cells.Relation}
		for i, cell := range r.cells.Values {
			value, err := v.choose(cell, r.cells.Relation, r.cells.Relation.Columns[i])
			if err != nil {
				return err
			}
			r.chosen.Values = append(r.chosen.Values, value)
			v.used = sets.Add(v.used, value)
		}
	}
	return nil
}

// choosePlaces makes all decimals whole if it can, and else gives them few digits after the point.
func (v *valueChooser) choosePlaces() error {
	q := v.choice.problem
	for _, places := range []int{0, 1, 2, 4, 8, 18} {
		v.places = places
		var multiples []circuit.Bit
		for _, cell := range q.allCells() {
			if q.unknowns.Column(cell).Type.Base == model.BaseDecimal {
				multiples = append(multiples, q.gates.Linear([]circuit.Addend{
					{If: circuit.True, Var: q.symbolic.Variable(cell), Weight: model.Int(-1)},
					{If: circuit.True, Var: q.newInteger(), Weight: model.Decimal(big.NewInt(1), v.places)},
				}, model.OpEq))
			}
		}
		if granted, err := v.choice.try(q.gates.And(multiples...)); granted || err != nil {
			return err
		}
	}
	return ErrNoDecimal
}

func (v *valueChooser) choose(cell model.Value, relation *model.Relation, column model.Column) (model.Value, error) {
	q := v.choice.problem
	candidates := v.candidates(relation, column)
	for _, candidate := range candidates {
		if granted, err := v.choice.try(q.equal(cell, candidate)); granted || err != nil {
			return candidate, err
		}
	}
	if column.Type.Base != model.BaseString {
		if err := v.moveNear(cell, v.anchor(column.Type.Base), column.Type.Base); err != nil {
			return model.Null, err
		}
	} else if err := v.choice.insist(circuit.True); err != nil { // new constants void the texts of an older solution
		return model.Null, err
	}
	value, exact := q.symbolic.Value(cell, v.choice.solution)
	if !exact {
		return model.Null, ErrNoDecimal
	}
	return value, v.choice.insist(q.equal(cell, value))
}

// candidates lists the values to try for a cell, best first.
func (v *valueChooser) candidates(relation *model.Relation, column model.Column) []model.Value {
	var list []model.Value
	if column.Optional {
		list = append(list, model.Null)
	}
	base, texts := column.Type.Base, v.choice.problem.prover.texts
	switch {
	case base == model.BaseBool:
		return append(list, model.False, model.True)
	case base == model.BaseString && column.Type.Domain != nil:
		return append(list, column.Type.Domain.Listed...)
	}
	for n := 1; ; n++ {
		if fresh := v.nth(n, relation, column); !slices.Contains(v.used, fresh) && !slices.Contains(texts, fresh) {
			list = append(list, fresh)
			break
		}
	}
	for _, value := range slices.Concat(v.used, texts) {
		if value.Kind() == base.Kind() && !slices.Contains(list, value) {
			list = append(list, value)
		}
	}
	return list
}

// nth returns one of an endless list of plain values: names made from the column's, small
// numbers, or days in a row.
func (v *valueChooser) nth(n int, relation *model.Relation, column model.Column) model.Value {
	const microsPerDay = 24 * time.Hour / time.Microsecond
	base, step := column.Type.Base, int64(1)
	switch base {
	case model.BaseString:
		stem := column.Name
		if strings.EqualFold(stem, "name") || strings.EqualFold(stem, "id") {
			stem = strings.ToLower(relation.Name)
		}
		return v.values.Intern(stem + strconv.Itoa(n))
	case model.BaseTimestamp:
		step = int64(microsPerDay)
	case model.BaseInt, model.BaseDecimal, model.BaseBool, model.BaseDate:
	}
	value, _ := v.values.FromOrdinal(base.Kind(), v.anchor(base).Add(model.Int(int64(n-1)*step)))
	return value
}

// anchor returns the ordinal of the plainest value of a type.
func (v *valueChooser) anchor(base model.Base) model.Number {
	day := time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	switch base {
	case model.BaseDate:
		return v.values.Ordinal(model.Date(day))
	case model.BaseTimestamp:
		return model.Int(day.UnixMicro())
	case model.BaseString, model.BaseInt, model.BaseDecimal, model.BaseBool:
	}
	return model.Int(1)
}

// moveNear brings a cell as near to an anchor as it can be, from above if possible, by bisection.
func (v *valueChooser) moveNear(cell model.Value, anchor model.Number, base model.Base) error {
	q := v.choice.problem
	x, unit := q.symbolic.Variable(cell), model.Int(1)
	if base == model.BaseDecimal {
		unit = model.Decimal(big.NewInt(1), v.places)
	}
	// within says that the cell lies at most so many units beyond the anchor, on its side.
	within := func(units model.Number) circuit.Bit {
		return q.gates.Linear([]circuit.Addend{
			{If: circuit.True, Var: x, Weight: model.Int(int64(unit.Sign()))},
			{If: circuit.True, Weight: anchor.Add(units.Mul(unit)).Mul(model.Int(int64(-unit.Sign())))},
		}, model.OpLe)
	}
	above, err := v.choice.try(^within(model.Int(-1)))
	if !above {
		unit = unit.Neg()
	}
	distance := func() model.Number {
		return v.choice.solution.Value(x).Sub(arith.FromNumber(anchor)).Quo(arith.FromNumber(unit)).RoundUp(0)
	}
	for least := model.Int(0); err == nil && least.Cmp(distance()) < 0; {
		middle := arith.FromNumber(least.Add(distance())).Quo(arith.Int(2)).RoundDown(0)
		var nearer bool
		nearer, err = v.choice.try(within(middle))
		if !nearer {
			least = middle.Add(model.Int(1))
		}
	}
	return err
}
