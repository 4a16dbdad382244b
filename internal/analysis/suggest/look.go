package suggest

import (
	"cmp"
	"math/big"
	"slices"
	"strconv"
	"time"

	"github.com/coverstory/coverstory/internal/model"
)

// A look is how a column appears to the readers at one level. It holds nothing hidden.
type look struct {
	column
	values  *model.Dictionary
	samples []model.Value // of some visible rows, nulls too
	counts  map[model.Value]int
	filled  []model.Value // the samples that are not null

	// Numbers, dates and timestamps are measured in whole units: 10^-scale, days, seconds.
	scale     int
	low, high *big.Int // of all visible values; nil with none
	grain     *big.Int // what all samples are multiples of
}

const mostSamples = 256

// sampleRows returns some of the rows that are true at a level, the same whatever their order.
func sampleRows(db *model.Database, t *model.Table, level model.Label) []model.Row {
	type ranked struct {
		rank dice
		row  model.Row
	}
	var best []ranked
	trim := func() {
		slices.SortFunc(best, func(a, b ranked) int {
			if a.rank == b.rank {
				return db.CompareRefs(t.Ref(a.row), t.Ref(b.row))
			}
			return cmp.Compare(a.rank, b.rank)
		})
		best = best[:min(len(best), mostSamples)]
	}
	worst := ^dice(0)
	for row := range model.Row(t.Len()) {
		if !db.True(t, row, level) {
			continue
		}
		var rank dice
		for place := range t.Relation.Columns {
			rank = rank.about(db.Values.Plain(t.Value(row, place)))
		}
		if rank <= worst {
			best = append(best, ranked{rank, row})
		}
		if len(best) == 2*mostSamples {
			trim()
			worst = best[mostSamples-1].rank
		}
	}
	trim()
	rows := make([]model.Row, len(best))
	for i, r := range best {
		rows[i] = r.row
	}
	return rows
}

func newLook(db *model.Database, c column, level model.Label, rows []model.Row) *look {
	l := &look{column: c, values: db.Values, counts: map[model.Value]int{}, grain: new(big.Int)}
	t := db.Table(c.relation)
	for _, row := range rows {
		v := t.Value(row, c.place)
		if l.samples = append(l.samples, v); v != model.Null {
			l.filled = append(l.filled, v)
			l.counts[v]++
		}
	}
	if !l.measured() {
		return l
	}
	var ends []model.Value
	for row := range model.Row(t.Len()) {
		switch v := t.Value(row, c.place); {
		case v == model.Null || !db.True(t, row, level):
		case ends == nil:
			ends = []model.Value{v, v}
		case db.Values.Compare(v, ends[0]) < 0:
			ends[0] = v
		case db.Values.Compare(v, ends[1]) > 0:
			ends[1] = v
		}
	}
	if c.declared().Type.Base == model.BaseDecimal {
		l.scale = 2
		for _, v := range slices.Concat(l.filled, ends) {
			l.scale = max(l.scale, db.Values.Number(v).Scale())
		}
	}
	for _, v := range l.filled {
		l.grain.GCD(nil, nil, l.grain, l.units(v))
	}
	if ends != nil {
		l.low, l.high = l.units(ends[0]), l.units(ends[1])
	}
	l.grain = roundGrain(l.grain, c.declared().Type.Base)
	// A few round values must not leave the lies only those same values.
	for low, high := l.span(nil); c.declared().Type.Base.Kind() == model.KindNumber && l.grain.Int64() > 1; {
		if new(big.Int).Sub(high, low).Cmp(new(big.Int).Lsh(l.grain, 3)) >= 0 {
			break
		}
		l.grain.Quo(l.grain, big.NewInt(10))
	}
	return l
}

// roundGrain returns the largest round step that divides a number: a power of ten or, for
// timestamps, a day, an hour or a minute.
func roundGrain(divisor *big.Int, base model.Base) *big.Int {
	steps := []int64{10000, 1000, 100, 10}
	switch base {
	case model.BaseTimestamp:
		steps = []int64{86400, 3600, 60}
	case model.BaseDate:
		steps = nil
	default:
	}
	for _, step := range steps {
		if n := big.NewInt(step); divisor.Sign() > 0 && new(big.Int).Rem(divisor, n).Sign() == 0 {
			return n
		}
	}
	return big.NewInt(1)
}

// measured reports whether the column's values lie on a line.
func (l *look) measured() bool {
	base := l.declared().Type.Base
	return base != model.BaseString && base != model.BaseBool
}

const secondsPerDay = 24 * 60 * 60

// units measures a value of the column's kind, less any fraction of a unit.
func (l *look) units(v model.Value) *big.Int {
	switch v.Kind() {
	case model.KindDate:
		return big.NewInt(v.Time().Unix() / secondsPerDay)
	case model.KindTimestamp:
		return big.NewInt(v.Time().Unix())
	default:
		n := l.values.Number(v)
		scale := max(n.Scale(), l.scale)
		return new(big.Int).Quo(n.Scaled(scale), model.Int(1).Scaled(scale-l.scale))
	}
}

// value is the inverse of units. Dates keep within the years that can be written.
func (l *look) value(units *big.Int) model.Value {
	const first, last = -62135596800, 253402300799
	switch l.declared().Type.Base {
	case model.BaseDate:
		return model.Date(time.Unix(min(max(units.Int64()*secondsPerDay, first), last), 0).UTC())
	case model.BaseTimestamp:
		v, _ := model.Timestamp(time.Unix(min(max(units.Int64(), first), last), 0)) // whole seconds, in range
		return v
	default:
		return l.values.NumberValue(model.Decimal(new(big.Int).Set(units), l.scale))
	}
}

// shifted returns a value moved by some units.
func (l *look) shifted(v model.Value, by int64) model.Value {
	units := l.units(v)
	return l.value(units.Add(units, big.NewInt(by)))
}

// repeats reports whether the column draws on a short list, as a country does.
func (l *look) repeats() bool { return len(l.filled) > 1 && 2*len(l.counts) <= len(l.filled) }

// common reports whether so many rows hold a value that it says little of any one.
func (l *look) common(v model.Value) bool { return l.counts[v] >= max(2, len(l.samples)/10) }

// signed reports whether the readers see a value below zero.
func (l *look) signed() bool { return l.low != nil && l.low.Sign() < 0 }

// plausible makes up a value that would not stand out. Where readers see too few values
// to give a range, bounds from the rules give one.
func (l *look) plausible(d dice, bounds []model.Value) model.Value {
	t := l.declared().Type
	switch {
	case t.Domain != nil:
		return t.Domain.At(int64(uint64(d) % uint64(t.Domain.Len())))
	case t.Base == model.BaseBool:
		return model.Bool(d.below(2) == 0)
	case !l.measured():
		const tries = 8 // to get away from another row's name or address
		v := l.values.Intern(l.text(d))
		for try := 0; try < tries && l.counts[v] > 0; try++ {
			v = l.values.Intern(l.text(d.with(-try)))
		}
		return v
	}
	low, high := l.span(bounds)
	steps := new(big.Int).Sub(high, low)
	steps.Quo(steps, l.grain).Add(steps, big.NewInt(1))
	units := new(big.Int).SetUint64(uint64(d))
	units.Mod(units, steps).Mul(units, l.grain).Add(units, low)
	return l.value(units.Sub(units, new(big.Int).Rem(units, l.grain)))
}

// span returns a range of units with some room in it.
func (l *look) span(bounds []model.Value) (low, high *big.Int) {
	var points []*big.Int
	if l.low != nil {
		points = append(points, l.low, l.high)
	}
	for _, v := range bounds {
		if len(l.counts) < 2 && v.Kind() == l.declared().Type.Base.Kind() {
			points = append(points, l.units(v))
		}
	}
	room := model.Int(100).Scaled(l.scale)
	var origin int64
	switch l.declared().Type.Base {
	case model.BaseDate:
		room, origin = big.NewInt(365), 18262
	case model.BaseTimestamp:
		room, origin = big.NewInt(365*secondsPerDay), 18262*secondsPerDay
	default:
	}
	if points == nil {
		points = []*big.Int{big.NewInt(origin + 1), room.Add(room, big.NewInt(origin))}
	}
	low, high = slices.MinFunc(points, (*big.Int).Cmp), slices.MaxFunc(points, (*big.Int).Cmp)
	if low.Cmp(high) < 0 {
		return low, high
	}
	if half := new(big.Int).Rsh(new(big.Int).Abs(low), 1); origin == 0 && half.Sign() > 0 {
		return new(big.Int).Sub(low, half), half.Add(half, high)
	}
	return low, room.Add(room, high)
}

// fresh makes up a value that is unlikely to be in use, the more so the wider it may go.
func (l *look) fresh(d dice, width int) model.Value {
	switch {
	case l.finite():
		return l.plausible(d, nil)
	case !l.measured() && width < 6:
		return l.values.Intern(l.text(d))
	case !l.measured():
		return l.values.Intern(l.text(d) + strconv.Itoa(d.with(0).below(1<<min(width, 30))))
	}
	units := big.NewInt(int64(1 + d.below(16<<min(width, 26))))
	if _, high := l.span(nil); l.high == nil {
		units.Add(units, high)
	} else {
		units.Add(units.Mul(units, l.grain), l.high)
	}
	return l.value(units)
}
