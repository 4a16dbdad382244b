package ground

// ExpectSkew makes the grounder remember every result, and use every distinct scan that it can.
func (g *Grounder) ExpectSkew() { g.costly, g.saving = -1, 0 }
