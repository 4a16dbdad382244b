package cnf

import (
	"cmp"
	"fmt"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/mus"
)

// Vars numbers the variables of one problem from 1, and remembers the first
// literal that was used without being made. The zero value has no variables.
type Vars struct {
	last mus.Lit
	err  error
}

// New returns the next variable.
func (v *Vars) New() mus.Lit {
	v.last++
	return v.last
}

// Last returns the highest variable, or zero.
func (v *Vars) Last() mus.Lit { return v.last }

// Known reports whether all of lits are literals of the problem.
func (v *Vars) Known(lits ...mus.Lit) bool {
	for _, l := range lits {
		if l == 0 || l > v.last || l < -v.last {
			if v.err == nil {
				v.err = fmt.Errorf("literal %d came from neither NewLit nor AtLeast", l)
			}
			return false
		}
	}
	return true
}

// KnownTerms is Known for the literals of terms.
func (v *Vars) KnownTerms(terms []mus.Term) bool {
	for _, t := range terms {
		if !v.Known(t.Lit) {
			return false
		}
	}
	return true
}

// KnownSum is Known for the guards of a sum, which may also use only the first n
// numeric variables.
func (v *Vars) KnownSum(sum []arith.Term, n int) bool {
	for _, t := range sum {
		if t.Var < 0 || int(t.Var) > n {
			v.err = cmp.Or(v.err, fmt.Errorf("variable %d did not come from NewVar", t.Var))
			return false
		}
		if t.If != 0 && !v.Known(t.If) {
			return false
		}
	}
	return true
}

// Err describes the first literal or variable that was not known, if there was one.
func (v *Vars) Err() error { return v.err }

func variable(l mus.Lit) mus.Lit { return max(l, l.Not()) }
