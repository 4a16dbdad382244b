package deduce

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/lazysmt"
	"github.com/coverstory/coverstory/mus"
)

// Bounds on the search for a smallest choice. Past them a choice is good, but unproved.
const (
	maxCores        = 60  // of the hitting set
	maxCoreLiterals = 600 // in all those cores
	maxIdleRounds   = 40  // of rebuilding a choice, in a row, that do not shrink it

	maxNearestSteps = 50_000_000 // for one cheapest filling
)

// A suppression is the cell suppression problem of one group: to hide the fewest rows so
// that each goal holds in some filling. All the rows are blank in the solver's problem,
// and a row stays visible by assuming its pin. Hiding more only adds fillings.
type suppression struct {
	ctx    context.Context
	solver *lazysmt.Solver
	rows   []candidate
	blanks []lazysmt.Target // the true values of the cells that are hidden anyway
	goals  []goal
	effort *int // the steps that may still be spent on a choice that already works
	random *rand.Rand
}

// A candidate is a visible row that can be hidden.
type candidate struct {
	pin   mus.Lit          // its cells have their true values
	cells []lazysmt.Target // those values, where they are numbers
	free  bool             // it is raised anyway, so hiding it costs nothing
}

// A goal is what refutes one claim of a disclosure.
type goal struct {
	lit  mus.Lit
	ways []mus.Lit // the secret's own cell is above its true value, or below it
}

// A choice is a set of hidden rows that is enough, with a filling for each goal.
type choice struct {
	hidden []bool  // by row
	moves  [][]int // by goal: the rows that its filling changes; nil if it has none yet
}

func (s *suppression) cost(c choice) (n int) {
	for i, hidden := range c.hidden {
		if hidden && !s.rows[i].free {
			n++
		}
	}
	return n
}

// start returns the choice that costs nothing, with no fillings.
func (s *suppression) start() choice {
	c := choice{hidden: make([]bool, len(s.rows)), moves: make([][]int, len(s.goals))}
	for i, row := range s.rows {
		c.hidden[i] = row.free
	}
	return c
}

// addGoals adds some goals, unless one is impossible even with every row hidden.
func (s *suppression) addGoals(goals []goal) (possible bool, err error) {
	for _, g := range goals {
		if r, err := s.solver.Refute(s.ctx, []mus.Lit{g.lit}); r.Status != mus.Sat {
			return false, err
		}
	}
	s.goals = append(s.goals, goals...)
	return true, nil
}

// solve returns a good choice, and a cost that no choice is below.
func (s *suppression) solve() (best choice, atLeast int, err error) {
	cores, err := s.disjointCores()
	if err != nil {
		return best, 0, err
	}
	best = s.start()
	if err := s.complete(best); err != nil {
		return best, 0, err
	}
	best, atLeast, err = s.hitCores(best, cores)
	for idle := 0; err == nil && s.cost(best) > atLeast && idle < maxIdleRounds && *s.effort > 0; idle++ {
		next := s.ruin(best)
		err = s.complete(next)
		if s.cost(next) < s.cost(best) {
			idle = 0
		}
		if s.cost(next) <= s.cost(best) && err == nil {
			best = next
		}
	}
	return best, atLeast, err
}

// ask looks for a filling of a goal that changes only hidden rows, and notes it in the
// choice. If there is none it returns visible rows of which one must be hidden.
func (s *suppression) ask(c choice, g int) (core []int, err error) {
	assume := []mus.Lit{s.goals[g].lit}
	for i, row := range s.rows {
		if !c.hidden[i] {
			assume = append(assume, row.pin)
		}
	}
	r, err := s.solver.Solve(s.ctx, assume)
	*s.effort -= s.solver.Spent()
	if r.Status == mus.Sat {
		s.note(c, r.Assignment)
	}
	if r.Status != mus.Unsat {
		return nil, err
	}
	blamed := slices.Sorted(slices.Values(r.Core))
	for i, row := range s.rows {
		if _, found := slices.BinarySearch(blamed, row.pin); found && !c.hidden[i] {
			core = append(core, i)
		}
	}
	if core == nil {
		return nil, errUnconfirmed
	}
	return core, nil
}

// note hides the rows that a filling changes, and gives it to the goals that it serves
// and that lack one.
func (s *suppression) note(c choice, filling mus.Assignment) {
	moves := []int{}
	for i, row := range s.rows {
		if !filling.Holds(row.pin) {
			moves, c.hidden[i] = append(moves, i), true
		}
	}
	for g, goal := range s.goals {
		if c.moves[g] == nil && filling.Holds(goal.lit) {
			c.moves[g] = moves
		}
	}
}

// disjointCores returns sets of rows that have no row in common, and of each of which one
// must be hidden.
func (s *suppression) disjointCores() (cores [][]int, err error) {
	c := s.start()
	for g := range s.goals {
		more, err := s.hideCores(c, g)
		if err != nil {
			return nil, err
		}
		cores = append(cores, more...)
	}
	return cores, nil
}

// hideCores hides whole cores until a goal has a filling, and returns them.
func (s *suppression) hideCores(c choice, g int) (cores [][]int, err error) {
	for c.moves[g] == nil && err == nil {
		var core []int
		core, err = s.ask(c, g)
		for _, i := range core {
			c.hidden[i] = true
		}
		if core != nil {
			cores = append(cores, core)
		}
	}
	return cores, err
}

// complete adds the cheapest filling for each goal that lacks one, in turn, and then
// shows again whichever rows can be done without.
func (s *suppression) complete(c choice) error {
	for _, g := range s.random.Perm(len(s.goals)) {
		if c.moves[g] != nil {
			continue
		}
		filling, err := s.cheapestFilling(c, g)
		if err != nil {
			return err
		}
		if filling != nil {
			s.note(c, filling)
		}
		if _, err := s.hideCores(c, g); err != nil {
			return err
		}
	}
	for _, i := range s.random.Perm(len(s.rows)) {
		if c.hidden[i] {
			if err := s.tryToShow(c, i); err != nil {
				return err
			}
		}
	}
	return nil
}

// cheapestFilling returns a filling for a goal that changes few of the visible rows,
// or nil if that takes too long.
func (s *suppression) cheapestFilling(c choice, g int) (best mus.Assignment, err error) {
	// Weights that all differ a little keep the simplex from stalling on ties.
	const ofHidden, ofVisible = 0.001, 1
	var targets []lazysmt.Target
	aim := func(cells []lazysmt.Target, weight float64) {
		for _, t := range cells {
			t.Weight = weight * (1 + s.random.Float64()/8)
			targets = append(targets, t)
		}
	}
	aim(s.blanks, ofHidden)
	for i, row := range s.rows {
		if c.hidden[i] {
			aim(row.cells, ofHidden)
		} else {
			aim(row.cells, ofVisible)
		}
	}
	goal, fewest := s.goals[g], len(s.rows)+1
	for _, way := range append(slices.Clip(goal.ways), goal.lit) {
		if best != nil && (fewest <= 1 || way == goal.lit) {
			break
		}
		r, err := s.solver.Nearest(s.ctx, []mus.Lit{goal.lit, way}, targets, maxNearestSteps)
		*s.effort -= s.solver.Spent()
		if err != nil {
			return nil, err
		}
		if r.Status != mus.Sat {
			continue
		}
		changed := 0
		for i, row := range s.rows {
			if !c.hidden[i] && !r.Assignment.Holds(row.pin) {
				changed++
			}
		}
		if changed < fewest {
			best, fewest = r.Assignment, changed
		}
	}
	return best, nil
}

// without returns a copy of a choice in which some rows are visible, less the fillings that
// change them.
func (c choice) without(rows ...int) choice {
	c = choice{slices.Clone(c.hidden), slices.Clone(c.moves)}
	for _, i := range rows {
		c.hidden[i] = false
	}
	for g, moves := range c.moves {
		if slices.ContainsFunc(moves, func(i int) bool { return !c.hidden[i] }) {
			c.moves[g] = nil
		}
	}
	return c
}

// firstCore gives each goal of a choice a filling, or returns the core of one that has none.
func (s *suppression) firstCore(c choice) (core []int, err error) {
	for g := 0; g < len(s.goals) && core == nil && err == nil; g++ {
		if c.moves[g] == nil {
			core, err = s.ask(c, g)
		}
	}
	return core, err
}

// tryToShow makes a row visible, if the others are enough.
func (s *suppression) tryToShow(c choice, row int) error {
	trial := c.without(row)
	core, err := s.firstCore(trial)
	if core == nil && err == nil {
		copy(c.hidden, trial.hidden)
		copy(c.moves, trial.moves)
	}
	return err
}

// ruin returns a choice less a few of its rows, for complete to rebuild in another way.
func (s *suppression) ruin(c choice) choice {
	var hidden []int
	for _, i := range s.random.Perm(len(s.rows)) {
		if c.hidden[i] {
			hidden = append(hidden, i)
		}
	}
	return c.without(hidden[:1+s.random.IntN(1+len(hidden)/4)]...)
}

// hitCores tries a smallest set of rows that meets every core, and adds a core for as long as
// that is not enough (Moreno-Centeno and Karp, 2013). Its size bounds every choice from below.
func (s *suppression) hitCores(best choice, cores [][]int) (_ choice, atLeast int, err error) {
	atLeast = len(cores)
	for atLeast < s.cost(best) && len(cores) <= maxCores && len(slices.Concat(cores...)) <= maxCoreLiterals && *s.effort > 0 {
		c := s.start()
		if err := s.hit(c, cores); err != nil {
			return best, 0, err
		}
		atLeast = s.cost(c)
		core, err := s.firstCore(c)
		if err != nil {
			return best, 0, err
		}
		if core == nil {
			return c, atLeast, s.complete(c)
		}
		cores = append(cores, core)
	}
	return best, atLeast, nil
}

// hit hides a smallest set of rows that has one of each core.
func (s *suppression) hit(c choice, cores [][]int) error {
	solver := giniback.New()
	rows := slices.Compact(slices.Sorted(slices.Values(slices.Concat(cores...))))
	stays := map[int]mus.Lit{}
	var selectors []mus.Lit
	for _, i := range rows {
		stays[i] = solver.NewLit()
		selectors = append(selectors, stays[i])
	}
	for _, core := range cores {
		var clause []mus.Lit
		for _, i := range core {
			clause = append(clause, stays[i].Not())
		}
		solver.AddClause(clause...)
	}
	dropped, err := mus.SmallestCorrection(s.ctx, solver, [][]mus.Lit{selectors})
	for _, i := range rows {
		c.hidden[i] = slices.Contains(dropped, stays[i])
	}
	return errors.Join(err, solver.Close())
}
