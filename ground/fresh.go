package ground

import (
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
)

// AllFresh returns the point at which each text differs from all others, each number is 0, each
// Boolean is false and nothing is null. It reports whether the cells can have those values, which
// it takes no axioms to tell. None may have been asked for since the last Reset, and the gates to evaluate
// must read no inputs but the builder's own.
func (s *Symbolic) AllFresh() (circuit.Point, bool) {
	point := circuit.Point{Input: func(int) bool { return false }, Value: func(circuit.Var) arith.Rat { return arith.Rat{} }}
	return point, len(s.terms.axioms)+len(s.terms.unbounded) == 0 && !s.terms.texts.ordered
}
