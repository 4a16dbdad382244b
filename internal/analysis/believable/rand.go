package believable

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A Rand is a random number that depends on the seed and on what it is drawn for, and
// not on what else has been drawn. So avoiding one hidden value changes no other draw.
type Rand uint64

// With adds a number to the key. It is the step of SplitMix64.
func (r Rand) With(n int) Rand {
	r += (Rand(n) + 1) * 0x9e3779b97f4a7c15
	r = (r ^ r>>30) * 0xbf58476d1ce4e5b9
	r = (r ^ r>>27) * 0x94d049bb133111eb
	return r ^ r>>31
}

// About adds a text to the key.
func (r Rand) About(text string) Rand {
	for i := range len(text) {
		r = (r ^ Rand(text[i])) * 0x100000001b3
	}
	return r.With(len(text))
}

// below returns a number from 0 to n-1.
func (r Rand) below(n int) int { return int(uint64(r) % uint64(n)) }

// shuffled returns a list in a random order that depends on the elements' text alone.
func shuffled[T any](r Rand, list []T, text func(T) string) []T {
	type ranked struct {
		rank    Rand
		element T
	}
	ranks, out := make([]ranked, len(list)), make([]T, len(list))
	for i, element := range list {
		ranks[i] = ranked{r.About(text(element)), element}
	}
	slices.SortFunc(ranks, func(a, b ranked) int { return cmp.Compare(a.rank, b.rank) })
	for i := range ranks {
		out[i] = ranks[i].element
	}
	return out
}

// ShuffledRefs is shuffled for stored facts.
func ShuffledRefs(r Rand, db *model.Database, refs []model.Ref) []model.Ref {
	return shuffled(r, refs, func(ref model.Ref) string { return db.Values.ShowFact(db.FactOf(ref)) })
}
