package suggest_test

import (
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const budgets = `
relations: {Employee: [name], WorksIn: [employee, dept], Salary: [employee, amount int], Budget: [dept, total int]}
constraints:
  U:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: key Salary(employee)
    paid: Salary(employee) references Employee(name)
    band: check Salary(amount >= 1000 and amount <= 9000)
    budget: forall d, t. Budget(d, t) -> sum(y for x, y. WorksIn(x, d) and Salary(x, y)) = t
`

// A ledger is facts by level.
type ledger map[string]string

func (l ledger) add(level, format string, args ...any) {
	l[level] += "    " + fmt.Sprintf(format, args...) + "\n"
}

// department adds a budget and its staff: two with public salaries, and one for each hidden amount.
func (l ledger) department(d int, hidden ...int) {
	total := 0
	for i, amount := range slices.Concat(hidden, []int{1000 + d*37%80*100, 9000 - d*11%80*100}) {
		level := "U"
		if total += amount; i < len(hidden) {
			level = "S"
		}
		l.add("U", "Employee(e%d)", 100*d+i)
		l.add("U", "WorksIn(e%d, d%d)", 100*d+i, d)
		l.add(level, "Salary(e%d, %d)", 100*d+i, amount)
	}
	l.add("U", "Budget(d%d, %d)", d, total)
}

func (l ledger) String() string {
	text := "facts:\n"
	for level, facts := range l {
		text += fmt.Sprintf("  %q: |\n%s", level, facts)
	}
	return text
}

var oneHiddenSalary = func() string {
	l := ledger{}
	l.department(1, 4700)
	l.department(2)
	return l.String()
}()

// departments writes n departments of each kind: one whose hidden salaries can be shared out
// anew, one that needs another employee, and one whose budget must be replaced.
func departments(n int) string {
	l := ledger{}
	for d := range n {
		l.department(3*d, 2000+d%40*100, 7000)
		l.department(3*d+1, 8700-d%40*100)
		l.department(3*d+2, 1100+d%8*100)
	}
	return twoLevels + budgets + l.String()
}

func TestManySmallTotals(t *testing.T) {
	const n = 20
	var want string
	for _, cores := range []int{1, 4} {
		before := runtime.GOMAXPROCS(cores)
		s := byCover.run(t, spectest.Load(t, departments(n)))
		runtime.GOMAXPROCS(before)
		got := diff(s)
		if !s.Secure || len(invented(s)) != (2+4+2)*n || strings.Count(got, "delete-copy Budget") != n || strings.Count(got, "delete-") != n {
			t.Fatalf("want %d invented facts and %d replaced budgets, got:\n%s", 8*n, n, got)
		}
		if want != "" && got != want {
			t.Errorf("on %d cores:\n%s\nwant:\n%s", cores, got, want)
		}
		want = got
	}
}

func TestAColleaguesSalaryGivesWayToAFixedBudget(t *testing.T) {
	const n = 40
	l := ledger{}
	for d := range n {
		l.department(d, 3000+d*100)
	}
	s := byCover.run(t, spectest.Load(t, twoLevels+budgets+"never-cover: [Budget, WorksIn]\n"+l.String()))
	if got := diff(s); !s.Secure || strings.Count(got, "delete-copy Salary") != n || strings.Count(got, "add-cover Salary") != 2*n {
		t.Errorf("want one replaced salary in each department, got:\n%s", got)
	}
}

// Readers at U see no department for the late staff, so their salaries must not depend on it.
func TestAHiddenRowChoosesNoTotal(t *testing.T) {
	lies := func(seed int64, dept string) (lines []string) {
		l := ledger{}
		l.department(1, 3000, 7100)
		l.department(2, 4000, 5200)
		l.add("U", "Employee(late)")
		l.add("S", "WorksIn(late, %s)", dept)
		l.add("S", "Salary(late, 0)")
		text := twoLevels + strings.Replace(budgets, "amount >= 1000", "amount >= 0", 1) + l.String()
		s := setup{by: result.ByCover, seed: seed}.run(t, spectest.Load(t, text))
		if !s.Secure {
			t.Fatalf("not secure:\n%s", diff(s))
		}
		return strings.Split(diff(s), "\n")
	}
	for seed := range int64(5) {
		if first, second := lies(seed, "d1"), lies(seed, "d2"); !slices.Equal(first, second) {
			t.Errorf("with a hidden row, the lies went from %q to %q", first, second)
		}
	}
}

// Among many candidates that feed sums, a lie must be able to go without a stand-in.
func TestAStaleTotalIsUnmasked(t *testing.T) {
	l := ledger{}
	for d := range 30 {
		l.department(d)
	}
	l.add("U", "Budget(z, 0)")
	l.add("C", "Budget(z, 5000)")
	l.add("C", "Employee(zed)")
	l.add("C", "WorksIn(zed, z)")
	l.add("C", "Salary(zed, 5000)")
	text := "levels: [U, C, S]\n" + budgets + l.String() + `covers: {S: ["Budget(z, 0)"]}`
	if got, want := diff(byCover.run(t, spectest.Load(t, text))), "add-cover Budget(z, 0) C"; got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestACountThatIsTooHighLosesARow(t *testing.T) {
	s := byCover.run(t, spectest.Load(t, twoLevels+`
relations: {Sails: [ship, convoy], Convoy: [name, ships int]}
never-cover: [Convoy]
constraints: {U: {room: "forall c, most. Convoy(c, most) -> count(s. Sails(s, c)) <= most"}}
facts: {U: ["Convoy(c1, 1)", "Sails(anna, c1)", "Sails(berta, c1)"]}
covers: {S: ["Convoy(c1, 1)"]}`))
	if got := diff(s); !s.Secure || !regexp.MustCompile(`add-copy Sails\(\w+, c\d+\) U`).MatchString(got) {
		t.Errorf("want one ship in a convoy with a name like the other's, got:\n%s", got)
	}
}

func BenchmarkManySmallTotals(b *testing.B) {
	db := spectest.Load(b, departments(333))
	for b.Loop() {
		if !byCover.run(b, db.View(db.Lattice.Top())).Secure {
			b.Fatal("not secure")
		}
	}
}

// tenants writes a leak in each of n compartments. One public fact could be raised for all.
func tenants(n int) string {
	l, names := ledger{"U": "    Open(shop)\n"}, make([]string, n)
	for i := range n {
		names[i] = fmt.Sprint("t", i)
		l.add("U:"+names[i], "Order(%d)", i)
		l.add("S:"+names[i], "Paid(%d)", i)
	}
	return twoLevels + "compartments: [" + strings.Join(names, ", ") + `]
relations: {Open: [name], Order: [id int], Paid: [id int]}
constraints: {U: {paid: "forall i. Order(i) and Open(_) -> Paid(i)"}}
` + l.String()
}

func TestOneRaiseForManyTenants(t *testing.T) {
	if got, want := diff(byRaise.run(t, spectest.Load(t, tenants(100)))), "delete-copy Open(shop) U\nadd-copy Open(shop) S"; got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

// grandTotal writes a public total over one hidden amount in each of n compartments, and their names.
func grandTotal(n int) (spec string, names []string) {
	l := ledger{}
	for i := range n {
		names = append(names, fmt.Sprint("t", i))
		l.add("U:"+names[i], "Sale(%d, 10)", i)
	}
	l.add("U", "Total(%d)", 10*n)
	return twoLevels + "compartments: [" + strings.Join(names, ", ") + `]
relations: {Sale: [id int, amount int], Total: [amount int]}
constraints: {U: {total: "forall t. Total(t) -> t = sum(v for i, v. Sale(i, v))"}}
` + l.String(), names
}

func TestAGrandTotalTakesEveryCompartment(t *testing.T) {
	spec, names := grandTotal(100)
	got, want := diff(byRaise.run(t, spectest.Load(t, spec))), "delete-copy Total(1000) U\nadd-copy Total(1000) U:"+strings.Join(names, "+")
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

// descendants writes a hidden row with n public children, each of which has a child.
func descendants(n int) string {
	l := ledger{"S": "    Parent(0)\n"}
	for i := range n {
		l.add("U", "Child(%d, 0)", i)
		l.add("U", "Grandchild(%d, %d)", i, i)
	}
	return twoLevels + `relations: {Parent: [id int], Child: [id int, parent int], Grandchild: [id int, parent int]}
constraints: {U: {child: Child(parent) references Parent(id), grandchild: Grandchild(parent) references Child(id)}}
` + l.String()
}

// BenchmarkRaise times a total over many compartments. It also shows what it is worth to simplify a
// choice before the solver gets it, which SolverOnly does not do.
func BenchmarkRaise(b *testing.B) {
	total, _ := grandTotal(300)
	for _, c := range []struct {
		name, spec string
		setup      setup
	}{
		{"grand-total", total, byRaise},
		{"descendants", descendants(500), byRaise},
		{"descendants-solver-only", descendants(500), setup{by: result.ByRaise, solverOnly: true}},
	} {
		b.Run(c.name, func(b *testing.B) {
			db := spectest.Load(b, c.spec)
			for b.Loop() {
				if !c.setup.run(b, db.View(db.Lattice.Top())).Secure {
					b.Fatal("not secure")
				}
			}
		})
	}
}

func TestRowsThatReferToABareKeyGiveWayIfTheyAreFew(t *testing.T) {
	if few := byCover.run(t, spectest.Load(t, descendants(20))); !few.Secure || len(invented(few)) < 20 {
		t.Errorf("20 children are not all replaced:\n%s", diff(few))
	}
	if got, want := diff(byCover.run(t, spectest.Load(t, descendants(300)))), "none-found child U"; got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestGapsInASeriesAreFilled(t *testing.T) {
	const rows, hidden = 1000, 30
	day := func(i int) string { return time.Date(2020, 1, i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }
	for _, c := range []struct {
		column, rule string
		key          func(int) string
	}{
		{"int", "i > 1 -> exists j. Entry(j, _) and j + 1 = i", strconv.Itoa},
		{"int", "i > 1 -> Entry(i - 1, _)", strconv.Itoa},
		{"date", `i > "2020-01-01" -> exists j. Entry(j, _) and i - j = 1`, day},
	} {
		l := ledger{}
		for i := 1; i <= rows; i++ {
			level := "U"
			if i%100 >= 50 && i%100 < 53 {
				level = "S"
			}
			l.add(level, "Entry(%s, c%d)", c.key(i), i%7)
		}
		spec := fmt.Sprintf("%srelations: {Entry: [place %s, clerk]}\nconstraints: {U: {one: key Entry(place), series: 'forall i. Entry(i, _) and %s'}}\n%s",
			twoLevels, c.column, c.rule, l)
		if got := byCover.run(t, spectest.Load(t, spec)); !got.Secure || len(invented(got)) != hidden {
			t.Errorf("%s gives:\n%s", c.rule, diff(got))
		}
	}
}

func TestALieTakesTheOneFreeNumberInItsGroup(t *testing.T) {
	l := ledger{}
	for flight := range 40 {
		l.add("U", "Flight(%d, 3)", flight)
		for seat := 1; seat <= 3; seat++ {
			level := "U"
			if flight == 7 && seat == 2 {
				level = "S"
			}
			l.add(level, "Seat(%d, %d, p%d)", flight, seat, (flight+seat)%9)
		}
	}
	got := diff(byCover.run(t, spectest.Load(t, twoLevels+`relations: {Seat: [flight int, number int, who], Flight: [id int, sold int]}
constraints:
  U:
    one-each: key Seat(flight, number)
    sold: forall f, n. Flight(f, n) -> n = count(s. Seat(f, s, _))
    numbered: forall f, s, n. Seat(f, s, _) and Flight(f, n) -> 1 <= s and s <= n
`+l.String())))
	if !regexp.MustCompile(`^add-copy Seat\(7, 2, p\d\) U\nadd-cover .* S$`).MatchString(got) {
		t.Errorf("got:\n%s", got)
	}
}
