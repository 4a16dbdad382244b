package diff

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const policy = `
levels: [U, C, S]
compartments: [K]
domains: {Grade: [junior, senior]}
relations:
  Employee: [name]
  Salary: [who, n int]
  Boss: [who, boss]
  Rank: [who, grade Grade]
  Test: [who, result, day date]
derived:
  Paid(x): Salary(x, _)
  Above(a, b): Boss(a, b) or exists m. Boss(a, m) and Above(m, b)
constraints:
  U:
    has-salary: forall x. Employee(x) -> Paid(x)
    one-salary: key Salary(who) enforced
    one-name: key Employee(name) enforced
    no-cycle: forall x. not Above(x, x)
    bosses-work: forall b. Boss(_, b) -> Employee(b)
    manned: count(x. Employee(x)) >= 2
  C:
    graded: forall g in Grade. Rank(_, g)
facts:
  U: [Employee(Ann), "Salary(Ann, 1)", "Rank(Ann, junior)", "Rank(Ann, senior)"]
  S: [Employee(Cook), "Salary(Cook, 2)"]
secrets:
  pay: {ask: "Salary(e, n) and n > 4000", value: n, within: 10%, each-side: true}
  hiv: {ask: 'Test(p, "hiv", _)', level: C}
  staff: {ask: "Employee(w)"}
  mean: {ask: "avg(n for e, n. Salary(e, n)) > 100"}
  best: {ask: "Salary(e, n) and n = max(m for m. Salary(_, m))", value: n}
withheld:
  - {relation: Test, columns: [result, day], from: C}
never-cover: [Employee]
users: {bob: C}
accept:
  - {id: MANNED, reason: The cook, until: 2099-01-01}
  - {id: 0a, reason: Other, exposes: 00000000000000aa 00000000000000bb}
`

func checked(t *testing.T, text string, pool *engine.Pool) Side {
	e := engine.New(spectest.Load(t, text), engine.Options{Solvers: pool})
	c, err := e.Check(t.Context(), engine.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return Side{DB: e.DB(), Check: c}
}

func TestWeakenings(t *testing.T) {
	pool := engine.NewPool(engine.Gini)
	var id string
	for _, v := range checked(t, policy, pool).Check.Violations {
		if v.Constraint == "manned" {
			id = v.ID
		}
	}
	base := strings.Replace(policy, "MANNED", id, 1)
	const hasSalary = "has-salary: forall x. Employee(x) -> Paid(x)"
	for _, c := range []struct {
		want  string
		edits []string // old and new text, in turn
	}{
		{"", nil},
		{"", []string{"Employee(x) -> Paid(x)", "not Salary(x, _) -> not Employee(x)"}},
		{"", []string{hasSalary, "renamed: Employee(name) references Salary(who)"}},
		{"", []string{"-> Paid(x)", "-> exists n. Salary(x, n) and n > 0"}},
		{"", []string{"  C:\n    graded", "    graded"}},
		{"", []string{"Boss: [who, boss]", "Boss: [who, chief]"}},
		{"", []string{"Boss: [who, boss]", "Boss: [who, boss, since date]", "Boss(a, b)", "Boss(a, b, _)", "Boss(a, m)", "Boss(a, m, _)", "Boss(_, b)", "Boss(_, b, _)"}},
		{"", []string{"levels: [U, C, S]", "levels: [U, R, C, S, T]"}},
		{"has-salary dropped U", []string{hasSalary, "", "manned: count(x. Employee(x)) >= 2", "manned: count(x. Employee(x)) > 1"}},
		{"has-salary weaker U", []string{"Paid(x): Salary(x, _)", `Paid(x): Salary(x, _) or Employee(x) and x = "Martin"`}},
		{"has-salary not-shown-implied U", []string{"has-salary: ", "has-salary: count(e. Employee(e)) > 50 or "}},
		{"has-salary out-of-sight U", []string{"    " + hasSalary + "\n", "", "  C:\n", "  C:\n    " + hasSalary + "\n"}},
		{"has-salary out-of-sight U", []string{"    " + hasSalary + "\n", "", "  C:\n", "  U:K:\n    " + hasSalary + "\n  C:\n"}},
		{"has-salary out-of-sight C:K", []string{"users:", "covers: {'C:K': [constraint: has-salary]}\nusers:"}},
		{"has-salary dropped S", []string{hasSalary, "renamed: Employee(name) references Salary(who)", "users:", "covers: {S: [constraint: renamed]}\nusers:"}},
		{"one-salary unenforced U", []string{" enforced", ""}},
		{"one-name unenforced U", []string{"(name) enforced", "(name)"}},
		{"one-name dropped U", []string{"one-name: key Employee(name) enforced", ""}},
		{"", []string{"one-name:", "renamed:"}},
		{"one-salary weaker U", []string{"key Salary(who)", "key Salary(who, n)"}},
		{"no-cycle not-shown-implied U", []string{"Boss(a, m) and", "Boss(a, m) and a != m and"}},
		{"bosses-work weaker U; no-cycle not-shown-implied U", []string{"Boss: [who, boss]", "Boss: [boss, who]"}},
		{"graded weaker C", []string{"[junior, senior]", "[junior]", `, "Rank(Ann, senior)"`, ""}},
		// Another rule is moved under the accepted finding.
		{"has-salary dropped U; ID wider U", []string{hasSalary, "", ">= 2", ">= 2 and forall x. Employee(x) -> Paid(x)"}},

		{"", []string{"n > 4000", "n >= 3000", "10%", "20%", "level: C", "level: 'C:K'"}},
		{"", []string{`"Salary(e, n) and n > 4000", value: n`, `"Salary(w, m) and m >= 4001", value: m`}},
		{"", []string{`hiv: {ask: 'Test(p, "hiv", _)'`, `tests: {ask: 'Test(p, r, _)'`}},
		{"hiv dropped", []string{"  hiv:", "  # hiv:"}},
		{"hiv lower-level", []string{"level: C", "level: U"}},
		{"hiv lower-level", []string{"level: C", "level: 'U:K'"}},
		{"hiv lower-level", []string{", level: C", ""}},
		{"hiv narrower-ask", []string{`"hiv", _)`, `"hiv", day)`}},
		{"hiv narrower-ask", []string{`"hiv", _)`, `"hiv", _) and Employee(p)`}},
		{"pay narrower-ask", []string{"n > 4000", "n > 5000"}},
		{"staff narrower-ask", []string{"Employee(w)", "Employee(w) or Salary(w, _)"}},
		{"mean narrower-ask", []string{"> 100", "> 200"}},
		{"pay lower-level", []string{"value: n", "level: C, value: n"}},
		{"pay smaller-within", []string{"10%", "5%"}},
		{"pay smaller-within", []string{"10%", "500"}},
		{"pay not-each-side", []string{", each-side: true", ""}},

		{"", []string{"bob: C", "bob: U, eve: U", "from: C", "from: S", "2099", "2098", " 00000000000000bb", "", "[Employee]\n", "[Employee, Boss]\n"}},
		{"bob higher-clearance S", []string{"bob: C", "bob: S"}},
		{"bob higher-clearance U:K", []string{"bob: C", "bob: 'U:K'"}},
		{"bob higher-clearance R", []string{"bob: C", "bob: R", "[U, C, S]", "[U, C, R, S]"}},
		{"eve higher-clearance C", []string{"bob: C", "eve: C"}},
		{"graded out-of-sight S; bob higher-clearance C", []string{"[U, C, S]", "[U, S, C]"}},
		{"0b new", []string{"id: 0a", "id: 0b"}},
		{"ID longer U", []string{"2099", "2100"}},
		{"ID longer U", []string{", until: 2099-01-01", ""}},
		{"0a wider", []string{"bb}", "cc}"}},
		{"0a wider", []string{", exposes: 00000000000000aa 00000000000000bb", ""}},
		{"Employee dropped", []string{"never-cover: [Employee]", ""}},
		{"Boss tells-more", []string{"withheld:\n", "withheld:\n  - {relation: Boss, columns: [boss]}\n"}},
		{"Test tells-more", []string{"[result, day]", "[result]"}},
		{"Test tells-more", []string{", from: C", ""}},
		{"Test wider-type", []string{"day date]", "day date optional]"}},
		{"", []string{"[who, result, day date]", "[who, result Result, day date]", "domains: {", "domains: {Result: [hiv, flu], "}},
	} {
		later := base
		for i := 0; i < len(c.edits); i += 2 {
			if !strings.Contains(later, c.edits[i]) {
				t.Fatalf("the policy lacks %q", c.edits[i])
			}
			later = strings.Replace(later, c.edits[i], c.edits[i+1], 1)
		}
		d, err := Compare(t.Context(), checked(t, base, pool), checked(t, later, pool), Options{Solvers: pool})
		if err != nil {
			t.Fatal(c.edits, err)
		}
		var got []string
		for _, w := range d.Weakenings {
			got = append(got, strings.TrimSpace(fmt.Sprint(strings.Replace(w.Name, id, "ID", 1), " ", w.How, " ", w.Level)))
		}
		if strings.Join(got, "; ") != c.want {
			t.Errorf("after %q: got %q, want %q", c.edits, got, c.want)
		}
	}
}
