// Package measure times the engine on generated databases or a user's own, and compares
// each answer with the one that was planted, if there is one.
package measure

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/benchmark/gen"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A Task is the question that is timed.
type Task string

// The tasks.
const (
	Check  Task = "check"
	Repair Task = "repair" // with the fewest covers
)

// A Verdict says how a run ended.
type Verdict string

// The verdicts.
const (
	Right     Verdict = "right"
	Wrong     Verdict = "wrong"
	Unchecked Verdict = "unchecked" // there is an answer, but no planted one to compare it with
	Undecided Verdict = "undecided" // a timeout, a limit or a failure
)

// Answered reports whether a run came to an answer that is not known to be wrong.
func (v Verdict) Answered() bool { return v == Right || v == Unchecked }

// Figures are what one run measured. Times are in seconds; those of encoding and
// solving add up over the cores.
type Figures struct {
	Verdict   Verdict `json:"verdict"`
	Why       string  `json:"why,omitempty"` // the cause of an undecided run
	Facts     int     `json:"facts"`
	Seconds   float64 `json:"seconds"`
	Read      float64 `json:"read"`
	Ground    float64 `json:"ground"`
	Encode    float64 `json:"encode"`
	Solve     float64 `json:"solve"`
	Instances int64   `json:"instances"`
	Clauses   int64   `json:"clauses"`
	// SolverCalls is 0 where joins and masks decided everything, whichever solver was named.
	SolverCalls int64 `json:"solver_calls"`
	PeakBytes   int64 `json:"peak_bytes"` // of this process, so without Z3
}

// Run loads the spec.yaml of a folder, such as gen writes, and does a task on it.
func Run(ctx context.Context, folder string, task Task, opts engine.Options) (Figures, error) {
	opts.Stats = stats.New()
	start := time.Now()
	stop := opts.Stats.Time(stats.Read)
	loaded, err := spec.Load(ctx, filepath.Join(folder, gen.SpecFile), spec.Options{Limits: opts.Limits, Root: folder})
	stop()
	if err != nil {
		return Figures{}, err
	}
	facts := loaded.DB.Rows()
	agrees, err := perform(ctx, loaded.DB, task, opts)
	if err != nil {
		return Figures{}, err
	}
	elapsed, s := time.Since(start), opts.Stats.Snapshot()
	f := Figures{
		Verdict: Unchecked, Facts: facts, Seconds: elapsed.Seconds(), PeakBytes: peakMemory(),
		Read: s.Times[stats.Read].Seconds(), Ground: s.Times[stats.Ground].Seconds(),
		Encode: s.Times[stats.Encode].Seconds(), Solve: s.Times[stats.Solve].Seconds(),
		Instances: s.Counts[stats.Instances], Clauses: s.Counts[stats.Clauses], SolverCalls: s.Counts[stats.SolverCalls],
	}
	var planted gen.Answer
	text, err := os.ReadFile(filepath.Join(folder, gen.AnswerFile))
	if errors.Is(err, fs.ErrNotExist) {
		return f, nil
	}
	if err != nil {
		return Figures{}, err
	}
	if err := json.Unmarshal(text, &planted); err != nil {
		return Figures{}, fmt.Errorf("%s is not an answer as gen writes it (%w); remove it to time the spec alone", filepath.Join(folder, gen.AnswerFile), err)
	}
	f.Facts = planted.Facts
	switch {
	case task == Repair && planted.Repair == nil:
	case agrees(planted):
		f.Verdict = Right
	default:
		f.Verdict = Wrong
	}
	return f, nil
}

// perform does a task, and returns a test of its answer.
func perform(ctx context.Context, db *model.Database, task Task, opts engine.Options) (agrees func(gen.Answer) bool, err error) {
	e := engine.New(db, opts)
	defer func() { err = errors.Join(err, e.Close()) }()
	if task == Check {
		check, err := e.Check(ctx, engine.CheckOptions{})
		return func(planted gen.Answer) bool { return slices.Equal(violationsOf(check), planted.Violations) }, err
	}
	repair, err := e.Repair(ctx, engine.RestoreOptions{Choose: engine.Fewest})
	return func(planted gen.Answer) bool {
		return *planted.Repair == gen.Repair{Covers: len(repair.Changes), Secure: repair.Secure}
	}, err
}

func violationsOf(check *result.Check) []gen.Violation {
	var all []gen.Violation
	for _, v := range check.Violations {
		found := gen.Violation{Constraint: cmp.Or(v.Constraint, v.Secret), Level: v.Level, Leak: v.Kind == result.Leak}
		if len(v.Binding) > 0 {
			found.Subject = v.Binding[0].Value.Plain
		}
		all = append(all, found)
	}
	gen.Sort(all)
	return all
}
