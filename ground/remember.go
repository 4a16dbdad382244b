package ground

// RememberAll makes the grounder remember the result of every subformula that can come up
// again, however cheap it was. Where all rows are unknown, each result is gates, and a
// solver pays for every copy. Call it before any rule is used.
func (g *Grounder) RememberAll() { g.costly = 0 }
