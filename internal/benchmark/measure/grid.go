package measure

import (
	"context"
	"errors"
	"os"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
)

// A Workload is a kind of database, at several sizes, with a task.
type Workload struct {
	Name  string
	Task  Task
	Sizes []int
	// Its options are the defaults of Family, changed by tune.
	Family gen.Family
	tune   func(o *gen.Options)
}

// Options returns how to generate the workload at one size.
func (w Workload) Options(size int) gen.Options {
	o := gen.Defaults(w.Family, size)
	if w.tune != nil {
		w.tune(&o)
	}
	return o
}

var fleetSizes = []int{10_000, 100_000, 1_000_000}

func withCompartments(n int) func(*gen.Options) {
	return func(o *gen.Options) { o.Shape, o.Compartments = gen.Chain, n }
}

func byPairs(o *gen.Options) { o.Mix[0] = gen.Pairs }

func conflicting(o *gen.Options) { o.Leaks, o.Conflicts = 0, 0.02 }

// Workloads is the standard grid.
var Workloads = []Workload{
	{"diamond", Check, fleetSizes, gen.Fleet, nil},
	{"lattice", Check, fleetSizes, gen.Fleet, withCompartments(4)},
	{"compartments", Check, fleetSizes, gen.Fleet, withCompartments(40)},
	{"skew", Check, fleetSizes, gen.Fleet, func(o *gen.Options) { o.Skew, o.Mix = o.Size/10, append(o.Mix, gen.Dependency, gen.Count) }},
	{"pairs", Check, fleetSizes, gen.Fleet, byPairs},
	{"inline", Check, fleetSizes, gen.Fleet, func(o *gen.Options) { o.Inline = true }},
	{"repair", Repair, fleetSizes, gen.Fleet, conflicting},
	{"repair-skew", Repair, fleetSizes, gen.Fleet, func(o *gen.Options) { conflicting(o); o.Skew = o.Size / 10 }},
	{"repair-pairs", Repair, fleetSizes, gen.Fleet, func(o *gen.Options) { conflicting(o); byPairs(o) }},
	{"colouring", Repair, []int{25, 50, 100}, gen.Colouring, nil},
	{"pigeonhole", Check, []int{5, 6, 7, 8}, gen.Pigeonhole, nil},
	{"subset-sum", Check, []int{10, 13, 16}, gen.SubsetSum, nil},
}

// A Point is one cell of the grid.
type Point struct {
	Workload string            `json:"workload"`
	Task     Task              `json:"task"`
	Size     int               `json:"size"`
	Solver   engine.SolverName `json:"solver"`
	Figures
}

// A Grid says what to measure.
type Grid struct {
	Workloads  []Workload
	Folders    []string // each holds a spec.yaml
	FolderTask Task
	Solvers    []engine.SolverName
	Seed       uint64
	Runs       int // of each point; the fastest counts
	// Run is [Run] in a process of its own, so that peak memory means something.
	Run func(ctx context.Context, folder string, task Task, solver engine.SolverName) (Figures, error)
}

// Measure runs every point, and hands each to report as it ends.
func (g Grid) Measure(ctx context.Context, report func(Point)) error {
	for _, w := range g.Workloads {
		for _, size := range w.Sizes {
			if err := g.measureSize(ctx, w, size, report); err != nil {
				return err
			}
		}
	}
	for _, folder := range g.Folders {
		sized := func(p Point) {
			p.Size = p.Facts
			report(p)
		}
		if err := g.measureFolder(ctx, folder, Point{Workload: folder, Task: g.FolderTask}, sized); err != nil {
			return err
		}
	}
	return nil
}

func (g Grid) measureSize(ctx context.Context, w Workload, size int, report func(Point)) (err error) {
	folder, err := os.MkdirTemp("", "coverstory-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	options := w.Options(size)
	options.Seed = g.Seed
	if _, err := gen.Write(ctx, folder, options); err != nil {
		return err
	}
	return g.measureFolder(ctx, folder, Point{Workload: w.Name, Task: w.Task, Size: size}, report)
}

// measureFolder fills in a point for each solver.
func (g Grid) measureFolder(ctx context.Context, folder string, point Point, report func(Point)) error {
	for _, solver := range g.Solvers {
		point.Solver = solver
		for run := 0; run == 0 || run < g.Runs && point.Verdict.Answered(); run++ {
			figures, err := g.Run(ctx, folder, point.Task, solver)
			if err != nil {
				return err
			}
			if run == 0 || !figures.Verdict.Answered() || figures.Seconds < point.Seconds {
				point.Figures = figures
			}
		}
		report(point)
	}
	return nil
}
