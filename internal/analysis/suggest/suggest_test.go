package suggest_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

const (
	twoLevels = "levels: [U, S]\n"
	payroll   = `
relations: {Employee: [name], Salary: [employee, amount int], Payroll: [total int]}
constraints:
  U:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: key Salary(employee)
    paid: Salary(employee) references Employee(name)
    adds-up: forall t. Payroll(t) -> sum(y for x, y. Salary(x, y)) = t
`
	lone = `facts: {U: ["Employee(a)", "Payroll(2000)"], S: ["Salary(a, 2000)"]}` + "\n"
	// No candidate is a root of this, and the secret is the other one.
	square = twoLevels + `
relations: {Side: [length int]}
constraints: {U: {root: "exists x. Side(x) and x * x + 5332114 = 5555 * x"}}
facts: {S: ["Side(1234)"]}`
)

// Each case gives the lines of its diff, as regular expressions.
var cases = []struct {
	name string
	setup
	spec, want string
}{
	{"a cover at each level that sees the truth", byCover, "levels: [U]\ncompartments: [A, B, C]\n" + payroll +
		`facts: {U: ["Employee(a)"], "U:A": ["Salary(a, 9)"], "U:B+C": ["Salary(a, 9)"]}`, `
add-copy Salary\(a, \d+\) U
add-cover Salary\(a, \d+\) U:A
add-cover Salary\(a, \d+\) U:B\+C`},
	{"a chain of foreign keys", byCover, twoLevels + `
relations: {A: [id int, b int], B: [id int, c int], C: [id int, d int], D: [id int]}
constraints: {U: {ab: A(b) references B(id), bc: B(c) references C(id), cd: C(d) references D(id)}}
facts: {U: ["A(1, 2)"], S: ["B(2, 3)", "C(3, 4)", "D(4)"]}`, `
add-copy B\(2, \d+\) U
add-cover B.* S
add-copy C.* U
add-cover C.* S
add-copy D.* U
add-cover D.* S`},
	{"a visible parent spares the chain", byCover, twoLevels + `
relations: {A: [b int], B: [id int, c int], C: [id int]}
constraints: {U: {ab: A(b) references B(id), bc: B(c) references C(id)}}
facts: {U: ["A(2)", "C(7)"], S: ["B(2, 3)", "C(3)"]}`, `
add-copy B\(2, 7\) U
add-cover B\(2, 7\) S`},
	{"the branch that is not the secret", byCover, twoLevels + `
relations: {Staff: [name], Spy: [name], Clerk: [name]}
constraints: {U: {job: forall x. Staff(x) -> Spy(x) or Clerk(x)}}
facts: {U: ["Staff(a)"], S: ["Spy(a)"]}`, `
add-copy Clerk\(a\) U
add-cover Clerk\(a\) S`},
	{"one lie for two leaks", byCover, twoLevels + `
relations: {Pilot: [name], Plane: [name], Flies: [pilot, plane]}
constraints: {U: {p: "forall x. Pilot(x) -> Flies(x, _)", q: "forall y. Plane(y) -> Flies(_, y)"}}
facts: {U: ["Pilot(a)", "Plane(b)"], S: ["Flies(a, c)", "Flies(d, b)"]}`, `
add-copy Flies\(a, b\) U
add-cover Flies\(a, b\) S`},
	{"a head count", byCover, twoLevels + `
relations: {Size: [n int], Member: [name]}
constraints: {U: {size: forall n. Size(n) -> count(x. Member(x)) = n}}
never-cover: [Size]
facts: {U: ["Size(4)", "Member(anna)"], S: ["Member(b)", "Member(c)", "Member(d)"]}`, strings.Repeat(`
add-copy Member\(\w\w+\) U
add-cover Member.* S`, 3)},
	{"a bound is drawn to fit a count", byCover, twoLevels + `
relations: {Quorum: [n int], Member: [name]}
constraints: {U: {met: "exists n. Quorum(n) and count(x. Member(x)) > n"}}
facts: {U: ["Member(a)", "Member(b)", "Member(c)"], S: ["Quorum(2)"]}`, `
add-copy Quorum\(1\) U
add-cover Quorum\(1\) S`},
	{"a bound is drawn to fit the count of another rule", byCover, twoLevels + `
relations: {Team: [id, least int], Member: [name, team]}
constraints: {U: {in: Member(team) references Team(id), full: "forall t, n. Team(t, n) -> count(x. Member(x, t)) >= n"}}
facts: {U: ["Member(a, red)", "Member(b, red)"], S: ["Team(red, 1)"]}`, `
add-copy Team\(red, 2\) U
add-cover Team\(red, 2\) S`},
	{"a bound is drawn to fit the count of a new group", byCover, twoLevels + `
relations: {Team: [id, most int], Member: [name, team]}
constraints: {U: {room: "exists t, n. Team(t, n) and count(x. Member(x, t)) + 1 >= n"}}
facts: {S: ["Team(red, 2)", "Member(a, red)"]}`, `
add-copy Team\(\S+, 1\) U
add-cover Team.* S`},
	{"a bound is drawn to fit a sum", byCover, twoLevels + `
relations: {Least: [n int], Gift: [name, n int]}
constraints: {U: {met: "exists n. Least(n) and sum(y for x, y. Gift(x, y)) > n"}}
facts: {U: ["Gift(a, 1)", "Gift(b, 3)"], S: ["Least(2)"]}`, `
add-copy Least\(\d\) U
add-cover Least.* S`},
	{"a sum of products", byCover, twoLevels + `
relations: {Bill: [total decimal], Line: [id int, price decimal, n int]}
constraints: {U: {id: key Line(id), sum: "forall t. Bill(t) -> sum(p * n for i, p, n. Line(i, p, n)) = t"}}
facts: {U: ["Bill(10.5)", "Line(1, 1.25, 1)", "Line(2, 2.25, 1)"], S: ["Line(3, 3.5, 2)"]}`, `
add-copy Line\(\d+, 7, 1\) U
add-cover Line.* S`},
	{"a total is replaced only when nothing else will do", byCover, twoLevels + payroll + "never-cover: [Employee]\n" + lone, `
delete-copy Payroll\(2000\) U
add-copy Payroll\(2000\) S
add-copy Payroll\(\d+\) U
add-cover Payroll\(\d+\) S
add-copy Salary\(a, \d+\) U
add-cover Salary\(a, \d+\) S`},
	{"a lie that is known too late", byCover, "levels: [U, C, S]\n" + payroll +
		`facts: {U: ["Employee(a)", "Salary(a, 1)"], C: ["Salary(a, 2)"]}` + "\n" + `covers: {S: ["Salary(a, 1)"]}`, `
add-cover Salary\(a, 1\) C`},
	{"the secret can be deduced", byCover, twoLevels + payroll + "never-cover: [Employee, Payroll]\n" + lone, `
deducible adds-up U
deducible has-salary U`},
	{"Z3 proves that the secret can be deduced", onZ3, twoLevels + payroll + "never-cover: [Employee, Payroll]\n" + lone, `
deducible adds-up U
deducible has-salary U`},
	{"never-cover leaves no room", byCover, twoLevels + payroll + "never-cover: [Employee, Salary]\n" +
		`facts: {U: ["Employee(a)"], S: ["Salary(a, 1)"]}`, `
impossible has-salary U`},
	{"a square is beyond linear arithmetic", byCover, square, `
none-found root U`},
	{"nobody joins a second department", byCover, twoLevels + budgets + "never-cover: [Employee]\n" + oneHiddenSalary, `
delete-copy Budget\(d1, \d+\) U
add-copy Budget\(d1, \d+\) S
add-copy Budget\(d1, \d+\) U
add-cover Budget.* S
add-copy Salary\(e100, \d+00\) U
add-cover Salary.* S`},
	{"a new employee is numbered like the others", byCover, twoLevels + budgets + oneHiddenSalary, `
add-copy Employee\(e20\d\) U
add-cover Employee.* S
add-copy Salary\(e100, \d+00\) U
add-cover Salary.* S
add-copy Salary\(e20\d, \d+00\) U
add-cover Salary.* S
add-copy WorksIn\(e20\d, d1\) U
add-cover WorksIn.* S`},
	{"a new employee has a department, though no rule says so", byCover, twoLevels + `
relations: {Employee: [name], WorksIn: [employee, dept], Badge: [holder]}
constraints: {U: {known: "forall x. Badge(x) -> exists y. Employee(y) and y > x"}}
facts: {U: [Badge(e4), Employee(e1), Employee(e2), Employee(e3), "WorksIn(e1, a)", "WorksIn(e2, a)", "WorksIn(e3, b)"], S: [Employee(x)]}`, `
add-copy Employee\(e[5-9]\) U
add-cover Employee.* S
add-copy WorksIn\(e[5-9], [ab]\) U
add-cover WorksIn.* S`},
	{"orders move away from a hidden customer", byCover, twoLevels + `
relations: {Customer: [id int], Order: [id int, customer int]}
constraints: {U: {id: key Order(id), known: Order(customer) references Customer(id)}}
facts: {U: [Customer(1), "Order(7, 2)", "Order(8, 1)"], S: [Customer(2)]}`, `
delete-copy Order\(7, 2\) U
add-copy Order\(7, 2\) S
add-copy Order\(7, 1\) U
add-cover Order\(7, 1\) S`},
	{"a proof goes by the members of a total", onZ3, twoLevels + budgets + `never-cover: [Budget, WorksIn, Employee]
facts: {U: [Employee(a), Employee(b), "WorksIn(a, d)", "Budget(d, 2000)", "Salary(b, 1000)"], S: ["Salary(a, 2000)"]}`, `
deducible budget U
deducible has-salary U`},
	{"a leak that resists holds up no other", byCover, twoLevels + `
relations: {Pay: [who, n int], Half: [who, n int optional]}
constraints: {U: {paid: "forall x, h. Half(x, h) -> exists n. Pay(x, n) and (h = null or n = 2 * h)"}}
never-cover: [Half]
facts: {U: ["Half(a, 1)", "Half(b, null)"], S: ["Pay(a, 2)", "Pay(b, 2)"]}`, `
add-copy Pay\(b, \d+\) U
add-cover Pay\(b, \d+\) S
deducible paid U`},
	{"an inner forall", byCover, twoLevels + `
relations: {Ward: [name], In: [ward, nurse], Cleared: [nurse, grade int]}
constraints: {U: {all: "forall w. Ward(w) -> not exists n. In(w, n) and not Cleared(n, _)"}}
facts: {U: [Ward(w), "In(w, a)", "In(w, b)", "In(w, c)", "Cleared(c, 5)"], S: ["Cleared(a, 1)", "Cleared(b, 1)"]}`, `
add-copy Cleared\(a, \d\) U
add-cover Cleared.* S
add-copy Cleared\(b, \d\) U
add-cover Cleared.* S`},
	{"patterns, dates, a maximum and a derived relation", byCover, twoLevels + `
relations: {Patient: [name], Stay: [who, room, came date, left date]}
derived: {Long(x): 'exists r, a, b. Stay(x, r, a, b) and r like "ISO-%" and b - a = 40'}
constraints: {U: {long: forall x. Patient(x) -> Long(x), last: 'max(b for x, b. Stay(x, _, _, b)) = "2026-06-10"'}}
facts: {U: [Patient(bo), "Stay(al, ISO-1, 2026-01-01, 2026-01-09)"], S: ["Stay(bo, ISO-7, 2026-05-01, 2026-06-10)"]}`, `
add-copy Stay\(bo, ISO-1, 2026-05-01, 2026-06-10\) U
add-cover Stay.* S`},
	{"inconsistent data and probes stay", byCover, twoLevels + `
relations: {Login: [name], User: [name]}
constraints: {U: {login: key Login(name) enforced, user: User(name) references Login(name)}}
facts: {U: ["User(a)"], S: ["Login(b)"]}`, `
inconsistent user U
probe login U`},
	{"no higher than it must", byRaise, "levels: [U, C, S]\ncompartments: [A, B]\n" + payroll +
		`facts: {U: ["Employee(a)"], "C:B": ["Salary(a, 9)"]}`, `
delete-copy Employee\(a\) U
add-copy Employee\(a\) C:B`},
	{"a cover that would dangle rises or goes", byRaise, "levels: [U, S]\ncompartments: [A]\n" + payroll + `
facts: {U: ["Employee(a)", "Employee(b)"], "U:A": ["Salary(a, 1)"], S: ["Salary(b, 1)"]}
covers: {S: ["Employee(a)", "Employee(b)", {pointer: "Employee(_)", from: U}], "S:A": ["Salary(a, 1)", "Salary(b, 1)"]}`, `
delete-cover Employee\(_\) from U S
delete-copy Employee\(a\) U
delete-cover Employee\(a\) S
add-copy Employee\(a\) U:A
add-cover Employee\(a\) S:A
delete-copy Employee\(b\) U
delete-cover Employee\(b\) S
delete-copy Salary\(b, 1\) S
delete-cover Salary\(b, 1\) S:A`},
	{"a raise closes what it can", byRaise, twoLevels + `
relations: {Nurse: [name], Cap: [n int], Boss: [name]}
constraints: {U: {cap: "Nurse(_) -> Cap(_)", boss: "Boss(_) and (Nurse(_) -> Cap(_))"}}
facts: {U: [Nurse(a)], S: [Cap(1), Boss(b)]}`, `
delete-copy Nurse\(a\) U
add-copy Nurse\(a\) S
impossible boss U`},
	{"a lie that cannot be kept up is withdrawn", byCover, twoLevels + `
relations: {Away: [name]}
constraints: {U: {none: not Away(_)}}
facts: {U: [Away(a)]}
covers: {S: [Away(a)]}`, `
delete-copy Away\(a\) U
delete-cover Away\(a\) S`},
	{"a visible row is made to count in a sum", byCover, twoLevels + `
relations: {Nurse: [name], Hours: [who, n int]}
constraints: {U: {hours: "sum(n for x, n. Hours(x, n) and Nurse(x)) = 7"}}
facts: {U: ["Hours(a, 3)", "Hours(b, 7)"], S: ["Hours(c, 7)", Nurse(c)]}`, `
add-copy Nurse\(b\) U
add-cover Nurse\(b\) S`},
	{"a domain with no value to spare", byCover, twoLevels + `
domains: {Shift: [day]}
relations: {Nurse: [name], Duty: [name, shift Shift]}
constraints: {U: {duty: Nurse(name) references Duty(name)}}
never-cover: [Nurse]
facts: {U: [Nurse(a)], S: ["Duty(a, day)"]}`, `
deducible duty U`},
	{"one raise does not undo another", byRaise, `levels: [U, C, S]
relations: {Nurse: [name], Hours: [who, n int], Cap: [n int], Badge: [name]}
constraints: {U: {cap: "forall c. Cap(c) -> sum(n for x, n. Hours(x, n) and Nurse(x)) = c", badge: Nurse(name) references Badge(name)}}
facts: {U: [Nurse(a), Cap(1), "Hours(a, -1)"], C: [Badge(a)]}
covers: {S: [Cap(1)]}`, `
delete-copy Cap\(1\) U
delete-cover Cap\(1\) S
delete-copy Nurse\(a\) U
add-copy Nurse\(a\) C`},
	{"nothing to raise", byRaise, twoLevels + `
relations: {Boss: [name]}
constraints: {U: {some: exists x. Boss(x)}}
facts: {S: ["Boss(a)"]}`, `
impossible some U`},
}

func TestCases(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if c.z3 {
				testenv.Program(t, "z3")
			}
			got := "\n" + diff(c.run(t, spectest.Load(t, c.spec)))
			if !regexp.MustCompile(`\A(` + c.want + `)\z`).MatchString(got) {
				t.Errorf("got:%s\nwant:%s", got, c.want)
			}
		})
	}
}

// staff writes a payroll with a total and a band, in which every nth salary is at the label for its number.
func staff(size, nth int, lattice string, label func(i int) string) string {
	at, total := map[string]string{}, 0
	for i := range size {
		amount, level := 1000+i*37%80*100, "U"
		if total += amount; i%nth == 0 {
			level = label(i / nth)
		}
		at["U"] += fmt.Sprintf("    Employee(e%d)\n", i)
		at[level] += fmt.Sprintf("    Salary(e%d, %d)\n", i, amount)
	}
	at["U"] += fmt.Sprintf("    Payroll(%d)\n", total)
	text := lattice + payroll + "    band: check Salary(amount >= 1000 and amount <= 9000)\nfacts:\n"
	for level, facts := range at {
		text += fmt.Sprintf("  %q: |\n%s", level, facts)
	}
	return text
}

func TestManyLiesAddUp(t *testing.T) {
	s := byCover.run(t, spectest.Load(t, staff(600, 3, twoLevels, func(int) string { return "S" })))
	if !s.Secure || len(invented(s)) != 200 || len(s.Changes) != 400 {
		t.Errorf("want 200 invented salaries, got:\n%s", diff(s))
	}
}

func compartments(n int) string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint("K", i)
	}
	return "levels: [U]\ncompartments: [" + strings.Join(names, ", ") + "]\n"
}

func TestFortyCompartments(t *testing.T) {
	text := staff(80, 2, compartments(40), func(i int) string { return fmt.Sprint("U:K", i) })
	for _, way := range []setup{byCover, byRaise} {
		s := way.run(t, spectest.Load(t, regexp.MustCompile(`Payroll\(\d+\)`).ReplaceAllString(text, "")))
		if !s.Secure || len(s.Changes) != 80 || strings.Contains(diff(s), "+") {
			t.Errorf("by %s, want each change within one compartment, got:\n%s", way.by, diff(s))
		}
	}
	// With the total, each set of compartments would need a story of its own.
	e := engine.New(spectest.Load(t, text), engine.Options{Limits: limit.Set{limit.Levels: 1}})
	defer e.Close()
	_, err := e.Suggest(t.Context(), engine.SuggestOptions{By: result.ByCover})
	if _, ok := errors.AsType[*limit.Error](err); !ok {
		t.Errorf("got %v, want a limit", err)
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	e := engine.New(spectest.Load(t, twoLevels+payroll+lone), engine.Options{})
	defer e.Close()
	if _, err := e.Suggest(ctx, engine.SuggestOptions{By: result.ByCover}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

const people = twoLevels + `
relations: {Visit: [patient int], Patient: [id int, name, born date, weight decimal, ward]}
constraints: {U: {id: key Patient(id), known: Visit(patient) references Patient(id), heavy: check Patient(weight > 55)}}
facts:
  U: |
    Visit(9)
    Patient(1, "Ann Lee", 1970-01-05, 61.5, east)
    Patient(2, "Bo Marsh", 1981-07-30, 88, west)
    Patient(3, "Cy Okafor", 1994-11-12, 70.25, north)
  S: |
    Patient(9, %s)
`

func TestTheLieIgnoresTheSecretUnlessTheyCollide(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := setup{by: result.ByCover, seed: rapid.Int64().Draw(t, "seed")}
		lie := func(secret []string) []string {
			db := spectest.Load(t, fmt.Sprintf(people, strings.Join(secret, ", ")))
			lies := invented(s.run(t, db))
			if len(lies) != 1 {
				t.Fatalf("got %d lies", len(lies))
			}
			var cells []string
			for _, v := range lies[0].Fact.Values[1:] {
				cells = append(cells, db.Values.Show(v))
			}
			return cells
		}
		secret := []string{"Zed", "1901-01-01", "300", "locked"}
		first := lie(secret)
		if first[1] < "1970-01-05" || first[1] > "1994-11-12" || !strings.Contains(first[0], " ") {
			t.Fatalf("%v does not look like the visible rows", first)
		}
		other := []string{"Yan", "2020-02-02", fmt.Sprint(rapid.IntRange(100, 999).Draw(t, "weight")), "roof"}
		if second := lie(other); !slices.Equal(first, second) {
			t.Fatalf("the lie went from %v to %v with the secret", first, second)
		}
		place := rapid.IntRange(0, len(secret)-1).Draw(t, "place")
		secret[place] = first[place]
		for i, cell := range lie(secret) {
			if i == place && cell == first[i] {
				t.Fatalf("with the secret %v, cell %d of %v became %s", secret, i, first, cell)
			}
		}
	})
}

func BenchmarkSuggest(b *testing.B) {
	text := staff(20_000, 20, twoLevels, func(int) string { return "S" })
	for _, s := range []setup{byCover, byRaise} {
		b.Run(string(s.by), func(b *testing.B) {
			db := spectest.Load(b, text)
			for b.Loop() {
				if !s.run(b, db.View(db.Lattice.Top())).Secure {
					b.Fatal("not secure")
				}
			}
		})
	}
}
