package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Telling is an instance that is true in the worlds that tell one answer of a secret. Its
// binding starts with the answer.
type Telling struct {
	Secret   *model.Secret
	Instance ground.Instance
}

// Kept returns a Telling for each answer that is kept from a label, and that a fact which fits
// one of some patterns could bear on. They come in the order of the secrets and the answers' text.
func (d *Deducer) Kept(at model.Label, patterns []model.Fact) ([]Telling, error) {
	if err := d.findAnswers(); err != nil {
		return nil, err
	}
	seen := d.checker.Ground.Builder(d.ctx, circuit.New(), func(t *model.Table, row model.Row) circuit.Bit {
		visible := func(m model.Mark) bool { return m.IsCopy() && d.db.Lattice.Leq(m.Level, at) }
		return circuit.Const(d.db.True(t, row, d.truth) && slices.ContainsFunc(t.Marks(nil, row), visible))
	})
	var kept []Telling
	for _, s := range d.secrets {
		if s.Level != model.NoLabel && d.db.Lattice.Leq(s.Level, at) {
			continue
		}
		for _, answer := range d.answersNear(s, patterns) {
			instance := ground.Instance{Rule: s.ask, Binding: answer}
			known, err := seen.Build(instance)
			if err != nil {
				return nil, err
			}
			if s.Level == model.NoLabel && known == circuit.True {
				continue
			}
			if s.Value != nil {
				low, high := d.margin(s, answer)
				instance = ground.Instance{Rule: s.near, Binding: append(answer, low, high)}
			}
			kept = append(kept, Telling{s.Secret, instance})
		}
	}
	return kept, nil
}

// answersNear returns, sorted, the answers for which an atom of the query could match a pattern.
func (d *Deducer) answersNear(s *secret, patterns []model.Fact) (near [][]model.Value) {
	var tests []func(answer []model.Value) bool
	for atom := range s.Ask.Body.All() {
		if atom.Op != model.OpAtom {
			continue
		}
		places := make([]int, len(atom.Args)) // in an answer, or -1 where any value will do
		for i, arg := range atom.Args {
			places[i] = slices.Index(s.Ask.Vars, arg.Var)
			if arg.Var == s.Value {
				places[i] = -1
			}
		}
		for _, p := range patterns {
			if atom.Relation != p.Relation && atom.Relation.Definition == nil {
				continue
			}
			tests = append(tests, func(answer []model.Value) bool {
				for i, place := range places {
					if atom.Relation == p.Relation && place >= 0 && p.Values[i] != model.Wildcard && p.Values[i] != answer[place] {
						return false
					}
				}
				return true
			})
		}
	}
	for i := 0; i < s.count && tests != nil; i++ {
		if answer := s.answer(i); slices.ContainsFunc(tests, func(test func([]model.Value) bool) bool { return test(answer) }) {
			near = append(near, answer)
		}
	}
	slices.SortFunc(near, d.db.Values.CompareAll)
	return near
}
