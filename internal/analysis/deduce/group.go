package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A worker is the state of one goroutine: some groups at one label, in one circuit.
type worker struct {
	d      *Deducer
	reader *blank.Reader
	// truthReader sees only true facts, and tells whether a secret is kept from a label.
	truthReader *blank.Reader

	at      model.Label
	groups  []group
	blanks  []blank.ID // of the groups, each group's together
	groupOf []int32    // by blank: 1 + its group, or 0
	members []int      // the places in built of the groups' instances, each group's together
	built   []instance
	places  map[ground.Key]int // in built; nil while that is short enough to search
	axioms  []circuit.Bit

	// Instances point into these, to spare an allocation each.
	values       []model.Value
	supports     []blank.ID
	touching     []ground.Instance
	keepTouching func(ground.Instance) bool // adds to touching
	walker       circuit.Walker
}

// A group is the blanks that instances connect, with those instances.
type group struct {
	blanks     []blank.ID
	instances  []int // places in worker.built
	unfillable bool  // it is known to have no filling
}

// An instance is one that was built.
type instance struct {
	ground.Instance
	holds   circuit.Bit
	support []blank.ID // the blanks that it depends on
	member  bool       // of a group
}

func newWorker(d *Deducer) *worker {
	g := d.checker.Ground
	w := &worker{
		d: d, reader: d.blanks.NewReader(d.ctx, g, d.truth), truthReader: d.blanks.NewTruthReader(d.ctx, g, d.truth),
		groupOf: make([]int32, d.blanks.Len()),
	}
	w.keepTouching = func(i ground.Instance) bool {
		w.values = append(w.values, i.Binding...)
		i.Binding = slices.Clip(w.values[len(w.values)-len(i.Binding):])
		w.touching = append(w.touching, i)
		return true
	}
	return w
}

// reset drops the groups, and turns to a label.
func (w *worker) reset(at model.Label) {
	w.reader.Reset(at)
	for _, id := range w.blanks {
		w.groupOf[id] = 0
	}
	w.places = nil
	w.at, w.groups, w.blanks, w.members, w.built = at, w.groups[:0], w.blanks[:0], w.members[:0], w.built[:0]
	w.axioms, w.values, w.supports = w.axioms[:0], w.values[:0], w.supports[:0]
}

// addGroup grounds the group of a blank that exists, unless the worker has it already.
func (w *worker) addGroup(start blank.ID) error {
	if w.groupOf[start] != 0 {
		return nil
	}
	defer w.d.checker.Stats.Time(stats.Ground)()
	firstBlank, firstMember := len(w.blanks), len(w.members)
	w.join(start)
	for i := firstBlank; i < len(w.blanks); i++ {
		for _, rule := range w.d.rules[w.d.blanks.Ref(w.blanks[i]).Relation] {
			if err := w.follow(w.blanks[i], rule); err != nil {
				return err
			}
		}
	}
	w.groups = append(w.groups, group{blanks: slices.Clip(w.blanks[firstBlank:]), instances: slices.Clip(w.members[firstMember:])})
	return nil
}

func (w *worker) join(id blank.ID) {
	if w.groupOf[id] == 0 {
		w.groupOf[id], w.blanks = int32(len(w.groups)+1), append(w.blanks, id)
	}
}

// follow takes the instances of a rule that depend on a blank into the group under way,
// and the other blanks that they depend on.
func (w *worker) follow(id blank.ID, rule *ground.Rule) error {
	if !w.reader.Applies(rule) {
		return nil
	}
	w.touching = w.touching[:0]
	if err := w.reader.Touching(rule, id, w.keepTouching); err != nil {
		return err
	}
	for _, i := range w.touching {
		place, err := w.build(i)
		if err != nil {
			return err
		}
		built := &w.built[place]
		if _, depends := slices.BinarySearch(built.support, id); !depends || built.member {
			continue
		}
		built.member, w.members = true, append(w.members, place)
		for _, other := range built.support {
			w.join(other)
		}
	}
	if !w.d.checker.Ground.Fits(w.reader.Gates.Size() + len(w.values)) {
		return w.d.checker.Limits.Exceeded(limit.Findings, rule.Place())
	}
	return nil
}

// build returns the place of an instance in w.built.
func (w *worker) build(i ground.Instance) (int, error) {
	if place, ok := w.find(i); ok {
		return place, nil
	}
	holds, err := w.reader.Build(i)
	shows := holds
	if holds == circuit.False && err == nil { // it is false whatever the cells are, perhaps because the rows exist
		shows, err = w.reader.BuildInDoubt(i)
	}
	from := len(w.supports)
	if !shows.IsConst() {
		w.supports = w.reader.AppendBlanks(w.supports, shows)
	}
	if w.places != nil {
		w.places[i.Key()] = len(w.built)
	}
	w.built = append(w.built, instance{Instance: i, holds: holds, support: slices.Clip(w.supports[from:])})
	return len(w.built) - 1, err
}

// find returns the place of an instance that was built.
func (w *worker) find(i ground.Instance) (place int, found bool) {
	const few = 32
	if len(w.built) < few {
		for place := range w.built {
			if other := &w.built[place]; other.Rule == i.Rule && slices.Equal(other.Binding, i.Binding) {
				return place, true
			}
		}
		return 0, false
	}
	if w.places == nil {
		w.places = map[ground.Key]int{}
		for place, other := range w.built {
			w.places[other.Key()] = place
		}
	}
	place, found = w.places[i.Key()]
	return place, found
}

// addGroupsOf grounds the groups that a gate depends on, and returns its blanks.
func (w *worker) addGroupsOf(b circuit.Bit) ([]blank.ID, error) {
	from := len(w.supports)
	w.supports = w.reader.AppendBlanks(w.supports, b)
	support := slices.Clip(w.supports[from:])
	for _, id := range support {
		if err := w.addGroup(id); err != nil {
			return nil, err
		}
	}
	return support, nil
}

func (w *worker) hasNoFilling(id blank.ID) bool { return w.groups[w.groupOf[id]-1].unfillable }

// cellsOf returns the unknown values of a blank.
func (d *Deducer) cellsOf(id blank.ID) []model.Value {
	return slices.DeleteFunc(d.blanks.Row(id).Values, func(v model.Value) bool { return !v.IsUnknown() })
}
