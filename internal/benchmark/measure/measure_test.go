package measure_test

import (
	"bytes"
	"context"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report/benchreport"
)

func TestEngineFindsWhatWasPlanted(outer *testing.T) {
	ctx := context.Background()
	rapid.Check(outer, func(t *rapid.T) {
		o := gen.Options{
			Family: gen.Fleet, Size: rapid.IntRange(100, 600).Draw(t, "size"), Seed: rapid.Uint64().Draw(t, "seed"),
			Shape:        rapid.SampledFrom(gen.Shapes).Draw(t, "shape"),
			Compartments: rapid.SampledFrom([]int{0, 1, 4, 40, 100}).Draw(t, "compartments"),
			Mix:          rapid.SliceOfNDistinct(rapid.SampledFrom(gen.Rules), 1, -1, rapid.ID).Draw(t, "mix"),
			Covers:       0.2, Leaks: rapid.SampledFrom([]float64{0, 0.1}).Draw(t, "leaks"), Conflicts: 0.1,
			Skew: rapid.IntRange(0, 150).Draw(t, "skew"), Inline: rapid.Bool().Draw(t, "inline"), Transactions: 10,
		}
		folder := outer.TempDir()
		planted, err := gen.Write(ctx, folder, o)
		if err != nil {
			t.Fatal(err)
		}
		for _, task := range []measure.Task{measure.Check, measure.Repair} {
			if f, err := measure.Run(ctx, folder, task, engine.Options{}); err != nil || f.Verdict != measure.Right {
				t.Fatalf("%s: %s, %v", task, f.Verdict, err)
			}
		}
		accepted, err := countAccepted(ctx, folder)
		if err != nil || accepted != planted.Accepted {
			t.Fatalf("accepted %d, want %d: %v", accepted, planted.Accepted, err)
		}
	})
}

func countAccepted(ctx context.Context, folder string) (accepted int, err error) {
	loaded, err := spec.Load(ctx, filepath.Join(folder, gen.SpecFile), spec.Options{})
	if err != nil {
		return 0, err
	}
	transactions, err := spec.LoadTransactions(ctx, filepath.Join(folder, gen.TransactionsFile), loaded.DB, spec.Options{})
	if err != nil {
		return 0, err
	}
	applied, err := engine.New(loaded.DB, engine.Options{}).Apply(ctx, transactions, engine.RestoreOptions{})
	if err != nil {
		return 0, err
	}
	for _, tx := range applied.Transactions {
		if tx.Accepted {
			accepted++
		}
	}
	return accepted, nil
}

func TestEveryWorkloadIsRightAndPlots(t *testing.T) {
	grid := measure.Grid{Solvers: []engine.SolverName{engine.Gini}, Seed: 3, Runs: 1}
	grid.Run = func(ctx context.Context, folder string, task measure.Task, _ engine.SolverName) (measure.Figures, error) {
		return measure.Run(ctx, folder, task, engine.Options{})
	}
	for _, w := range measure.Workloads {
		w.Sizes = []int{w.Sizes[0] / 2, w.Sizes[0]}
		grid.Workloads = append(grid.Workloads, w)
	}
	var points []measure.Point
	err := grid.Measure(t.Context(), func(p measure.Point) {
		points = append(points, p)
		if p.Verdict != measure.Right {
			t.Errorf("%s at %d is %s", p.Workload, p.Size, p.Verdict)
		}
	})
	var svg bytes.Buffer
	if err != nil || benchreport.WriteSVG(&svg, points) != nil {
		t.Fatal(err)
	}
	var plot struct {
		Panels []struct {
			Dots []struct{} `xml:"circle"`
		} `xml:"g"`
	}
	if err := xml.Unmarshal(svg.Bytes(), &plot); err != nil || len(plot.Panels) != len(grid.Workloads) || len(plot.Panels[0].Dots) != 2 {
		t.Errorf("plot %+v, %v", plot, err)
	}
	if strings.Contains(svg.String(), "NaN") {
		t.Error("the plot has a point that is nowhere")
	}
}

func TestAnotherAnswerIsWrong(t *testing.T) {
	folder := t.TempDir()
	if _, err := gen.Write(t.Context(), folder, gen.Defaults(gen.Colouring, 5)); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, gen.AnswerFile), []byte(`{"repair": {"covers": 9, "secure": true}}`), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, task := range []measure.Task{measure.Check, measure.Repair} {
		if f, err := measure.Run(t.Context(), folder, task, engine.Options{}); err != nil || f.Verdict != measure.Wrong {
			t.Errorf("%s: %s, %v", task, f.Verdict, err)
		}
	}
}
