package smt

import (
	"context"
	"errors"
	"strings"
)

// ErrUnknown says that z3 gave up.
var ErrUnknown = errors.New(`z3 answered "unknown": it could not decide the problem`)

// Check sends commands that end in check-sat or check-sat-assuming, and
// reports whether the answer is sat. Any answer but that or unsat is an error.
func (c *Child) Check(ctx context.Context, commands string) (sat bool, err error) {
	reply, err := c.Ask(ctx, commands)
	switch {
	case err != nil:
		return false, err
	case reply.Atom == "unknown":
		return false, c.fail(ErrUnknown)
	case reply.Atom != "sat" && reply.Atom != "unsat":
		return false, c.fail(unexpected(reply, "sat or unsat"))
	}
	return reply.Atom == "sat", nil
}

// Values returns the value of each named constant, after sat.
func (c *Child) Values(ctx context.Context, names []string) ([]Expr, error) {
	if len(names) == 0 {
		return nil, nil
	}
	reply, err := c.Ask(ctx, "(get-value ("+strings.Join(names, " ")+"))")
	if err != nil {
		return nil, err
	}
	if len(reply.List) != len(names) {
		return nil, c.fail(unexpected(reply, "a value for each name"))
	}
	values := make([]Expr, len(names))
	for i, pair := range reply.List {
		var ok bool
		values[i], ok = pair.Applied(names[i])
		if !ok {
			return nil, c.fail(unexpected(pair, "the value of "+names[i]))
		}
	}
	return values, nil
}

// Core returns the assumptions that z3 blames, after unsat.
func (c *Child) Core(ctx context.Context) ([]Expr, error) {
	reply, err := c.Ask(ctx, "(get-unsat-core)")
	if err == nil && reply.Atom != "" {
		return nil, c.fail(unexpected(reply, "an unsat core"))
	}
	return reply.List, err
}
