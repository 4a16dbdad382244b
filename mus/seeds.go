package mus

import (
	"context"
	"math/rand/v2"
	"slices"
)

// shuffles is how many orders a seedMap tries before it turns to its solver.
const shuffles = 16

// A seedMap hands out seeds: maximal sets of selectors, given by their places,
// that contain no known MUS and are not known to be satisfiable.
//
// A seed is the one that keeps the earliest selectors of the present order, so
// it owes nothing to the solver. Once a seed is satisfiable the order is
// shuffled, in a fixed sequence: its neighbours would seldom hold a new MUS.
type seedMap struct {
	solver      Solver
	inSeed      []Lit // the solver's variable for each selector
	order       []int
	random      *rand.PCG
	sizes       []int   // of each known MUS
	memberOf    [][]int // the known MUSes that each selector is in
	satisfiable map[string]bool
}

func newSeedMap(solver Solver, selectors int) *seedMap {
	m := &seedMap{solver: solver, random: rand.NewPCG(1, 1), memberOf: make([][]int, selectors), satisfiable: map[string]bool{}}
	for i := range selectors {
		m.inSeed, m.order = append(m.inSeed, solver.NewLit()), append(m.order, i)
	}
	return m
}

// next returns a seed in the present order, or ErrUnsatisfiable if none is left.
func (m *seedMap) next(ctx context.Context) ([]int, error) {
	for range shuffles {
		seed := m.greedy()
		if !m.satisfiable[m.key(seed)] {
			return seed, nil
		}
		m.shuffle()
	}
	witness, err := keepInTurn(ctx, m.solver, nil, pick(m.inSeed, m.order))
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(m.order), func(i int) bool { return !witness.Holds(m.inSeed[i]) }), nil
}

// greedy keeps each selector in turn that completes no known MUS.
func (m *seedMap) greedy() []int {
	var seed []int
	missing := slices.Clone(m.sizes)
	for _, i := range m.order {
		if slices.ContainsFunc(m.memberOf[i], func(set int) bool { return missing[set] == 1 }) {
			continue
		}
		seed = append(seed, i)
		for _, set := range m.memberOf[i] {
			missing[set]--
		}
	}
	return seed
}

// shuffle draws straight from the generator, whose output is the same in every release of Go.
func (m *seedMap) shuffle() {
	for i := range m.order {
		j := m.random.Uint64() % uint64(i+1)
		m.order[i], m.order[j] = m.order[j], m.order[i]
	}
}

// blockSupersets records a MUS that is not empty.
func (m *seedMap) blockSupersets(set []int) {
	clause := make([]Lit, len(set))
	for n, i := range set {
		clause[n] = m.inSeed[i].Not()
		m.memberOf[i] = append(m.memberOf[i], len(m.sizes))
	}
	m.sizes = append(m.sizes, len(set))
	m.solver.AddClause(clause...)
}

// blockSubsets records that a seed is satisfiable.
func (m *seedMap) blockSubsets(seed []int) {
	m.satisfiable[m.key(seed)] = true
	outside := slices.Clone(m.inSeed)
	for _, i := range seed {
		outside[i] = 0
	}
	m.solver.AddClause(slices.DeleteFunc(outside, func(l Lit) bool { return l == 0 })...)
}

func (m *seedMap) key(seed []int) string {
	bits := make([]byte, (len(m.order)+7)/8)
	for _, i := range seed {
		bits[i/8] |= 1 << (i % 8)
	}
	return string(bits)
}
