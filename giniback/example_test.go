package giniback_test

import (
	"context"
	"fmt"
	"log"
	"math/big"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/mus"
)

func Example() {
	s := giniback.New()
	defer s.Close()
	rent, car := s.NewLit(), s.NewLit()
	costs := []mus.Term{{Lit: rent, Weight: big.NewInt(700)}, {Lit: car, Weight: big.NewInt(400)}}
	overBudget := s.AtLeast(costs, big.NewInt(1001))
	s.AddClause(overBudget.Not())

	r, err := s.Solve(context.Background(), []mus.Lit{rent})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Status == mus.Sat, r.Assignment.Holds(car))
	// Output: true false
}
