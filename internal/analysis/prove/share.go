package prove

import (
	"encoding/binary"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/mus"
)

// A sharingBuilder is a builder that gives equal gates one literal, which is called structural
// hashing. Secrets repeat each other's conditions, and a solver is slow to find that two copies agree.
type sharingBuilder struct {
	arith.Builder
	gates map[string]mus.Lit
	key   []byte
}

func (b *sharingBuilder) Or(lits ...mus.Lit) mus.Lit {
	lits = slices.Compact(slices.Sorted(slices.Values(lits)))
	if len(lits) == 1 {
		return lits[0]
	}
	b.key = b.key[:0]
	for _, l := range lits {
		b.key = binary.AppendVarint(b.key, int64(l))
	}
	lit, known := b.gates[string(b.key)]
	if !known {
		lit = b.Builder.Or(lits...)
		b.gates[string(b.key)] = lit
	}
	return lit
}
