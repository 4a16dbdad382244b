package restore

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// constraintsToCover returns covers that unblock as many parts as covers on
// constraints can, none of them needless.
func (r *restoration) constraintsToCover(level model.Label, decisions []decision) ([]model.Item, error) {
	var blocked []*part
	liftable, names := map[*ground.Rule]bool{}, map[string]bool{}
	for _, d := range decisions {
		if !d.blocked {
			continue
		}
		blocked = append(blocked, d.part)
		for _, i := range d.instances {
			if _, here := r.DB.Lookup(model.Item{Kind: model.ConstraintCopy, Level: level, Constraint: i.rule.Constraint}); !here {
				liftable[i.rule], names[i.rule.Name] = true, true
			}
		}
	}
	freed := func() ([]bool, error) {
		free := make([]bool, len(blocked))
		err := r.judgeEach(len(blocked), func(j *judge, i int) error {
			j.load(blocked[i], func(rule *ground.Rule) bool { return liftable[rule] && names[rule.Name] })
			free[i] = j.begin()
			return nil
		})
		return free, err
	}
	goal, err := freed()
	if err != nil {
		return nil, err
	}
	var covers []model.Item
	for _, name := range slices.Sorted(maps.Keys(names)) {
		names[name] = false
		without, err := freed()
		if err != nil {
			return nil, err
		}
		if names[name] = !slices.Equal(without, goal); names[name] {
			covers = append(covers, model.Item{Kind: model.ConstraintCover, Level: level, Name: name})
		}
	}
	return covers, nil
}
