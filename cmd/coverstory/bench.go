package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/report/benchreport"
)

const (
	formatCSV format = "csv"
	formatSVG format = "svg"
)

type benchFlags struct {
	grid       measure.Grid
	sizes      []int
	runTimeout time.Duration
	plot       string
}

func newBench(s *session) *cobra.Command {
	var names []string
	for _, w := range measure.Workloads {
		names = append(names, w.Name)
	}
	cmd := &cobra.Command{
		Use:   "bench [WORKLOAD|DIR...]",
		Short: "Time generated databases or your own, and check each answer",
		Long: `Bench generates each workload at several sizes, and runs it in a fresh process on
both solvers, or on the one that --solver names. It reports the time per phase,
the instances built, the clauses, the solver calls and the peak memory. It exits
1 if an answer is not the one that was planted, and 3 if a run had none.

A DIR holds a spec.yaml, such as gen writes, and is timed as it stands. If it has
no answer.json, its answer is marked "unchecked".

The workloads: ` + strings.Join(names, ", ") + ".",
		Example: `  coverstory bench
  coverstory bench diamond repair --sizes 100000,1000000,10000000 --plot growth.svg
  coverstory bench pigeonhole --solver z3 --format csv
  coverstory bench ./payroll --task repair`,
		ValidArgs: names,
	}
	var b benchFlags
	s.formatFlag(cmd, formatCSV, formatSVG)
	flags := cmd.Flags()
	flags.IntSliceVar(&b.sizes, "sizes", nil, "the sizes to try (default: each workload's own)")
	flags.IntVar(&b.grid.Runs, "runs", 3, "how often to run each; the fastest counts")
	flags.Uint64Var(&b.grid.Seed, "seed", 1, "the seed of the databases")
	flags.StringVar((*string)(&b.grid.FolderTask), "task", string(measure.Check), "what to time on a DIR: check or repair")
	flags.DurationVar(&b.runTimeout, "run-timeout", time.Minute, "call one run undecided after this long")
	flags.StringVar(&b.plot, "plot", "", "also write the plot of growth to `FILE`, as SVG")
	cmd.Args = cobra.ArbitraryArgs
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		if err := b.choose(args, names); err != nil {
			return err
		}
		if flags.Changed("task") && b.grid.Folders == nil {
			return usagef("--task is for a DIR; each workload has its own")
		}
		if b.sizes != nil && b.grid.Workloads == nil {
			return usagef("--sizes is for workloads; a DIR is timed as it stands")
		}
		b.grid.Solvers = []engine.SolverName{s.solver}
		if !flags.Changed("solver") && engine.Available(engine.Z3) == nil {
			b.grid.Solvers = append(b.grid.Solvers, engine.Z3)
		} else if !flags.Changed("solver") {
			fmt.Fprintln(s.stderr, "z3 is not installed, so only gini runs")
		}
		if err := engine.Available(s.solver); err != nil {
			return err
		}
		return s.bench(ctx, b)
	})
	cmd.AddCommand(newBenchRun(s))
	return cmd
}

// choose fills in the workloads and the folders.
func (b *benchFlags) choose(asked, known []string) error {
	if b.grid.Runs < 1 || b.runTimeout <= 0 {
		return usagef("--runs and --run-timeout must be above 0")
	}
	if task := b.grid.FolderTask; task != measure.Check && task != measure.Repair {
		return usagef("--task must be check or repair")
	}
	if len(asked) == 0 {
		asked = known
	}
	for _, name := range asked {
		i := slices.Index(known, name)
		if i < 0 {
			if _, err := os.Stat(filepath.Join(name, gen.SpecFile)); err != nil {
				return usagef("there is no workload %q, nor such a folder with a %s; use a folder or: %s", name, gen.SpecFile, strings.Join(known, ", "))
			}
			b.grid.Folders = append(b.grid.Folders, name)
			continue
		}
		w := measure.Workloads[i]
		if b.sizes != nil {
			w.Sizes = slices.Sorted(slices.Values(b.sizes))
		}
		for _, size := range w.Sizes {
			if err := w.Options(size).Check(); err != nil {
				return usageIfOption(err)
			}
		}
		b.grid.Workloads = append(b.grid.Workloads, w)
	}
	return nil
}

func (s *session) bench(ctx context.Context, b benchFlags) error {
	b.grid.Run = func(ctx context.Context, folder string, task measure.Task, solver engine.SolverName) (measure.Figures, error) {
		return s.runInChild(ctx, "--solver", string(solver), "--timeout", b.runTimeout.String(), "--", string(task), folder)
	}
	if s.format == formatText {
		fmt.Fprint(s.stdout, benchreport.TextHeader())
	}
	var points []measure.Point
	err := b.grid.Measure(ctx, func(p measure.Point) {
		points = append(points, p)
		if s.format == formatText {
			fmt.Fprint(s.stdout, benchreport.TextRow(p))
		}
	})
	if err == nil {
		err = s.writePoints(points, b.plot)
	}
	ended := func(v measure.Verdict) bool {
		return slices.ContainsFunc(points, func(p measure.Point) bool { return p.Verdict == v })
	}
	if err == nil && ended(measure.Undecided) && !ended(measure.Wrong) {
		return exitNoVerdict
	}
	if err != nil {
		return err
	}
	return findingUnless(!ended(measure.Wrong))
}

func (s *session) writePoints(points []measure.Point, plot string) (err error) {
	switch s.format {
	case formatJSON:
		err = report.JSON(s.stdout, map[string][]measure.Point{"results": points})
	case formatCSV:
		err = benchreport.WriteCSV(s.stdout, points)
	case formatSVG:
		err = benchreport.WriteSVG(s.stdout, points)
	default:
		_, err = fmt.Fprint(s.stdout, benchreport.TextFooter(points))
	}
	if err != nil || plot == "" {
		return err
	}
	var svg bytes.Buffer
	return errors.Join(benchreport.WriteSVG(&svg, points), os.WriteFile(plot, svg.Bytes(), 0o666))
}

// runInChild has a new process of this program make one run.
func (s *session) runInChild(ctx context.Context, args ...string) (measure.Figures, error) {
	self, err := os.Executable()
	if err != nil {
		return measure.Figures{}, err
	}
	common := []string{"bench", benchRunName, fmt.Sprint("--solver-only=", s.solverOnly)}
	for name, n := range s.limits {
		common = append(common, fmt.Sprintf("--limit=%s=%d", name, n))
	}
	var figures measure.Figures
	out, err := exec.CommandContext(ctx, self, append(common, args...)...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		why := strings.TrimPrefix(strings.TrimSpace(string(exit.Stderr)), "coverstory: ")
		if exit.ExitCode() == int(exitBadInput) && !strings.Contains(why, "\ngoroutine ") { // a Go program that crashes also exits 2
			fmt.Fprint(s.stderr, string(exit.Stderr))
			return figures, exitBadInput
		}
		why, _, _ = strings.Cut(why, "; raise --timeout")
		return measure.Figures{Verdict: measure.Undecided, Why: cmp.Or(why, exit.Error())}, ctx.Err()
	}
	if err == nil {
		err = json.Unmarshal(out, &figures)
	}
	return figures, err
}

const benchRunName = "internal-run"

// newBenchRun is the other end of runInChild. It is no part of the interface.
func newBenchRun(s *session) *cobra.Command {
	return &cobra.Command{
		Use: benchRunName + " TASK DIR", Hidden: true, Args: takes(2, 2),
		RunE: s.action(func(ctx context.Context, args []string) error {
			if err := s.prepare(); err != nil {
				return err
			}
			figures, err := measure.Run(ctx, args[1], measure.Task(args[0]), s.options)
			if err != nil {
				return err
			}
			return report.JSON(s.stdout, figures)
		}),
	}
}
