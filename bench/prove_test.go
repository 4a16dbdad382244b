package bench

import (
	"context"
	"errors"
	"flag"
	"sort"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// shipping is a secure policy of 12 relations and 30 constraints.
const shipping = "testdata/shipping.yaml"

var proofTime = flag.Duration("proof-time", time.Minute, "the time for one proof in BenchmarkLargestProof")

// BenchmarkProof reports a proof at 3 rows, in checks of a small spec. Both are whole
// processes. The goal is at most 100.
func BenchmarkProof(b *testing.B) {
	binary, small := build(b), generate(b, tiny())
	for b.Loop() {
		b.ReportMetric(float64(fastest(b, 10, binary, "prove", shipping))/float64(fastest(b, 50, binary, "check", small)), "checks/proof")
	}
}

// BenchmarkLargestProof reports the largest bound at which each solver ends a proof in time.
// It takes about six times -proof-time for each.
func BenchmarkLargestProof(b *testing.B) {
	const mostRows = 48
	for _, solver := range []engine.SolverName{engine.Gini, engine.Z3} {
		b.Run(string(solver), func(b *testing.B) {
			if err := engine.Available(solver); err != nil {
				b.Skip(err)
			}
			for b.Loop() {
				b.ReportMetric(float64(sort.Search(mostRows, func(n int) bool { return !provesInTime(b, solver, n+1) })), "rows")
			}
		})
	}
}

func provesInTime(b *testing.B, solver engine.SolverName, rows int) bool {
	ctx, cancel := context.WithTimeout(b.Context(), *proofTime)
	defer cancel()
	e := engine.New(load(b, shipping), engine.Options{Solver: solver, Limits: limit.Set{limit.Findings: 20_000_000}})
	defer e.Close()
	proof, err := e.Prove(ctx, rows)
	if _, limited := errors.AsType[*limit.Error](err); limited || ctx.Err() != nil {
		return false
	}
	if err != nil || proof.Answer.Status != result.Proved {
		b.Fatal(proof.Answer.Status, err)
	}
	return true
}
