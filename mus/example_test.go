package mus_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/mus"
)

// salaries returns a problem of three facts, of which the first conflicts with both others.
func salaries() (mus.Solver, []mus.Lit) {
	s := giniback.New()
	a, b, c := s.NewLit(), s.NewLit(), s.NewLit()
	s.AddClause(a.Not(), b.Not())
	s.AddClause(a.Not(), c.Not())
	return s, []mus.Lit{a, b, c}
}

func ExampleShrink() {
	s := giniback.New()
	defer s.Close()
	a, b, c := s.NewLit(), s.NewLit(), s.NewLit()
	s.AddClause(a.Not(), c.Not())

	conflict, err := mus.Shrink(context.Background(), s, []mus.Lit{a, b, c})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(conflict)
	// Output: [1 3]
}

func ExampleEnumerate() {
	s, facts := salaries() // 1 conflicts with 2, and with 3
	defer s.Close()
	mapSolver := giniback.New()
	defer mapSolver.Close()

	conflicts, complete, err := mus.Enumerate(context.Background(), s, mapSolver, facts, 100)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(conflicts, complete)
	// Output: [[1 2] [1 3]] true
}

func ExampleMinimalCorrection() {
	s, facts := salaries() // 1 conflicts with 2, and with 3
	defer s.Close()

	drop, err := mus.MinimalCorrection(context.Background(), s, facts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(drop)
	// Output: [2 3]
}

func ExampleSmallestCorrection() {
	s, facts := salaries() // 1 conflicts with 2, and with 3
	defer s.Close()

	drop, err := mus.SmallestCorrection(context.Background(), s, [][]mus.Lit{facts})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(drop)
	// Output: [1]
}
