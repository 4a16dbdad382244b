package ground

import "math"

// ExpectSkew makes the grounder remember every result, and use every distinct scan, range
// index and prefix sum that it can.
func (g *Grounder) ExpectSkew() { g.costly, g.saving, g.shortChain = -1, 0, 0 }

// ExpectNoSkew makes the grounder use none of those.
func (g *Grounder) ExpectNoSkew() {
	g.costly, g.saving, g.shortChain = math.MaxInt, math.MaxInt, math.MaxInt
}
