package gen

import (
	"bufio"
	"fmt"

	"github.com/coverstory/coverstory/internal/model"
)

// margins publishes a square table of counts with its row and column totals, and leaves some
// cells blank. Blanks at the four corners of a rectangle can trade a unit, so each is safe. A
// blank that is alone in its row is given away by the row's total.
func (w *writer) margins() {
	const largestCount = 50
	n := w.options.Size
	rows, columns := w.rng.Perm(n), w.rng.Perm(n)
	blank := map[[2]int]bool{}
	alone := (n + 9) / 10
	for _, r := range rows[:alone] {
		blank[[2]int{r, w.rng.IntN(n)}] = true
		w.answer.Violations = append(w.answer.Violations, Violation{"counts", "U", fmt.Sprint("r", r), true})
	}
	for i := alone; i+1 < n; i++ {
		for _, r := range rows[i : i+2] {
			blank[[2]int{r, columns[i]}], blank[[2]int{r, columns[i+1]}] = true, true
		}
	}
	w.answer.Facts, w.answer.Repair = n*n+2*n, &Repair{}
	rowTotals, columnTotals := make([]int, n), make([]int, n)
	w.file("counts.csv", func(out *bufio.Writer) {
		fmt.Fprintln(out, "row,column,n,level")
		for r := range n {
			for c := range n {
				count, level := 1+w.rng.IntN(largestCount), "U"
				if blank[[2]int{r, c}] {
					level = "S"
				}
				rowTotals[r], columnTotals[c] = rowTotals[r]+count, columnTotals[c]+count
				fmt.Fprintf(out, "r%d,c%d,%d,%s\n", r, c, count, level)
			}
		}
	})
	w.file(SpecFile, func(out *bufio.Writer) {
		fmt.Fprint(out, header(model.Chain("U", "S"), nil), `relations:
  Count: [row, column, n int]
  RowTotal: [row, n int]
  ColumnTotal: [column, n int]
constraints:
  U:
    rows: forall r, t. RowTotal(r, t) -> t = sum(n for c, n. Count(r, c, n))
    columns: forall c, t. ColumnTotal(c, t) -> t = sum(n for r, n. Count(r, c, n))
    not-negative: check Count(n >= 0)
secrets:
  counts: {ask: "Count(r, c, n)", value: n}
withheld:
  - {relation: Count, columns: [n]}
never-cover: [RowTotal, ColumnTotal]
tables:
  - {relation: Count, csv: counts.csv, level-column: level}
facts:
  U: |
`)
		for i := range n {
			fmt.Fprintf(out, "    RowTotal(r%d, %d)\n    ColumnTotal(c%[1]d, %[3]d)\n", i, rowTotals[i], columnTotals[i])
		}
	})
}
