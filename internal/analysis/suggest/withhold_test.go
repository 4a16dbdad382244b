package suggest_test

import (
	"context"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const payrollWithBlanks = `
levels: [U, C, S]
compartments: [Pay, Other]
relations: {Employee: [name, dept], Salary: [employee, amount int], Payroll: [dept, total int]}
constraints:
  U:
    one-salary: key Salary(employee)
    positive: check Salary(amount > 0)
    total: forall d, t. Payroll(d, t) -> t = sum(y for e, y. Employee(e, d) and Salary(e, y))
withheld: [{relation: Salary, columns: [amount]}]
`

func TestRaisingClosesDisclosures(t *testing.T) {
	const (
		pay   = `secrets: {pay: {ask: "Salary(e, a)", value: a}}` + "\n"
		two   = `facts: {U: ["Employee(Ann, Ops)", "Employee(Bob, Ops)", "Salary(Ann, 30)", "Payroll(Ops, 82)"], %s: ["Salary(Bob, 52)"]}`
		alone = `facts: {U: ["Employee(Bob, Ops)", "Payroll(Ops, 52)"], S: ["Salary(Bob, 52)"]}`
	)
	moved := func(fact, from, to string) string {
		return fmt.Sprintf("%s %s %s\n%s %s %s", result.DeleteCopy, fact, from, result.AddCopy, fact, to)
	}
	for name, c := range map[string]struct{ spec, want string }{
		"a cell goes past every level that would deduce": {payrollWithBlanks + pay + fmt.Sprintf(two, "S"), moved("Salary(Ann, 30)", "U", "S")},
		"and no higher":           {payrollWithBlanks + pay + fmt.Sprintf(two, "C"), moved("Salary(Ann, 30)", "U", "C")},
		"or into a compartment":   {payrollWithBlanks + pay + fmt.Sprintf(two, `"U:Pay"`), moved("Salary(Ann, 30)", "U", "U:Pay")},
		"a total over one person": {payrollWithBlanks + pay + alone, moved("Payroll(Ops, 52)", "U", "S")},
		"never-cover stays public": {
			payrollWithBlanks + pay + "never-cover: [Payroll]\n" + alone, "none-found  U",
		},
		"nothing may move": {payrollWithBlanks + pay + "never-cover: [Payroll, Employee]\n" + alone, "impossible  U"},
		"a secret stored too low takes what names it along": {`
levels: [U, S]
relations: {Agent: [name], Post: [name, city]}
constraints: {U: {known: "forall x. Post(x, _) -> Agent(x)"}}
secrets: {agents: {ask: "Agent(x)", level: S}}
facts: {U: ["Agent(Cy)", "Post(Cy, Oslo)"]}`, moved("Agent(Cy)", "U", "S") + "\n" + moved("Post(Cy, Oslo)", "U", "S")},
		"text that a key gives away": {`
levels: [U, S]
domains: {City: [Baku, Oslo]}
relations: {Post: [name, city City]}
constraints: {U: {one-each: key Post(city)}}
secrets: {post: {ask: 'Post("Cy", c)'}}
withheld: [{relation: Post, columns: [city]}]
facts: {U: ["Post(Di, Baku)"], S: ["Post(Cy, Oslo)"]}`, moved("Post(Di, Baku)", "U", "S")},
		"a product that more blanks would put past deciding": {`
levels: [U, S]
relations: {Price: [item, p int], Stock: [item, n int], Worth: [item, w int]}
constraints: {U: {worth: "forall i, p, n, w. Price(i, p) and Stock(i, n) and Worth(i, w) -> w = p * n"}}
secrets: {price: {ask: "Price(i, p)"}}
withheld: [{relation: Price, columns: [p]}, {relation: Stock, columns: [n]}]
facts: {U: ["Stock(tea, 3)", "Worth(tea, 12)"], S: ["Price(tea, 4)"]}`, moved("Worth(tea, 12)", "U", "S")},
	} {
		t.Run(name, func(t *testing.T) {
			s := byRaise.run(t, spectest.Load(t, c.spec))
			if got := diff(s); got != c.want || s.Secure != (len(s.Changes) > 0) || s.Withholding.Disclosures == 0 {
				t.Errorf("got %+v, and\n%s\nwant\n%s", s.Withholding, got, c.want)
			}
		})
	}
}

// tableSpec writes a table of counts with its margins. A count of 1 is a secret, and is
// blank, as are the cells in a bit mask.
func tableSpec(cells []string, mask uint) string {
	facts := map[bool][]string{}
	for i, cell := range cells {
		hidden := mask>>i&1 == 1 || strings.HasSuffix(cell, ", 1)")
		facts[hidden] = append(facts[hidden], `"`+cell+`"`)
	}
	return fmt.Sprintf(`
levels: [U, S]
relations: {Cell: [a, b, n int]}
constraints:
  U:
    counts: check Cell(n >= 0)
    down: forall b, t. Cell("all", b, t) -> t = sum(n for a, n. Cell(a, b, n) and a != "all")
    across: forall a, t. Cell(a, "all", t) -> t = sum(n for b, n. Cell(a, b, n) and b != "all")
secrets: {small: {ask: "Cell(a, b, n) and n = 1", value: n, level: S}}
withheld: [{relation: Cell, columns: [n]}]
facts: {U: [%s], S: [%s]}`, strings.Join(facts[false], ", "), strings.Join(facts[true], ", "))
}

func TestNoFewerCellsProtectATable(t *testing.T) {
	for seed := range uint64(10) {
		random := rand.New(rand.NewPCG(seed, 0))
		counts := map[string]int{}
		for _, a := range []string{"a1", "a2"} {
			for _, b := range []string{"b1", "b2", "b3"} {
				n := []int{0, 1, 2, 5}[random.IntN(4)]
				for _, name := range []string{a + ", " + b, a + ", all", "all, " + b, "all, all"} {
					counts[name] += n
				}
			}
		}
		var cells []string
		for name, n := range counts {
			cells = append(cells, fmt.Sprintf("Cell(%s, %d)", name, n))
		}
		slices.Sort(cells)
		s := byRaise.run(t, spectest.Load(t, tableSpec(cells, 0)))
		if s.Withholding == nil {
			continue
		}
		if !s.Secure || !s.Withholding.ProvedFewest || len(s.Changes) != 2*s.Withholding.Rows {
			t.Fatalf("got %+v, and\n%s", s.Withholding, diff(s))
		}
		for mask := range uint(1) << len(cells) {
			if bits.OnesCount(mask) != s.Withholding.Rows-1 {
				continue
			}
			e := engine.New(spectest.Load(t, tableSpec(cells, mask)), engine.Options{})
			if secure, err := e.Secure(context.Background()); secure || err != nil {
				t.Fatalf("the cells %b are enough (%v), but got\n%s", mask, err, diff(s))
			}
		}
		slices.Reverse(cells)
		if again := byRaise.run(t, spectest.Load(t, tableSpec(cells, 0))); diff(again) != diff(s) {
			t.Fatalf("got\n%s\nbut in another order\n%s", diff(s), diff(again))
		}
	}
}
