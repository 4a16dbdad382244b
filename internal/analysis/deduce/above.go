package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// ShownAt returns those of some findings that a label still shows: the answer is kept from it
// and disclosed there, or a blank of the group has no filling there either.
func (d *Deducer) ShownAt(at model.Label, findings []*Finding) (map[*Finding]bool, error) {
	s, err := d.newSearch()
	if s == nil {
		return nil, err
	}
	var questions []int32
	for _, f := range findings {
		questions = append(questions, f.questions...)
	}
	slices.Sort(questions)
	if err := s.visit(at, slices.Compact(questions)); err != nil {
		return nil, err
	}
	shown := map[*Finding]bool{}
	for _, f := range findings {
		shown[f] = slices.ContainsFunc(f.questions, func(q int32) bool { return len(s.failed[q]) > 0 })
	}
	return shown, nil
}
