//go:build unix

package bench

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

const payrollSpec = `levels: [U, S]
relations:
  Employee: [name, dept]
  Salary: [employee, amount int]
  Payroll: [dept, total int]
constraints:
  %s:
    has-salary: forall x. Employee(x, _) -> Salary(x, _)
    one-salary: key Salary(employee)
    positive: check Salary(amount > 0)
    total: forall d, t. Payroll(d, t) -> t = sum(y for e, y. Employee(e, d) and Salary(e, y))
tables:
  - {relation: Employee, csv: employee.csv, level: U}
  - {relation: Payroll, csv: payroll.csv, level: U}
  - {relation: Salary, csv: salary.csv, level-column: level}
%s`

const payrollSecrets = `secrets:
  pay: {ask: "Salary(e, amount)", value: amount}
withheld:
  - {relation: Salary, columns: [amount]}
`

// writePayroll writes a million facts on departments of ten, in each of which two or three salaries
// are hidden, 100,000 in all. It returns their folder, with three specs.
func writePayroll(b *testing.B) string {
	const departments, staff = 47_620, 10
	random := rand.New(rand.NewPCG(1, 1))
	employees, salaries, totals := bytes.NewBufferString("name,dept\n"), bytes.NewBufferString("employee,amount,level\n"), bytes.NewBufferString("dept,total\n")
	for d := range departments {
		total := 0
		for i := range staff {
			amount, level := 1000+random.IntN(8000), "U"
			if i < 2 || i == 2 && d%10 == 0 {
				level = "S"
			}
			total += amount
			fmt.Fprintf(employees, "e%d,d%d\n", d*staff+i, d)
			fmt.Fprintf(salaries, "e%d,%d,%s\n", d*staff+i, amount, level)
		}
		fmt.Fprintf(totals, "d%d,%d\n", d, total)
	}
	folder := b.TempDir()
	for name, data := range map[string][]byte{
		"employee.csv": employees.Bytes(), "salary.csv": salaries.Bytes(), "payroll.csv": totals.Bytes(),
		"blanks.yaml": fmt.Appendf(nil, payrollSpec, "U", payrollSecrets),
		"plain.yaml":  fmt.Appendf(nil, payrollSpec, "U", ""),
		"secure.yaml": fmt.Appendf(nil, payrollSpec, "S", ""),
	} {
		if err := os.WriteFile(filepath.Join(folder, name), data, 0o666); err != nil {
			b.Fatal(err)
		}
	}
	return folder
}

// costOfCheck returns the least processor time and peak memory of some checks of a spec.
func costOfCheck(b *testing.B, binary, path string, exitCode int) (seconds, memory float64) {
	seconds, memory = math.Inf(1), math.Inf(1)
	for range 3 {
		cmd := exec.Command(binary, "check", path)
		out, err := cmd.CombinedOutput()
		usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage)
		if !ok || cmd.ProcessState.ExitCode() != exitCode {
			b.Fatalf("%v\n%s", err, out)
		}
		seconds, memory = min(seconds, (cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()).Seconds()), min(memory, float64(usage.Maxrss))
	}
	return seconds, memory
}

// BenchmarkBlanks reports what a check costs with 100,000 blanks in small groups, in whole processes,
// against two checks of the same million facts. The plain one lacks just "secrets" and "withheld", and
// so finds a leak for each hidden row. The secure one also stores the constraints at the top, and finds
// nothing. The goal is at most 5 times the time and the memory.
func BenchmarkBlanks(b *testing.B) {
	binary, folder := build(b), writePayroll(b)
	for b.Loop() {
		seconds, memory := costOfCheck(b, binary, filepath.Join(folder, "blanks.yaml"), 0)
		for name, exitCode := range map[string]int{"plain": 1, "secure": 0} {
			baseSeconds, baseMemory := costOfCheck(b, binary, filepath.Join(folder, name+".yaml"), exitCode)
			b.ReportMetric(seconds/baseSeconds, "time/"+name)
			b.ReportMetric(memory/baseMemory, "memory/"+name)
		}
	}
}
