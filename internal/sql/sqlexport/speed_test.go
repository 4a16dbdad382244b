package sqlexport_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

const payrollRules = `
levels: [U, S]
relations: {Employee: [name], Salary: [employee, amount int], WorksIn: [employee, dept], Budget: [dept, total int]}
constraints:
  U:
    one-salary: key Salary(employee)
    paid-is-employee: Salary(employee) references Employee(name)
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    budget: forall d, t. Budget(d, t) -> sum(y for e, y. WorksIn(e, d) and Salary(e, y)) = t
`

// BenchmarkAgainstHandWritten reports the processor time of coverstory_violations in DuckDB as a
// multiple of that of testdata/payroll.sql. Both run in one process, on one thread
// and the same loaded tables, so planning counts but loading and start-up do not.
func BenchmarkAgainstHandWritten(b *testing.B) {
	byHand, err := os.ReadFile("testdata/payroll.sql")
	if err != nil {
		b.Fatal(err)
	}
	for _, w := range []payrollWorkload{
		{name: "tenants", compartments: 1000, departments: 2000},
		{name: "cover-stories", compartments: 40, departments: 1900, stories: 2},
	} {
		b.Run(w.name, func(b *testing.B) {
			var script strings.Builder
			if err := sqlexport.Write(b.Context(), &script, spectest.Load(b, w.spec()), sqlexport.Options{Dialect: sqlexport.DuckDB}); err != nil {
				b.Fatal(err)
			}
			// Past 61 compartments, the hand-written query shares bits. No instance here meets two that share one.
			fmt.Fprintf(&script, "CREATE TABLE bits AS SELECT 'W' || i AS name, 2::BIGINT << (i %% 61) AS bit FROM range(%d) r(i)"+
				" UNION ALL VALUES ('U', 0), ('S', 1);\n", w.compartments)
			runs := timeInDuckDB(b, script.String(), "SELECT COALESCE(constraint_name, rule), * FROM coverstory_violations;", string(byHand))
			view, hand := runs[0], runs[1]
			if len(view.rules) == 0 || !slices.Equal(view.rules, hand.rules) {
				b.Fatalf("the view finds %d violations and the hand-written query %d, or of other rules", len(view.rules), len(hand.rules))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(len(view.rules)), "violations")
			b.ReportMetric(view.seconds, "view-s")
			b.ReportMetric(hand.seconds, "hand-written-s")
			b.ReportMetric(view.seconds/hand.seconds, "ratio")
		})
	}
}

// A payrollWorkload has 18 employees in each department, and each department in one compartment.
type payrollWorkload struct {
	name                      string
	compartments, departments int
	stories                   int // the most cover stories in one department, each told to a further compartment
}

func (w payrollWorkload) spec() string {
	random := rand.New(rand.NewPCG(1, 1))
	facts, covers := map[string][]string{}, map[string][]string{}
	for d := range w.departments {
		// above returns the label that sees through a set of the department's stories.
		above := func(stories int) string {
			text := fmt.Sprint("W", d%w.compartments)
			for i := range w.stories {
				if stories>>i&1 == 1 {
					text += fmt.Sprint("+W", (d+i+1)%w.compartments)
				}
			}
			return "U:" + text
		}
		home, stories, total := above(0), random.IntN(w.stories+1), 0
		for i := range 18 {
			name, amount, level := fmt.Sprintf("e%d_%d", d, i), random.IntN(9000), home
			salary := fmt.Sprintf("Salary(%s, %d)", name, amount)
			if i < stories {
				covers[above(1<<i)] = append(covers[above(1<<i)], salary)
				facts[above(1<<i)] = append(facts[above(1<<i)], fmt.Sprintf("Salary(%s, %d)", name, amount+1<<i))
			} else if random.IntN(500) == 0 { // a leak
				level = "S" + home[1:]
			}
			facts[home] = append(facts[home], "Employee("+name+")", fmt.Sprintf("WorksIn(%s, d%d)", name, d))
			facts[level], total = append(facts[level], salary), total+amount
		}
		for known := range 1 << stories {
			budget := fmt.Sprintf("Budget(d%d, %d)", d, total+known)
			facts[above(known)] = append(facts[above(known)], budget)
			for i := range stories {
				if more := known | 1<<i; more != known {
					covers[above(more)] = append(covers[above(more)], budget)
				}
			}
		}
	}
	return widened(payrollRules, w.compartments) + section("facts", facts) + section("covers", covers)
}

func section(key string, byLabel map[string][]string) string {
	var text strings.Builder
	text.WriteString(key + ": {\n")
	for _, level := range slices.Sorted(maps.Keys(byLabel)) {
		fmt.Fprintf(&text, "  '%s': ['%s'],\n", level, strings.Join(byLabel[level], "', '"))
	}
	return text.String() + "  }\n"
}

// A timedQuery has the first column of a query's rows, sorted, and the least processor time of its runs.
type timedQuery struct {
	rules   []string
	seconds float64
}

var timerLine = regexp.MustCompile(`^Run Time .* user ([\d.]+) sys ([\d.]+)`)

// timeInDuckDB runs a script, and then some queries in turn, five times over.
func timeInDuckDB(b *testing.B, script string, queries ...string) []timedQuery {
	const rounds = 5
	cmd := exec.Command(testenv.Program(b, "duckdb"), "-no-init", "-bail", "-csv", "-noheader")
	cmd.Stdin = strings.NewReader("SET autoinstall_known_extensions = false; SET threads = 1;\n" + script +
		".timer on\n" + strings.Repeat(strings.Join(queries, "\n")+"\n", rounds))
	out, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	var runs []timedQuery
	var rules []string
	for line := range strings.Lines(string(out)) {
		if times := timerLine.FindStringSubmatch(line); times != nil {
			user, _ := strconv.ParseFloat(times[1], 64)
			system, _ := strconv.ParseFloat(times[2], 64)
			slices.Sort(rules)
			runs, rules = append(runs, timedQuery{rules, user + system}), nil
		} else {
			rule, _, _ := strings.Cut(line, ",")
			rules = append(rules, rule)
		}
	}
	if len(runs) != rounds*len(queries) {
		b.Fatalf("DuckDB timed %d queries:\n%s", len(runs), out)
	}
	best := runs[:len(queries)]
	for i, run := range runs {
		best[i%len(best)].seconds = min(best[i%len(best)].seconds, run.seconds)
	}
	return best
}
