package z3backend_test

import (
	"context"
	"fmt"

	"github.com/coverstory/coverstory/mus"
	"github.com/coverstory/coverstory/z3backend"
)

func Example() {
	ctx := context.Background()
	process, err := z3backend.Start(ctx)
	if err != nil {
		fmt.Println(err) // without z3, says how to install it
		return
	}
	defer process.Close()

	s := process.New()
	defer s.Close()
	a, b := s.NewLit(), s.NewLit()
	s.AddClause(a.Not(), b.Not())
	fmt.Println(mus.Shrink(ctx, s, []mus.Lit{a, b}))
}
