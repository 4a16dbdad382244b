// Package benchreport writes the timings of bench: as a table, as CSV and as a plot.
package benchreport

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/benchmark/measure"
)

const textRow = "%-13s %-7s %10s %-7s %-10s %9s %9s %9s %9s %9s %10s %10s %12s %9s\n"

// TextHeader returns the first line of the table that TextRow continues.
func TextHeader() string {
	return fmt.Sprintf(textRow, "workload", "task", "size", "solver", "answer", "total ms", "read", "ground", "encode", "solve",
		"instances", "clauses", "solver calls", "peak MiB")
}

// TextRow returns a point as a line of a table.
func TextRow(p measure.Point) string {
	if p.Verdict == measure.Undecided {
		return fmt.Sprintf("%-13s %-7s %10d %-7s %s: %q\n", p.Workload, p.Task, p.Size, p.Solver, p.Verdict, p.Why)
	}
	ms := func(seconds float64) string { return strconv.FormatFloat(1000*seconds, 'f', 1, 64) }
	calls := "none"
	if p.SolverCalls > 0 {
		calls = fmt.Sprint(p.SolverCalls)
	}
	return fmt.Sprintf(textRow, p.Workload, p.Task, strconv.Itoa(p.Size), p.Solver, p.Verdict,
		ms(p.Seconds), ms(p.Read), ms(p.Ground), ms(p.Encode), ms(p.Solve),
		fmt.Sprint(p.Instances), fmt.Sprint(p.Clauses), calls, fmt.Sprint(p.PeakBytes>>20))
}

// TextFooter returns a note on the rows that used no solver, or "" if there are none.
func TextFooter(points []measure.Point) string {
	if !slices.ContainsFunc(points, func(p measure.Point) bool { return p.Verdict != measure.Undecided && p.SolverCalls == 0 }) {
		return ""
	}
	return "\nA row with no solver calls used no solver, so it does not compare gini with z3. --solver-only makes the solver decide.\n"
}

// WriteCSV writes points under the names and in the units of their JSON.
func WriteCSV(w io.Writer, points []measure.Point) error {
	rows := [][]string{{
		"workload", "task", "size", "solver", "verdict", "facts", "seconds", "read", "ground", "encode", "solve", "instances", "clauses", "peak_bytes",
		"solver_calls",
	}}
	for _, p := range points {
		row := []string{p.Workload, string(p.Task), strconv.Itoa(p.Size), string(p.Solver), string(p.Verdict), strconv.Itoa(p.Facts)}
		for _, seconds := range []float64{p.Seconds, p.Read, p.Ground, p.Encode, p.Solve} {
			row = append(row, strconv.FormatFloat(seconds, 'f', 6, 64))
		}
		rows = append(rows, append(row, fmt.Sprint(p.Instances), fmt.Sprint(p.Clauses), fmt.Sprint(p.PeakBytes), fmt.Sprint(p.SolverCalls)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
