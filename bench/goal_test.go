package bench

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
)

var largest = flag.Int("largest", 1_000_000, "the most facts in BenchmarkGrowth")

func build(b *testing.B) string {
	b.Helper()
	binary := filepath.Join(b.TempDir(), "coverstory.exe")
	if out, err := exec.Command("go", "build", "-o", binary, "../cmd/coverstory").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	return binary
}

// bestOf returns the least time that some work takes in some runs.
func bestOf(runs int, work func()) time.Duration {
	least := time.Duration(math.MaxInt64)
	for range runs {
		start := time.Now()
		work()
		least = min(least, time.Since(start))
	}
	return least
}

// fastest is bestOf for a command.
func fastest(b *testing.B, runs int, command ...string) time.Duration {
	return bestOf(runs, func() {
		if err := exec.Command(command[0], command[1:]...).Run(); err != nil {
			b.Fatal(err)
		}
	})
}

// BenchmarkGrowth reports what ten times the facts cost, in whole processes. The
// goal is at most 12 times the time and the memory.
func BenchmarkGrowth(b *testing.B) {
	binary := build(b)
	for _, w := range measure.Workloads {
		if w.Family != gen.Fleet {
			continue
		}
		b.Run(w.Name, func(b *testing.B) {
			var report struct{ Results []measure.Point }
			for b.Loop() {
				sizes := fmt.Sprintf("--sizes=%d,%d", *largest/10, *largest)
				out, err := exec.Command(binary, "bench", w.Name, sizes, "--solver=gini", "--format=json").Output()
				if err != nil || json.Unmarshal(out, &report) != nil {
					b.Fatalf("%v\n%s", err, out)
				}
			}
			small, large := report.Results[0], report.Results[1]
			b.ReportMetric(large.Seconds/small.Seconds, "time-ratio")
			b.ReportMetric(float64(large.PeakBytes)/float64(small.PeakBytes), "memory-ratio")
		})
	}
}

// BenchmarkTransaction reports how many small transactions, each with its
// restoration, cost as much as one check of a million facts that are already loaded.
// The goal is over 1000.
func BenchmarkTransaction(b *testing.B) {
	o := options("diamond", 1_000_000)
	o.Leaks, o.Conflicts, o.Covers, o.Transactions = 0, 0, 0.5, 5000
	path := generate(b, o)
	for b.Loop() {
		db := load(b, path)
		transactions, err := spec.LoadTransactions(b.Context(), filepath.Join(filepath.Dir(path), gen.TransactionsFile), db, spec.Options{})
		if err != nil {
			b.Fatal(err)
		}
		e := engine.New(db, engine.Options{})
		apply := func(some []model.Transaction) time.Duration {
			start := time.Now()
			for i := range some {
				if applied, err := e.Apply(b.Context(), some[i:i+1], engine.RestoreOptions{}); err != nil || !applied.Secure {
					b.Fatal(err, applied)
				}
			}
			return time.Since(start)
		}
		start := time.Now()
		if _, err := e.Check(b.Context(), engine.CheckOptions{}); err != nil {
			b.Fatal(err)
		}
		whole := time.Since(start)
		first := apply(transactions[:1]) // it checks the whole, and builds the indexes that updates need
		each := apply(transactions[1:]) / time.Duration(len(transactions)-1)
		b.ReportMetric(float64(whole)/float64(each), "transactions/check")
		b.ReportMetric(float64(first)/float64(whole), "checks/first-transaction")
	}
}

func tiny() gen.Options {
	o := gen.Defaults(gen.Fleet, 9)
	o.Leaks, o.Conflicts, o.Inline = 0, 0, true
	return o
}

// BenchmarkSmallSpec reports a check of ten facts against the mere start of the
// program. The goal is at most 2.
func BenchmarkSmallSpec(b *testing.B) {
	binary, path := build(b), generate(b, tiny())
	for b.Loop() {
		b.ReportMetric(float64(fastest(b, 50, binary, "check", path))/float64(fastest(b, 50, binary, "--version")), "check/version")
	}
}

// BenchmarkRepository reports the check of a folder of 500 small specs against
// loading them one after another in this process. The goal is about 1.
func BenchmarkRepository(b *testing.B) {
	binary, folder := build(b), b.TempDir()
	text, err := os.ReadFile(generate(b, tiny()))
	var paths []string
	for i := 0; i < 500 && err == nil; i++ {
		paths = append(paths, filepath.Join(folder, fmt.Sprint(i, ".yaml")))
		err = os.WriteFile(paths[i], text, 0o666)
	}
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		reading := bestOf(5, func() {
			for _, path := range paths {
				load(b, path)
			}
		})
		b.ReportMetric(float64(fastest(b, 5, binary, "check", folder))/float64(reading), "check/read")
	}
}
