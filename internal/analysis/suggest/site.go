package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A site is the work at one level: its world, and worlds that might take its place.
type site struct {
	*liar
	level model.Label
	rules []*ground.Rule // that apply here, by name
	*shape
	finder *ground.Finder

	crowded  bool                            // the leaks at hand are too many for a wide search for each
	inherits bool                            // some lie of a lower level is believed here
	told     map[*model.Relation][]model.Ref // the lies that are believed here, or have been

	looks   map[column]*look
	samples map[*model.Relation][]model.Row
	secrets map[string]secret // by pattern
	// waiting holds the leaks whose turn has not come. A search leaves them out.
	waiting map[ground.Key]bool

	trials   int // of sketches so far, as a measure of effort
	supposed supposition
	judge    *ground.Builder // in the supposed world
}

// A supposition says which facts are true or false, against what is stored.
type supposition map[model.Ref]bool

func (l *liar) site(level model.Label) *site {
	s := &site{
		liar: l, level: level, finder: l.Ground.Finder(l.ctx),
		looks: map[column]*look{}, samples: map[*model.Relation][]model.Row{},
		secrets: map[string]secret{}, waiting: map[ground.Key]bool{}, told: map[*model.Relation][]model.Ref{},
	}
	for relation, lies := range l.lies {
		s.told[relation] = slices.DeleteFunc(slices.Clone(lies), func(ref model.Ref) bool { return !s.believed(ref) })
		s.inherits = s.inherits || slices.ContainsFunc(lies, s.inherited)
	}
	s.rules = slices.DeleteFunc(l.Ground.Rules(), func(r *ground.Rule) bool { return !l.DB.Applies(r.Constraint, level) })
	slices.SortFunc(s.rules, compareRules)
	s.shape = newShape(s.rules)
	s.judge = l.Ground.Builder(l.ctx, circuit.New(), s.world)
	return s
}

// suppose sets the world in which formulas are judged. Nil is the world as it stands.
func (s *site) suppose(what supposition) {
	s.supposed = what
	s.judge.Reset()
}

func (s *site) world(t *model.Table, row model.Row) circuit.Bit {
	if truth, ok := s.supposed[t.Ref(row)]; ok {
		return circuit.Const(truth)
	}
	return circuit.Const(s.DB.True(t, row, s.level))
}

// holds reports whether an instance is true in the supposed world.
func (s *site) holds(instance ground.Instance) bool {
	return s.build(s.judge, instance) == circuit.True
}

// believed reports whether a fact is true here, as things stand.
func (s *site) believed(ref model.Ref) bool { return s.DB.True(s.DB.TableOf(ref), ref.Row, s.level) }

// hidden reports whether a fact was stored from the start, and is not true here.
func (s *site) hidden(ref model.Ref) bool {
	if c := s.changed[ref]; c != nil {
		return len(c.before) > 0 && !s.believed(ref)
	}
	return stored(s.DB.TableOf(ref), ref.Row) && !s.believed(ref)
}

// stored reports whether anything at all is stored about a row.
func stored(t *model.Table, row model.Row) bool {
	var room [4]model.Mark
	return row != model.NoRow && len(t.Marks(room[:0], row)) > 0
}

// place gives a fact a row, so that joins find it. It stores nothing about it.
func (s *site) place(fact model.Fact) model.Ref {
	if s.DB.RefOf(fact).Row == model.NoRow {
		item := model.Item{Level: s.level, Fact: fact}
		s.DB.Add(item)
		s.DB.Remove(item)
	}
	return s.DB.RefOf(fact)
}

// inventable reports whether a fact may be stored here as a lie: it is stored nowhere, or
// only as a lie of ours that neither this level nor one above it was told.
func (s *site) inventable(ref model.Ref) bool {
	if s.changed[ref] == nil {
		return !stored(s.DB.TableOf(ref), ref.Row)
	}
	return len(s.original(ref)) == 0 && !slices.ContainsFunc(s.items(ref), func(i model.Item) bool {
		return s.lattice.Leq(i.Level, s.level) || i.IsCopy() && s.lattice.Leq(s.level, i.Level)
	})
}

// touching returns the instances that some facts may move in the given ways, in order. It
// leaves out those that are about facts which are neither true, nor supposed, nor among these,
// and those that only a hidden row leads to.
func (s *site) touching(refs []model.Ref, signs circuit.Sign) []ground.Instance {
	var found []ground.Instance
	seen, among := map[ground.Key]bool{}, make(map[model.Ref]bool, len(refs))
	for _, ref := range refs {
		among[ref] = true
	}
	possible := func(t *model.Table, row model.Row) circuit.Bit {
		return circuit.Const(s.DB.True(t, row, s.level) || among[t.Ref(row)] || s.supposed[t.Ref(row)])
	}
	var ref model.Ref
	note := func(i ground.Instance) bool {
		if key := i.Key(); !seen[key] && s.engaged(i, possible) && s.reaches(ref, i) {
			seen[key], found = true, append(found, i.Clone())
		}
		return true
	}
	for _, rule := range s.rules {
		for _, ref = range refs {
			s.fail(s.finder.Touching(rule, s.DB.TableOf(ref), ref.Row, signs, note))
		}
	}
	slices.SortFunc(found, s.compareInstances)
	return found
}

// guarded returns those of some instances that a search must keep true: they hold now,
// and are not waiting for a turn of their own.
func (s *site) guarded(instances []ground.Instance) []ground.Instance {
	defer s.suppose(s.supposed)
	s.suppose(nil)
	return slices.DeleteFunc(instances, func(i ground.Instance) bool { return s.waiting[i.Key()] || !s.holds(i) })
}

// matching returns the rows that fit a pattern and are true in the supposed world, in order.
func (s *site) matching(relation *model.Relation, pattern []model.Value) []model.Row {
	t := s.DB.Table(relation)
	rows := slices.DeleteFunc(t.Matching(pattern), func(row model.Row) bool { return s.world(t, row) == circuit.False })
	slices.SortFunc(rows, func(a, b model.Row) int { return s.DB.CompareRefs(t.Ref(a), t.Ref(b)) })
	return rows
}

// sample returns some rows of a relation that were true here when first asked for.
func (s *site) sample(relation *model.Relation) []model.Row {
	if _, ok := s.samples[relation]; !ok {
		s.samples[relation] = sampleRows(s.DB, s.DB.Table(relation), s.level)
	}
	return s.samples[relation]
}

func (s *site) look(c column) *look {
	if s.looks[c] == nil {
		s.looks[c] = newLook(s.DB, c, s.level, s.sample(c.relation))
	}
	return s.looks[c]
}

// engaged reports whether the atoms that an instance is about are true in a world. Otherwise
// only a hidden row or a discarded one has brought it up, and it holds.
func (s *site) engaged(instance ground.Instance, world ground.World) bool {
	for _, g := range s.guards[instance.Rule] {
		key := make([]model.Value, len(g.places))
		for i, place := range g.places {
			if key[i] = g.atom.Args[place].Value; g.atom.Args[place].Op == model.OpVar {
				key[i] = instance.Binding[slices.Index(instance.Rule.Vars, g.atom.Args[place].Var)]
			}
		}
		if !anyTrue(s.DB.Table(g.atom.Relation), g.places, key, world) {
			return false
		}
	}
	return true
}

// anyTrue reports whether a row with a key in some places is true in a world.
func anyTrue(t *model.Table, places []int, key []model.Value, world ground.World) bool {
	index := t.Index(places, nil)
	row := index.First(key)
	for row != model.NoRow && world(t, row) == circuit.False {
		row = index.Next(row)
	}
	return row != model.NoRow
}
