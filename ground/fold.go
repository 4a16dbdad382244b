package ground

import (
	"context"
	"math/big"
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// A Failure is an instance that is false at some label where its constraint applies.
type Failure struct {
	Instance
	// Lowest holds the lowest such labels. When it is nil, the instance touches too
	// many labels to fold, and may yet hold everywhere: a solver must say.
	Lowest []model.Label
}

// Roomy doubles a list of failures that is full. The small steps of append would leave
// four times its size to the collector, on the way to a limit.
func Roomy(failures []Failure) []Failure {
	if len(failures) < cap(failures) {
		return failures
	}
	return slices.Grow(failures, len(failures))
}

const unitsPerJob = 1 << 13

// Failures checks some rules at every label at once. The same database always
// yields the same order.
func (g *Grounder) Failures(ctx context.Context, rules []*Rule) ([]Failure, error) {
	s := &survey{Grounder: g, ctx: ctx, passes: make([]pass, len(rules)), folders: make([]*Folder, parallel.Workers())}
	if err := s.prepare(rules); err != nil {
		return nil, err
	}
	type job struct {
		pass     *pass
		from, to int
	}
	var jobs []job
	for i := range s.passes {
		p := &s.passes[i]
		for from := 0; from < p.count; from += p.stride() {
			jobs = append(jobs, job{p, from, min(p.count, from+p.stride())})
		}
	}
	found := make([][]Failure, len(jobs))
	err := parallel.For(len(jobs), func(worker, i int) (err error) {
		found[i], err = s.folder(worker).fold(jobs[i].pass, jobs[i].from, jobs[i].to)
		return err
	})
	if err != nil {
		return nil, err
	}
	return slices.Concat(found...), nil
}

// A survey is one call of Failures.
type survey struct {
	*Grounder
	ctx     context.Context
	passes  []pass
	folders []*Folder
	labels  []model.Label // lanes for the whole database, if it has so few
	masks   [][]truth
}

// A pass is the search for one rule's failures.
type pass struct {
	units
	rule         *Rule
	steps, found atomic.Int64
}

// stride gives a short first table, whose rows may each reach many others, enough
// jobs for all cores.
func (p *pass) stride() int { return min(unitsPerJob, max(64, p.count/16)) }

// prepare builds the indexes and the masks side by side.
func (s *survey) prepare(rules []*Rule) error {
	tables := s.chooseLanes(rules)
	return parallel.For(len(rules)+len(tables), func(_, i int) error {
		if i >= len(rules) {
			t := tables[i-len(rules)]
			s.masks[t.Relation.Number] = (&lanes{lattice: s.db.Lattice, labels: s.labels}).masksOf(t)
			return s.ctx.Err()
		}
		p := &s.passes[i]
		p.rule = rules[i]
		m := s.newMachine(s.ctx)
		m.beginRule(p.rule)
		if m.err != nil {
			return m.err
		}
		plan, err := p.rule.search()
		if err != nil {
			return err
		}
		p.units = plan.split(m)
		return m.err
	})
}

// chooseLanes sees whether one set of lanes serves the whole database, and if so
// returns the tables that need masks.
func (s *survey) chooseLanes(rules []*Rule) (tables []*model.Table) {
	lattice := s.db.Lattice
	var labels []model.Label
	ok := lattice.CountBelow(lattice.Top()).Cmp(big.NewInt(mostLanes)) <= 0
	if ok {
		labels = lattice.Generators()
	} else {
		labels, ok = s.db.LabelsInUse(mostLanes)
	}
	if ok {
		labels, ok = lattice.Closure(labels, mostLanes)
	}
	if !ok {
		return nil
	}
	s.labels, s.masks = labels, make([][]truth, len(s.db.Relations))
	for _, r := range rules {
		for _, relation := range r.stored {
			if t := s.db.Table(relation); !slices.Contains(tables, t) {
				tables = append(tables, t)
			}
		}
	}
	return tables
}

func (s *survey) folder(worker int) *Folder {
	if s.folders[worker] == nil {
		f := s.Folder(s.ctx)
		if s.masks != nil {
			f.lanes.labels, f.m.masks, f.m.lanes = s.labels, s.masks, nil
		}
		s.folders[worker] = f
	}
	return s.folders[worker]
}

// A Folder finds the lowest labels at which instances are false, by bit masks. It
// serves one goroutine, until the database changes.
type Folder struct {
	m      *machine
	lanes  *lanes
	rule   *Rule
	marks  []model.Mark // of the rule
	base   int          // how many lanes its marks need; 0 for too many
	finder *Finder
}

// Folder returns a new folder.
func (g *Grounder) Folder(ctx context.Context) *Folder {
	f := &Folder{m: g.newMachine(ctx)}
	f.lanes = &lanes{lattice: g.db.Lattice, labels: append(make([]model.Label, 0, mostLanes), g.db.Lattice.Bottom())}
	f.m.lanes, f.m.world = f.lanes, f.lanes.fact
	return f
}

func (f *Folder) turnTo(r *Rule) {
	f.m.beginRule(r)
	if f.rule == r {
		return
	}
	f.rule, f.marks = r, f.m.db.MarksOf(r.Constraint)
	if f.m.lanes != nil {
		f.lanes.restart(1)
		f.lanes.stands(f.marks)
	}
	if f.base = f.lanes.count(); f.lanes.full {
		f.base = 0
	}
}

// settle runs work, with the lanes at which the rule applies, until the lanes stop
// growing. It reports whether they all fitted.
func (f *Folder) settle(work func(applies truth)) bool {
	if f.base == 0 {
		return false
	}
	f.lanes.restart(f.base)
	for {
		f.lanes.grown = false
		if applies := f.lanes.stands(f.marks); applies != circuit.False {
			work(applies)
		}
		if !f.lanes.grown || f.lanes.full {
			return !f.lanes.full
		}
	}
}

// Lowest returns the lowest labels at which an instance is false and its
// constraint applies. It has not decided when the instance touches too many labels.
func (f *Folder) Lowest(instance Instance) (lowest []model.Label, decided bool, err error) {
	f.turnTo(instance.Rule)
	body, err := instance.Rule.body()
	if err != nil {
		return nil, false, err
	}
	copy(f.m.env, instance.Binding)
	fails := circuit.False
	if !f.settle(func(applies truth) { fails = applies &^ body.truth(f.m, applies) }) || f.m.err != nil {
		return nil, false, f.m.err
	}
	return f.lanes.lowest(fails), true, nil
}

// fold runs some units of a pass.
func (f *Folder) fold(p *pass, from, to int) ([]Failure, error) {
	m := f.m
	f.turnTo(p.rule)
	m.budget = &p.steps
	var found []Failure
	keep := func(binding []model.Value, lowest []model.Label) bool {
		found = append(Roomy(found), Failure{Instance{p.rule, slices.Clone(binding)}, lowest})
		if int(p.found.Add(1))-m.facts > m.limits.Of(limit.Findings) {
			m.fail(m.limits.Exceeded(limit.Findings, m.place))
		}
		return m.err != nil
	}
	m.emit = func(guard truth) bool {
		return m.lanes.sound() && keep(m.env[:len(p.rule.Vars)], f.lanes.lowest(guard))
	}
	if m.lanes == nil {
		applies := f.lanes.stands(f.marks)
		for from, to := range p.batches(m, from, to) {
			for i := from; i < to; i++ {
				if applies == circuit.False || p.run(m, i, applies) {
					return found, m.err
				}
			}
		}
		return found, m.err
	}
	var unit, before int
	forget := func() {
		if len(found) > before {
			p.found.Add(int64(before - len(found)))
			found = found[:before]
		}
	}
	work := func(applies truth) {
		forget()
		p.run(m, unit, applies)
	}
	for from, to := range p.batches(m, from, to) {
		for unit = from; unit < to && m.err == nil; unit++ {
			if p.idle != nil && p.idle(unit) {
				continue
			}
			if before = len(found); !f.settle(work) {
				forget()
				f.foldApart(p, unit, keep)
				m.budget = &p.steps
			}
		}
	}
	return found, m.err
}

// foldApart takes a unit that touches too many labels instance by instance, since
// each may touch few.
func (f *Folder) foldApart(p *pass, unit int, keep func([]model.Value, []model.Label) bool) {
	if f.finder == nil {
		f.finder = f.m.Finder(f.m.ctx)
	}
	blind := f.finder.m
	f.finder.begin(p.rule, func(instance Instance) bool {
		lowest, decided, err := f.Lowest(instance)
		f.m.fail(err)
		return err == nil && (decided && lowest == nil || !keep(instance.Binding, lowest))
	})
	blind.budget = &p.steps
	p.run(blind, unit, circuit.True)
	f.m.fail(blind.err)
}
