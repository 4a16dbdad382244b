// Package stats records where a run spends its time, and how much it built.
package stats

import (
	"sync/atomic"
	"time"
)

// A Phase is one stage of a run.
type Phase int

// The phases.
const (
	Read    Phase = iota // files to a database
	Ground               // constraints to instances, with folding
	Encode               // instances to clauses or terms
	Solve                // search
	Explain              // the facts behind each finding
	phaseCount
)

// Phases lists the phases in order.
var Phases = []Phase{Read, Ground, Encode, Solve, Explain}

func (p Phase) String() string { return [...]string{"read", "ground", "encode", "solve", "explain"}[p] }

// A Counter is one thing that is counted.
type Counter int

// The counters.
const (
	Instances   Counter = iota // built, because they did not fold to true
	Clauses                    // clauses and linear constraints handed to a solver
	SolverCalls                // satisfiability queries
	Parts                      // parts that the cs-rule was applied to
	OracleCalls                // times that it asked whether some facts can stay, of a solver or a shortcut
	MinimalSets                // minimal inconsistent sets that it extracted
	counterCount
)

// Counters lists the counters in order.
var Counters = []Counter{Instances, Clauses, SolverCalls, Parts, OracleCalls, MinimalSets}

func (c Counter) String() string {
	return [...]string{"instances", "clauses", "solver calls", "parts", "oracle calls", "minimal sets"}[c]
}

// A Recorder is safe for concurrent use. The nil Recorder records nothing.
type Recorder struct {
	times   [phaseCount]atomic.Int64
	counts  [counterCount]atomic.Int64
	current atomic.Int64
}

// New returns an empty recorder.
func New() *Recorder { return &Recorder{} }

// Time starts a phase, and returns the function that ends it.
func (r *Recorder) Time(p Phase) (stop func()) {
	if r == nil {
		return func() {}
	}
	r.current.Store(int64(p))
	start := time.Now()
	return func() { r.times[p].Add(int64(time.Since(start))) }
}

// Count adds to a counter.
func (r *Recorder) Count(c Counter, n int) {
	if r != nil {
		r.counts[c].Add(int64(n))
	}
}

// A Snapshot holds the figures so far, indexed by Phase and by Counter. Encode
// and Solve run on several cores, and their times add up over those.
type Snapshot struct {
	Times   [phaseCount]time.Duration
	Counts  [counterCount]int64
	Current Phase // the last to start
}

// Snapshot returns the figures so far.
func (r *Recorder) Snapshot() Snapshot {
	var s Snapshot
	if r == nil {
		return s
	}
	for p := range s.Times {
		s.Times[p] = time.Duration(r.times[p].Load())
	}
	for c := range s.Counts {
		s.Counts[c] = r.counts[c].Load()
	}
	s.Current = Phase(r.current.Load())
	return s
}
