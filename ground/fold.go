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

// AppendFailure is append, but doubles a list that is full. The small steps of append would
// leave four times its size to the collector, on the way to a limit.
func AppendFailure(failures []Failure, f Failure) []Failure {
	if len(failures) == cap(failures) {
		failures = slices.Grow(failures, len(failures))
	}
	return append(failures, f)
}

const (
	unitsPerJob     = 1 << 13
	leastRowsPerJob = 64
)

// Failures checks some rules at every label at once. The same database always
// yields the same order.
func (g *Grounder) Failures(ctx context.Context, rules []*Rule) ([]Failure, error) {
	s := &fullSearch{g: g, ctx: ctx, searches: make([]ruleSearch, len(rules)), folders: make([]*Folder, parallel.Workers())}
	if err := s.prepare(rules); err != nil {
		return nil, err
	}
	type job struct {
		search   *ruleSearch
		from, to int
	}
	var jobs []job
	for i := range s.searches {
		p := &s.searches[i]
		for from := 0; from < p.units.count; from += p.stride() {
			jobs = append(jobs, job{p, from, min(p.units.count, from+p.stride())})
		}
	}
	found := make([][]Failure, len(jobs))
	err := parallel.For(len(jobs), func(worker, i int) (err error) {
		found[i], err = s.folder(worker).fold(jobs[i].search, jobs[i].from, jobs[i].to)
		return err
	})
	if err != nil {
		return nil, err
	}
	return slices.Concat(found...), nil
}

// A fullSearch is one call of Failures.
type fullSearch struct {
	g        *Grounder
	ctx      context.Context
	searches []ruleSearch
	folders  []*Folder
	labels   []model.Label // one for each bit, if the whole database has so few
	masks    [][]truth
}

// A ruleSearch is the search for one rule's failures.
type ruleSearch struct {
	units        workUnits
	rule         *Rule
	steps, found atomic.Int64
}

// stride gives a short first table, whose rows may each reach many others, enough
// jobs for all cores.
func (p *ruleSearch) stride() int {
	least := leastRowsPerJob
	if p.units.large {
		least = 1
	}
	return min(unitsPerJob, max(least, p.units.count/16))
}

// prepare builds the indexes and the masks side by side.
func (s *fullSearch) prepare(rules []*Rule) error {
	tables := s.chooseBits(rules)
	return parallel.For(len(rules)+len(tables), func(_, i int) error {
		if i >= len(rules) {
			t := tables[i-len(rules)]
			s.masks[t.Relation.Number] = (&labelBits{lattice: s.g.db.Lattice, labels: s.labels}).masksOf(t)
			return s.ctx.Err()
		}
		p := &s.searches[i]
		p.rule = rules[i]
		ev := s.g.newEvaluator(s.ctx)
		ev.beginRule(p.rule)
		if ev.err != nil {
			return ev.err
		}
		plan, err := p.rule.search()
		if err != nil {
			return err
		}
		p.units = plan.split(ev)
		return ev.err
	})
}

// chooseBits sees whether one set of label bits serves the whole database, and if so
// returns the tables that need masks.
func (s *fullSearch) chooseBits(rules []*Rule) (tables []*model.Table) {
	lattice := s.g.db.Lattice
	var labels []model.Label
	ok := lattice.CountBelow(lattice.Top()).Cmp(big.NewInt(mostBits)) <= 0
	if ok {
		labels = lattice.Generators()
	} else {
		labels, ok = s.g.db.LabelsInUse(mostBits)
	}
	if ok {
		labels, ok = lattice.Closure(labels, mostBits)
	}
	if !ok {
		return nil
	}
	s.labels, s.masks = labels, make([][]truth, len(s.g.db.Relations))
	for _, r := range rules {
		for _, relation := range r.stored {
			if t := s.g.db.Table(relation); !slices.Contains(tables, t) {
				tables = append(tables, t)
			}
		}
	}
	return tables
}

func (s *fullSearch) folder(worker int) *Folder {
	if s.folders[worker] == nil {
		f := s.g.Folder(s.ctx)
		if s.masks != nil {
			f.bits.labels, f.ev.masks, f.ev.bits = s.labels, s.masks, nil
		}
		s.folders[worker] = f
	}
	return s.folders[worker]
}

// A Folder finds the lowest labels at which instances are false, by bit masks. It
// serves one goroutine, until the database changes.
type Folder struct {
	ev     *evaluator
	bits   *labelBits
	rule   *Rule
	marks  []model.Mark // of the rule
	base   int          // how many bits its marks need; 0 for too many
	finder *Finder
}

// Folder returns a new folder.
func (g *Grounder) Folder(ctx context.Context) *Folder {
	f := &Folder{ev: g.newEvaluator(ctx)}
	f.bits = &labelBits{lattice: g.db.Lattice, labels: append(make([]model.Label, 0, mostBits), g.db.Lattice.Bottom())}
	f.ev.bits, f.ev.world = f.bits, f.bits.fact
	return f
}

func (f *Folder) switchRule(r *Rule) {
	f.ev.beginRule(r)
	if f.rule == r {
		return
	}
	f.rule, f.marks = r, f.ev.g.db.MarksOf(r.Constraint)
	if f.ev.bits != nil {
		f.bits.restart(1)
		f.bits.stands(f.marks)
	}
	f.base = f.bits.count()
	if f.bits.full {
		f.base = 0
	}
}

// runUntilStable runs work, with the labels at which the rule applies, until it meets no
// further label. It reports whether they all fitted.
func (f *Folder) runUntilStable(work func(applies truth)) bool {
	if f.base == 0 {
		return false
	}
	f.bits.restart(f.base)
	for {
		f.bits.grown = false
		if applies := f.bits.stands(f.marks); applies != circuit.False {
			work(applies)
		}
		if !f.bits.grown || f.bits.full {
			return !f.bits.full
		}
	}
}

// Lowest returns the lowest labels at which an instance is false and its
// constraint applies. It has not decided when the instance touches too many labels.
func (f *Folder) Lowest(instance Instance) (lowest []model.Label, decided bool, err error) {
	f.switchRule(instance.Rule)
	body, err := instance.Rule.body()
	if err != nil {
		return nil, false, err
	}
	copy(f.ev.env, instance.Binding)
	fails := circuit.False
	fitted := f.runUntilStable(func(applies truth) { fails = applies &^ body.truth(f.ev, applies) })
	if !fitted || f.ev.err != nil {
		return nil, false, f.ev.err
	}
	return f.bits.lowest(fails), true, nil
}

// fold runs some units of a ruleSearch.
func (f *Folder) fold(p *ruleSearch, from, to int) ([]Failure, error) {
	ev := f.ev
	f.switchRule(p.rule)
	ev.budget = &p.steps
	var found []Failure
	keep := func(binding []model.Value, lowest []model.Label) bool {
		found = AppendFailure(found, Failure{Instance{p.rule, slices.Clone(binding)}, lowest})
		held := int(p.found.Add(1))
		if held-ev.facts > ev.g.limits.Of(limit.Findings) {
			ev.fail(ev.g.limits.Exceeded(limit.Findings, ev.place))
		}
		return ev.err != nil
	}
	ev.emit = func(guard truth) bool {
		return ev.bits.sound() && keep(ev.env[:len(p.rule.Vars)], f.bits.lowest(guard))
	}
	if ev.bits == nil {
		applies := f.bits.stands(f.marks)
		for from, to := range p.units.batches(ev, from, to) {
			for i := from; i < to; i++ {
				if applies == circuit.False || p.units.run(ev, i, applies) {
					return found, ev.err
				}
			}
		}
		return found, ev.err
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
		p.units.run(ev, unit, applies)
	}
	for from, to := range p.units.batches(ev, from, to) {
		for unit = from; unit < to && ev.err == nil; unit++ {
			if p.units.idle != nil && p.units.idle(unit) {
				continue
			}
			before = len(found)
			fitted := f.runUntilStable(work)
			if !fitted {
				forget()
				f.foldEachInstance(p, unit, keep)
				ev.budget = &p.steps
			}
		}
	}
	return found, ev.err
}

// foldEachInstance takes a unit that touches too many labels instance by instance, since
// each may load few.
func (f *Folder) foldEachInstance(p *ruleSearch, unit int, keep func([]model.Value, []model.Label) bool) {
	if f.finder == nil {
		f.finder = f.ev.g.Finder(f.ev.ctx)
	}
	lister := f.finder.ev
	f.finder.begin(p.rule, func(instance Instance) bool {
		lowest, decided, err := f.Lowest(instance)
		f.ev.fail(err)
		return err == nil && (decided && lowest == nil || !keep(instance.Binding, lowest))
	})
	lister.budget = &p.steps
	p.units.run(lister, unit, circuit.True)
	f.ev.fail(lister.err)
}
