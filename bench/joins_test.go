//go:build unix

package bench

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

const joinRows = 200_000

// A joinCase is one rule over a table T, which exactly one finding breaks.
type joinCase struct {
	name, columns, rule string
	row                 func(i int) string // for each i below joinRows
	culprit             string             // one further row, which is public
	query               string             // counts the findings in SQL, without labels; may be empty
}

// scatter returns a number below n that looks random.
func scatter(i, n int) int { return int(uint64(i+1) * 0x9e3779b97f4a7c15 >> 33 % uint64(n)) }

var joinCases = []joinCase{
	{
		"overlap", "id int, room int, arrive int, leave int",
		"forall a, b, r, s, e, t, f. T(a, r, s, e) and T(b, r, t, f) and a < b -> e <= t or f <= s",
		func(i int) string { return fmt.Sprint(i, ",", i%200, ",", i/200*3, ",", i/200*3+3) }, "-1,0,4,5",
		"FROM T a JOIN T b USING (room) WHERE a.id < b.id AND a.arrive < b.leave AND b.arrive < a.leave",
	},
	{
		"monotone", "id int, score int, grade int",
		"forall a, b, x, y, g, h. T(a, x, g) and T(b, y, h) and x < y -> g <= h",
		func(i int) string { return fmt.Sprint(i, ",", 2*i, ",", (i+999)/1000) }, "-1,1,-1",
		"FROM T a JOIN T b ON a.score < b.score AND a.grade > b.grade",
	},
	{
		"balance", "account int, entry int, amount int",
		"forall a, t. T(a, t, _) -> sum(v for u, v. T(a, u, v) and u <= t) >= 0",
		func(i int) string { return fmt.Sprint(i%200, ",", i, ",", scatter(i, 500)) }, "3,999999,-9999999",
		"FROM (SELECT sum(amount) OVER (PARTITION BY account ORDER BY entry) AS balance FROM T) WHERE balance < 0",
	},
	{
		"either", "id int, badge, desk",
		"forall a, b, x, y, d, e. T(a, x, d) and T(b, y, e) and a < b -> x != y and d != e",
		func(i int) string { return fmt.Sprintf("%d,b%d,d%d", i, i, i) }, "-1,b7,hall",
		"FROM (SELECT a.id, b.id FROM T a JOIN T b USING (badge) WHERE a.id < b.id UNION SELECT a.id, b.id FROM T a JOIN T b USING (desk) WHERE a.id < b.id)",
	},
	{
		"successor", "serial int, amount int",
		"forall i. T(i, _) and i > 0 -> exists j. T(j, _) and j + 1 = i",
		func(i int) string { return fmt.Sprint(i, ",", scatter(i, 500)) }, "999999,0",
		"FROM T a ANTI JOIN T b ON b.serial + 1 = a.serial WHERE a.serial > 0",
	},
	{
		"cycle", "tail int, head int",
		"forall x, y, z. not (T(x, y) and T(y, z) and T(z, x))",
		func(i int) string { return [...]string{fmt.Sprint(i+1, ",0"), fmt.Sprint("0,", i+1)}[i%2] }, "2,1", "",
	},
}

// write saves the table in random order, and a spec.
func (c joinCase) write(folder string) (err error) {
	file, err := os.Create(filepath.Join(folder, "T.csv"))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	table := bufio.NewWriter(file)
	for column := range strings.SplitSeq(c.columns, ", ") {
		fmt.Fprint(table, strings.Fields(column)[0], ",")
	}
	fmt.Fprintf(table, "level\n%s,U\n", c.culprit)
	for _, i := range rand.New(rand.NewPCG(1, 1)).Perm(joinRows) {
		level := "UUUCS"[scatter(i, 5)]
		if c.name == "successor" {
			level = 'U' // each hidden row would be a leak
		}
		fmt.Fprintf(table, "%s,%c\n", c.row(i), level)
	}
	spec := fmt.Sprintf("levels: [U, C, S]\nrelations: {T: [%s]}\ntables: [{relation: T, csv: T.csv, level-column: level}]\nconstraints: {U: {r: '%s'}}\n", c.columns, c.rule)
	return errors.Join(table.Flush(), os.WriteFile(filepath.Join(folder, "spec.yaml"), []byte(spec), 0o666))
}

// reportRuns reports the least time and memory of some runs of a command, whose output must hold a text.
func reportRuns(b *testing.B, name, folder, want string, command ...string) (seconds float64) {
	mebibytes := math.Inf(1)
	seconds = bestOf(3, func() {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Dir = folder
		out, err := cmd.CombinedOutput()
		if !strings.Contains(string(out), want) {
			b.Fatalf("%v\n%s", err, out)
		}
		peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss) / 1024
		if runtime.GOOS == "darwin" { // it counts in bytes
			peak /= 1024
		}
		mebibytes = min(mebibytes, peak)
	}).Seconds()
	b.ReportMetric(seconds, name+"-s")
	b.ReportMetric(mebibytes, name+"-MiB")
	return seconds
}

// BenchmarkJoins reports what rules beyond keys cost, in whole processes. If duckdb is installed,
// it also runs the plain query for each. The goal is 1.5 times DuckDB's speed, in less memory.
func BenchmarkJoins(b *testing.B) {
	binary := build(b)
	duckdb, _ := exec.LookPath("duckdb")
	for _, c := range joinCases {
		b.Run(c.name, func(b *testing.B) {
			folder := b.TempDir()
			if err := c.write(folder); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				ours := reportRuns(b, "check", folder, `"violation_count": 1,`, binary, "check", "spec.yaml", "--format", "json")
				if duckdb != "" && c.query != "" {
					query := "CREATE VIEW T AS FROM 'T.csv'; SELECT 'found ' || count(*) || '.' " + c.query
					b.ReportMetric(reportRuns(b, "duckdb", folder, "found 1.", duckdb, "-c", query)/ours, "times-faster")
				}
			}
		})
	}
}
