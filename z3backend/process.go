// Package z3backend implements [mus.Solver] on the z3 program, which it runs as
// a child process and speaks to in SMT-LIB 2.
//
// Counts and sums go to Z3 as they are. A Z3 that dies, gives up or talks
// nonsense gives an error, never a verdict, and one that hangs is killed when
// the context ends.
package z3backend

import (
	"context"
	"errors"

	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/mus"
)

// options make each of many small calls cheaper. Cores are left as they come,
// since package mus shrinks those that it needs.
const options = "(set-option :smt.relevancy 0)\n"

// A Process is one Z3, which serves one solver after another. It and its
// solvers are not safe for concurrent use: give each worker its own.
type Process struct {
	child  *smt.Child // nil after a failure, until a solver needs another
	scoped bool       // whether the child holds a problem, inside a push
	open   *solver
	closed bool
}

// Start runs the z3 on the PATH; if there is none, the error says how to
// install it. Only the start is bound by ctx: the caller must Close the process.
func Start(ctx context.Context) (*Process, error) {
	child, err := smt.Start(ctx)
	if err != nil {
		return nil, err
	}
	return &Process{child: child}, nil
}

// New returns a solver with an empty problem. The one before it must have been
// closed, or else the new one's Solve fails.
//
// A solver stays usable after its context ends or Z3 fails: its next Solve
// starts another Z3 on the same problem.
func (p *Process) New() mus.Solver {
	s := &solver{process: p, problem: smt.Problem{PseudoBoolean: true}}
	if p.open != nil {
		s.err = errors.New("another solver of this z3 process is still open")
	} else {
		p.open = s
	}
	return s
}

// Close ends Z3, and waits until it is gone.
func (p *Process) Close() error {
	p.closed = true
	p.discardChild()
	return nil
}

// enter readies the child for a new problem, and returns the commands that must come first.
func (p *Process) enter(ctx context.Context) (commands string, err error) {
	if p.child == nil {
		p.child, err = smt.Start(ctx)
		if err != nil {
			return "", err
		}
	}
	if p.scoped {
		return "(pop 1)\n(push 1)\n", nil
	}
	p.scoped = true
	return options + "(push 1)\n", nil
}

func (p *Process) discardChild() {
	if p.child != nil {
		p.child.Close()
	}
	p.child, p.scoped = nil, false
}
