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
		for _, i := range d.part.instances {
			if _, here := r.db.Lookup(model.Item{Kind: model.ConstraintCopy, Level: level, Constraint: i.instance.Rule.Constraint}); !here {
				liftable[i.instance.Rule], names[i.instance.Rule.Name] = true, true
			}
		}
	}
	freed := func() ([]bool, error) {
		free := make([]bool, len(blocked))
		lifted := func(rule *ground.Rule) bool { return liftable[rule] && names[rule.Name] }
		err := r.forEachPart(blocked, lifted, func(w *partWorker, i int) (err error) {
			free[i], err = w.oracle.Satisfiable(r.ctx)
			return err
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
		freeWithout, err := freed()
		if err != nil {
			return nil, err
		}
		names[name] = !slices.Equal(freeWithout, goal)
		if names[name] {
			covers = append(covers, model.Item{Kind: model.ConstraintCover, Level: level, Name: name})
		}
	}
	return covers, nil
}
