package cnf

import (
	"math/big"

	"github.com/coverstory/coverstory/mus"
)

// An adder is small, but says nothing until nearly all its inputs are known, so
// a solver may have to try their combinations. That is harmless up to fewTerms.
// A longer sum gets the polynomial watchdog encoding, which is much larger, for as long
// as all the watchdogs of the problem together have at most watchdogBudget gates.
const (
	fewTerms       = 12
	watchdogBudget = 1 << 20
)

// sum encodes a constraint of the kind Sum.
func (e *Encoder) sum(c Linear) mus.Lit {
	if c.Terms[0].Lit < 0 {
		return e.sum(c.negated()).Not() // so that "at most" finds the circuit of "at least"
	}
	columns, ones := c.columns(), 0
	for _, column := range columns {
		ones += len(column)
	}
	size := e.watchdogs + networkSize(ones, len(c.Terms))
	if len(c.Terms) > fewTerms && size <= watchdogBudget {
		e.watchdogs = size
		return e.watchdog(columns, c.Bound)
	}
	key := c.key()
	if e.sums[key] == nil {
		e.sums[key] = e.add(columns)
	}
	return e.reaches(e.sums[key], c.Bound)
}

// columns lists, for each bit of c's total, the literals whose weight has it.
func (c Linear) columns() [][]mus.Lit {
	columns := make([][]mus.Lit, c.Total().BitLen())
	for _, t := range c.Terms {
		for i := range t.Weight.BitLen() {
			if t.Weight.Bit(i) == 1 {
				columns[i] = append(columns[i], t.Lit)
			}
		}
	}
	return columns
}

// watchdog adds each column in unary, and carries every other output (Bailleux,
// Boufkhad and Roussel, 2009). All its gates are monotone, so propagation
// alone notices when some of the inputs settle the answer.
func (e *Encoder) watchdog(columns [][]mus.Lit, bound *big.Int) mus.Lit {
	// The tare is a constant that is added to the sum, so that it reaches the bound
	// exactly when the last column carries.
	tare := new(big.Int).Lsh(one, uint(len(columns)))
	tare.Sub(tare, bound)
	var carries []mus.Lit
	for i, column := range columns {
		unary := e.merge(e.Sorted(column), carries, len(column)+len(carries))
		if tare.Bit(i) == 0 && len(unary) > 0 {
			unary = unary[1:]
		}
		carries = everyOther(unary)
	}
	return carries[0]
}

// reaches says that a binary number, lowest bit first, is bound or more.
func (e *Encoder) reaches(number []mus.Lit, bound *big.Int) mus.Lit {
	reached := e.trueLit()
	for i, bit := range number {
		if bound.Bit(i) == 1 {
			reached = e.and(bit, reached)
		} else {
			reached = e.or(bit, reached)
		}
	}
	return reached
}

// add returns the bits of the columns' sum, lowest first (Warners, 1998).
func (e *Encoder) add(columns [][]mus.Lit) []mus.Lit {
	sum := make([]mus.Lit, len(columns))
	var carries []mus.Lit
	for i, column := range columns {
		sum[i], carries = e.addColumn(append(carries, column...))
	}
	return sum
}

// addColumn adds bits of one weight.
func (e *Encoder) addColumn(column []mus.Lit) (bit mus.Lit, carries []mus.Lit) {
	if len(column) == 0 {
		return e.trueLit().Not(), nil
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
