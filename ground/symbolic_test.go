package ground_test

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/trial"
	"github.com/coverstory/coverstory/mus"
)

// A disguise is a database of which some facts stand only as unknown rows.
type disguise struct {
	db       *model.Database
	unknowns *ground.Unknowns
	gates    *circuit.Circuit
	stored   map[model.Ref]bool
	exists   map[model.Ref]circuit.Bit
	present  map[model.Ref]bool
	cells    []model.Value
	truths   []model.Value // of the cells
	world    trial.World   // what it all comes to
}

func newDisguise(w *trial.Writer, db *model.Database) *disguise {
	d := &disguise{
		db: db, unknowns: ground.NewUnknowns(db.Schema), gates: circuit.New(), world: trial.World{Schema: db.Schema},
		stored: map[model.Ref]bool{}, exists: map[model.Ref]circuit.Bit{}, present: map[model.Ref]bool{},
	}
	for _, r := range db.Relations {
		for row := range model.Row(db.Table(r).Len()) {
			fact, stored := db.Table(r).Fact(row), w.Rand.IntN(2) == 0
			d.stored[db.Table(r).Ref(row)] = stored
			present := stored
			for w.Rand.IntN(3) == 0 { // perhaps several rows that turn out to be one
				present = d.add(w, fact) || present
			}
			if present {
				d.world.Facts = append(d.world.Facts, fact)
			}
		}
	}
	return d
}

func (d *disguise) add(w *trial.Writer, fact model.Fact) (present bool) {
	pattern := model.Fact{Relation: fact.Relation, Values: slices.Clone(fact.Values)}
	for i := range pattern.Values {
		if w.Rand.IntN(2) == 0 {
			pattern.Values[i] = model.Wildcard
		}
	}
	ref := d.unknowns.Add(pattern)
	for i, v := range d.unknowns.TableOf(ref).Fact(ref.Row).Values {
		if v.IsUnknown() {
			d.cells, d.truths = append(d.cells, v), append(d.truths, fact.Values[i])
		}
	}
	d.exists[ref], d.present[ref] = circuit.True, true
	if w.Rand.IntN(2) == 0 {
		d.exists[ref], d.present[ref] = d.gates.Input(len(d.exists)), w.Rand.IntN(2) == 0
	}
	return d.present[ref]
}

func (d *disguise) truth(t *model.Table, row model.Row) circuit.Bit {
	if d.unknowns.Owns(t) {
		return d.exists[t.Ref(row)]
	}
	return circuit.Const(d.stored[t.Ref(row)])
}

// failures returns two gates that say that a rule is broken: one from the whole search, and
// one from the instances that the unknown rows touch or the stored rows have.
func (d *disguise) failures(t *rapid.T, g *ground.Grounder, s *ground.Symbolic, rule *ground.Rule) ([2]circuit.Bit, error) {
	var searched, built []circuit.Bit
	var instances []ground.Instance
	note := func(i ground.Instance) bool {
		instances = append(instances, i.Clone())
		return true
	}
	err := s.All(rule, func(_ ground.Instance, fails circuit.Bit) bool {
		searched = append(searched, fails)
		return true
	})
	for ref := range d.exists {
		err = errors.Join(err, s.Touching(rule, d.unknowns.TableOf(ref), ref.Row, note))
	}
	plain := g.Builder(t.Context(), circuit.New(), func(t *model.Table, row model.Row) circuit.Bit { return d.truth(t, row) })
	err = errors.Join(err, g.Finder(t.Context()).All(rule, func(i ground.Instance) bool {
		holds, err := plain.Build(i)
		return err == nil && (holds == circuit.True || note(i))
	}))
	for _, i := range instances {
		holds, failed := s.Build(i)
		built, err = append(built, ^holds), errors.Join(err, failed)
	}
	return [2]circuit.Bit{d.gates.Or(searched...), d.gates.Or(built...)}, err
}

func TestUnknownsAgreeWithNaiveOnceTheyAreFilledIn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small[:1]).WithAllForms()
		spec := w.Spec(6)
		d := newDisguise(w, spec.Load(t))
		g := ground.New(d.db, nil)
		if w.Rand.IntN(2) == 0 {
			g.ExpectSkew()
		}
		for _, rule := range g.Rules() {
			s := g.Symbolic(t.Context(), d.gates, d.unknowns, d.truth)
			failures, err := d.failures(t, g, s, rule)
			if errors.Is(err, ground.ErrNonlinear) || errors.Is(err, ground.ErrUnsupported) {
				continue
			}
			solver, _ := solve.NewPool(solve.Gini).OpenArith(t.Context(), nil, nil) // only Z3 can fail to open
			encoder := encode.NewArithmetic(solver, d.gates)
			lits := [2]mus.Lit{encoder.Lit(failures[0]), encoder.Lit(failures[1])}
			encoder.Require(d.gates.And(s.Axioms()...))
			for i, cell := range d.cells {
				encoder.Require(s.Compare(model.OpEq, cell, d.truths[i]))
			}
			for ref, exists := range d.exists {
				encoder.Require(exists ^ circuit.Const(!d.present[ref]))
			}
			encoder.Require(d.gates.And(s.Axioms()...))
			solution, failed := solver.Solve(t.Context(), nil)
			if err != nil || failed != nil || solution.Status != mus.Sat {
				t.Fatalf("%s\n%s: %v, %v, status %v", spec.YAML(), rule.Name, err, failed, solution.Status)
			}
			want := len(d.world.Solutions(rule.Vars, rule.Body, false)) > 0
			for way, lit := range lits {
				if got := solution.Assignment.Holds(lit); got != want {
					t.Fatalf("%s\n%s, way %d: broken is %v, want %v", spec.YAML(), rule.Name, way, got, want)
				}
			}
			for i, cell := range d.cells {
				if got, exact := s.Value(cell, encoder.Point(solver, solution)); got != d.truths[i] || !exact {
					t.Fatalf("%s\nread %s, want %s", spec.YAML(), d.db.Values.Show(got), d.db.Values.Show(d.truths[i]))
				}
			}
		}
	})
}
