package ground

// RememberAll makes the grounder treat every result as costly.
func (g *Grounder) RememberAll() { g.costly = -1 }
