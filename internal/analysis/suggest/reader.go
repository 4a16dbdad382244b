package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A reader finds the facts that instances depend on, among some.
type reader struct {
	*bench
	gates   *circuit.Circuit
	builder *ground.Builder
	refs    []model.Ref // by tag
	bits    map[model.Ref]circuit.Bit
}

// reader returns a reader for which the facts that pass a test may be true or false, and the
// others are as they stand.
func (s *site) reader(open func(model.Ref) bool) *reader {
	r := &reader{bench: s.bench, gates: circuit.New(), bits: map[model.Ref]circuit.Bit{}}
	r.builder = s.Ground.Builder(s.ctx, r.gates, func(t *model.Table, row model.Row) circuit.Bit {
		if ref := t.Ref(row); open(ref) {
			return r.input(ref)
		}
		return circuit.Const(s.DB.True(t, row, s.level))
	})
	return r
}

// input returns the truth of an open fact.
func (r *reader) input(ref model.Ref) circuit.Bit {
	if _, ok := r.bits[ref]; !ok {
		r.bits[ref], r.refs = r.gates.Input(len(r.refs)), append(r.refs, ref)
	}
	return r.bits[ref]
}

// reads returns the open facts that an instance depends on.
func (r *reader) reads(instance ground.Instance) []model.Ref {
	var refs []model.Ref
	for _, use := range r.walker.Uses(nil, r.gates, r.build(r.builder, instance)) {
		refs = append(refs, r.refs[use.Tag])
	}
	return refs
}
