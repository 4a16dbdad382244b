package cnf

import "github.com/coverstory/coverstory/mus"

// sum encodes a constraint by adding in binary and comparing with the bound
// (Warners, 1998).
func (e *Encoder) sum(c Linear) mus.Lit {
	if c.Terms[0].Lit < 0 {
		return e.sum(c.negated()).Not() // so that "at most" finds the adder of "at least"
	}
	key := c.key()
	if e.sums[key] == nil {
		e.sums[key] = e.add(c)
	}
	// Invariant: reached says that the bits so far are at least the bound's.
	reached := e.top()
	for i, bit := range e.sums[key] {
		if c.Bound.Bit(i) == 1 {
			reached = e.and(bit, reached)
		} else {
			reached = e.or(bit, reached)
		}
	}
	return reached
}

// add returns the bits of c's sum, lowest first.
func (e *Encoder) add(c Linear) []mus.Lit {
	sum := make([]mus.Lit, c.Total().BitLen())
	var carries []mus.Lit
	for i := range sum {
		column := carries
		for _, t := range c.Terms {
			if t.Weight.Bit(i) == 1 {
				column = append(column, t.Lit)
			}
		}
		sum[i], carries = e.addColumn(column)
	}
	return sum
}

// addColumn adds bits of one weight.
func (e *Encoder) addColumn(column []mus.Lit) (bit mus.Lit, carries []mus.Lit) {
	if len(column) == 0 {
		return e.top().Not(), nil
	}
	for len(column) >= 3 {
		in := column[:3]
		carries = append(carries, e.majority(in[0], in[1], in[2]))
		column = append(column[3:], e.parity(in...))
	}
	if len(column) == 2 {
		return e.parity(column...), append(carries, e.and(column...))
	}
	return column[0], carries
}

// parity says that an odd number of lits are true, with a clause for each of their assignments.
func (e *Encoder) parity(lits ...mus.Lit) mus.Lit {
	out := e.sink.NewLit()
	clause := make([]mus.Lit, len(lits)+1)
	for assignment := range 1 << len(lits) {
		implied := out.Not()
		for i, l := range lits {
			clause[i] = l
			if assignment>>i&1 == 1 {
				clause[i], implied = l.Not(), implied.Not()
			}
		}
		clause[len(lits)] = implied
		e.sink.AddClause(clause...)
	}
	return out
}

func (e *Encoder) majority(a, b, c mus.Lit) mus.Lit {
	out := e.sink.NewLit()
	for _, pair := range [][2]mus.Lit{{a, b}, {a, c}, {b, c}} {
		e.sink.AddClause(pair[0].Not(), pair[1].Not(), out)
		e.sink.AddClause(pair[0], pair[1], out.Not())
	}
	return out
}
