package cnf

import "github.com/coverstory/coverstory/mus"

// Core puts the failed assumptions that a solver names in the order of assume,
// once each. It reports false if one of them was not assumed.
func Core(assume, failed []mus.Lit) (core []mus.Lit, ok bool) {
	left := make(map[mus.Lit]bool, len(failed))
	for _, l := range failed {
		left[l] = true
	}
	for _, l := range assume {
		if left[l] {
			core = append(core, l)
			delete(left, l)
		}
	}
	return core, len(left) == 0
}
