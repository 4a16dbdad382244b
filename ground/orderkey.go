package ground

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A keyScale gives some values integer keys in the same order, so that sorting and searching
// compare plain words. Numbers and dates are scaled by a power of ten. Text, and numbers too
// long for that, are ranked.
type keyScale struct {
	places int
	ranked []model.Value // sorted and distinct; nil if the values are scaled
}

// farKey lies beyond the size of any value's key.
const farKey = 1 << 62

// A sorter holds the room for sorting one list after another.
type sorter struct {
	rows         []model.Row
	cells        []model.Value
	keys         []int64
	classes      []int32
	order, spare []int32
}

// resized returns a list of n elements, with any content, in the room of an old one if it fits.
func resized[T any](old []T, n int) []T {
	if n <= cap(old) {
		return old[:n]
	}
	return model.MakeLarge[T](n + n/16)[:n]
}

// setKeys sets keys to those of some values, and returns their scale. The key of a null means nothing.
func setKeys(keys []int64, values *model.Dictionary, cells []model.Value) keyScale {
	var s keyScale
	scaled := true
	for _, v := range cells {
		if _, whole := v.SmallInt(); !whole && v != model.Null {
			scaled = scaled && v.Kind() != model.KindText
			s.places = max(s.places, values.Ordinal(v).Scale())
		}
	}
	for i := 0; i < len(cells) && scaled; i++ {
		if cells[i] != model.Null {
			keys[i], scaled = s.floor(values, cells[i])
		}
	}
	if scaled {
		return s
	}
	s.ranked = slices.DeleteFunc(slices.Clone(cells), func(v model.Value) bool { return v == model.Null })
	slices.Sort(s.ranked)
	s.ranked = slices.Compact(s.ranked)
	slices.SortFunc(s.ranked, values.Compare)
	ranks := make(map[model.Value]int64, len(s.ranked))
	for rank, v := range s.ranked {
		ranks[v] = int64(rank)
	}
	for i, v := range cells {
		keys[i] = ranks[v]
	}
	return s
}

// floor returns the greatest key that stands for no more than v, which is not null, and
// whether it stands for v itself.
func (s *keyScale) floor(values *model.Dictionary, v model.Value) (key int64, exact bool) {
	if s.ranked != nil {
		rank, found := slices.BinarySearchFunc(s.ranked, v, values.Compare)
		if !found {
			rank--
		}
		return int64(rank), found
	}
	if n, whole := v.SmallInt(); whole && s.places == 0 {
		return n, true
	}
	n := values.Ordinal(v)
	places := max(s.places, n.Scale())
	key, fits := n.ScaledInt64(places)
	if fits && -farKey < key && key < farKey {
		exact = true
		for ; places > s.places; places-- {
			digit := (key%10 + 10) % 10
			key, exact = (key-digit)/10, exact && digit == 0
		}
		return key, exact
	}
	unit := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(places-s.places)), nil)
	quotient, rest := new(big.Int).DivMod(n.Scaled(places), unit, new(big.Int))
	if quotient.CmpAbs(big.NewInt(farKey)) >= 0 {
		return int64(quotient.Sign()) * farKey, false
	}
	return quotient.Int64(), rest.Sign() == 0
}

// A limitTerm is the outer side of an inequality, compiled.
type limitTerm struct {
	term                           scalar
	descending, strict, nullPasses bool
}

func (k *compiler) limitOf(q inequality, bound varSet) limitTerm {
	return limitTerm{k.sumOf(q.outer, bound), q.descending, q.strict, q.nullOuterPasses}
}

// greatestKey returns the greatest key that passes the inequality. If that is descending,
// the keys are taken to be negated.
func (l *limitTerm) greatestKey(ev *evaluator, s *keyScale) int64 {
	v := l.term.value(ev)
	switch {
	case v == model.Null && l.nullPasses:
		return math.MaxInt64
	case v == model.Null:
		return math.MinInt64
	}
	key, exact := s.floor(ev.values, v)
	switch {
	case l.descending && (l.strict || !exact):
		return -key - 1
	case l.descending:
		return -key
	case l.strict && exact:
		return key - 1
	}
	return key
}

// sortedKeys holds keys in rising order. A directory by their leading bits tells a search where
// to look, so on evenly spread keys it takes a step or two.
type sortedKeys struct {
	keys   []int64
	least  int64 // apart from the keys of nulls
	shift  int
	starts []int32 // the first place at which (key - least) >> shift reaches each number
}

// fill takes some keys in a given order, and uses the room of those that it held before.
func (s *sortedKeys) fill(keys []int64, order []int32) {
	s.keys, s.starts = resized(s.keys, len(order)), s.starts[:0]
	for i, place := range order {
		s.keys[i] = keys[place]
	}
	first, end := countAtMost(s.keys, math.MinInt64), countAtMost(s.keys, math.MaxInt64-1)
	if first == end {
		return
	}
	s.least = s.keys[first]
	span := uint64(s.keys[end-1] - s.least)
	s.shift = max(0, bits.Len64(span)-bits.Len(uint(end-first))+1)
	s.starts = resized(s.starts, int(span>>s.shift)+2)
	clear(s.starts)
	for _, key := range s.keys[first:end] {
		s.starts[uint64(key-s.least)>>s.shift+1]++
	}
	s.starts[0] = int32(first)
	for i := 1; i < len(s.starts); i++ {
		s.starts[i] += s.starts[i-1]
	}
}

func (s *sortedKeys) countAtMost(limit int64) int {
	bucket := uint64(limit-s.least) >> s.shift
	if limit < s.least || bucket >= uint64(max(0, len(s.starts)-1)) {
		return countAtMost(s.keys, limit)
	}
	from, to := s.starts[bucket], s.starts[bucket+1]
	return int(from) + countAtMost(s.keys[from:to], limit)
}

// countAtMost returns how many of some sorted keys are at most limit.
func countAtMost(keys []int64, limit int64) int {
	if len(keys) == 0 {
		return 0
	}
	first := 0
	for n := len(keys); n > 1; n -= n >> 1 {
		const sign = 1 << 63
		_, above := bits.Sub64(uint64(limit)^sign, uint64(keys[first+n>>1])^sign, 0) // no branch to mispredict
		first += n >> 1 & int(above-1)
	}
	if keys[first] <= limit {
		first++
	}
	return first
}

// sortedOrder returns the places of some keys, least key first, by a stable radix sort.
// The result is valid until the next call.
func (s *sorter) sortedOrder(keys []int64) []int32 {
	const digitBits, fewKeys = 11, 128
	s.order, s.spare = resized(s.order, len(keys)), resized(s.spare, len(keys))
	order, spare := s.order, s.spare
	for i := range order {
		order[i] = int32(i)
	}
	if len(keys) < fewKeys {
		slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(keys[a], keys[b]) })
		return order
	}
	least := slices.Min(keys)
	for shift, width := 0, bits.Len64(uint64(slices.Max(keys)-least)); shift < width; shift += digitBits {
		digitOf := func(key int64) uint64 { return uint64(key-least) >> shift & (1<<digitBits - 1) }
		var starts [1 << digitBits]int32
		for _, key := range keys {
			starts[digitOf(key)]++
		}
		start := int32(0)
		for digit, count := range starts {
			starts[digit], start = start, start+count
		}
		for _, i := range order {
			digit := digitOf(keys[i])
			spare[starts[digit]] = i
			starts[digit]++
		}
		order, spare = spare, order
	}
	return order
}
