package bench

import (
	"io"
	"path/filepath"
	"slices"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

const phaseFacts = 100_000

func options(workload string, size int) gen.Options {
	i := slices.IndexFunc(measure.Workloads, func(w measure.Workload) bool { return w.Name == workload })
	return measure.Workloads[i].Options(size)
}

// generate returns the path of a new spec.
func generate(b *testing.B, o gen.Options) string {
	b.Helper()
	folder := b.TempDir()
	if _, err := gen.Write(b.Context(), folder, o); err != nil {
		b.Fatal(err)
	}
	return filepath.Join(folder, gen.SpecFile)
}

func load(b *testing.B, path string) *model.Database {
	b.Helper()
	loaded, err := spec.Load(b.Context(), path, spec.Options{})
	if err != nil {
		b.Fatal(err)
	}
	return loaded.DB
}

func BenchmarkRead(b *testing.B) {
	for _, workload := range []string{"diamond", "compartments", "inline"} {
		b.Run(workload, func(b *testing.B) {
			path := generate(b, options(workload, phaseFacts))
			b.ReportAllocs()
			for b.Loop() {
				load(b, path)
			}
		})
	}
}

// onFresh times work on an engine whose database has no index yet.
func onFresh(b *testing.B, workload string, size int, opts engine.Options, work func(e *engine.Engine) error) {
	b.Helper()
	path := generate(b, options(workload, size))
	b.ReportAllocs()
	for b.Loop() {
		b.StopTimer()
		e := engine.New(load(b, path), opts)
		b.StartTimer()
		if err := work(e); err != nil {
			b.Fatal(err)
		}
	}
}

func secure(b *testing.B) func(*engine.Engine) error {
	return func(e *engine.Engine) error {
		_, err := e.Secure(b.Context())
		return err
	}
}

func BenchmarkGround(b *testing.B) {
	for _, workload := range []string{"diamond", "lattice", "compartments", "skew", "pairs"} {
		b.Run(workload, func(b *testing.B) { onFresh(b, workload, phaseFacts, engine.Options{}, secure(b)) })
	}
}

func BenchmarkEncode(b *testing.B) {
	for name, export := range map[string]func(*engine.Engine) error{
		"dimacs": func(e *engine.Engine) error { return e.ExportDIMACS(b.Context(), io.Discard) },
		"smtlib": func(e *engine.Engine) error { return e.ExportSMTLIB(b.Context(), io.Discard) },
	} {
		b.Run(name, func(b *testing.B) { onFresh(b, "diamond", 1000, engine.Options{}, export) })
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, solver := range []engine.SolverName{engine.Gini, engine.Z3} {
		b.Run(string(solver), func(b *testing.B) {
			if solver == engine.Z3 {
				testenv.Program(b, "z3")
			}
			pool := engine.NewPool(solver)
			defer pool.Close()
			b.Run("pigeonhole", func(b *testing.B) { onFresh(b, "pigeonhole", 6, engine.Options{Solvers: pool}, secure(b)) })
			b.Run("subset-sum", func(b *testing.B) { onFresh(b, "subset-sum", 12, engine.Options{Solvers: pool}, secure(b)) })
		})
	}
}

func BenchmarkRestore(b *testing.B) {
	for _, choice := range []engine.Choice{engine.None, engine.Random, engine.Fewest} {
		b.Run(string(choice), func(b *testing.B) {
			onFresh(b, "repair", phaseFacts, engine.Options{}, func(e *engine.Engine) error {
				_, err := e.Repair(b.Context(), engine.RestoreOptions{Choose: choice})
				return err
			})
		})
	}
}
