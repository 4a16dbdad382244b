package suggest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

// Each rule leaves the lie about bob a choice. Most rule out all that looks like the visible rows.
var choices = []string{
	"true", "g = t + n and 4 * t = g and g > 1000", "g > %d", "g < -%d and n = g", "3 * g + 5 * t = 1000 * %d",
	`p != "Brest" and p != "Toulon" and g = 1 and t = 1 and n = 1`, `p in ["Oslo", "Riga", "Kiel", "Hull"] and g = 1 and t = 1 and n = 1`,
}

func TestOtherSeedsGiveOtherLies(t *testing.T) {
	testenv.Program(t, "z3")
	rapid.Check(t, thinned(func(t *rapid.T) {
		rule := strings.ReplaceAll(rapid.SampledFrom(choices).Draw(t, "rule"), "%d", fmt.Sprint(rapid.IntRange(1, 99999).Draw(t, "bound")))
		text := twoLevels + `
relations: {Emp: [name], Pay: [who, port, gross int, tax int, net int]}
constraints: {U: {has: 'forall x. Emp(x) -> exists p, g, t, n. Pay(x, p, g, t, n) and (g = -1 or ` + rule + `)',
  real: 'not Pay(_, _, -1, _, _) or Pay(_, "Taipei", _, _, _)'}}
decoys: {Pay.port: [Cadiz, Porto, Genoa, Vigo]}
facts: {U: [Emp(bob), "Pay(ann, Brest, 3000, 750, 2250)", "Pay(cy, Toulon, 4000, 1000, 3000)"], S: ["Pay(bob, Taipei, -1, 0, 0)"]}
secrets: {port: {ask: 'Pay(_, "Taipei", _, _, _)'}}`
		first, lies := rapid.Int64Range(0, 1<<40).Draw(t, "seed"), map[string]bool{}
		for seed := first; seed < first+16 && len(lies) < 2; seed++ {
			onGini := setup{by: result.ByCover, seed: seed}.run(t, spectest.Load(t, text))
			onZ3 := setup{by: result.ByCover, seed: seed, z3: true}.run(t, spectest.Load(t, text))
			if !onGini.Secure || diff(onGini) != diff(onZ3) {
				t.Fatalf("with seed %d, gini gives\n%s\nand Z3\n%s", seed, diff(onGini), diff(onZ3))
			}
			lies[diff(onGini)] = true
		}
		if len(lies) < 2 {
			t.Fatalf("16 seeds all give %v", lies)
		}
	}))
}

func TestRankAndPayGoTogether(t *testing.T) {
	pay := []int{2000, 3500, 7000}
	for _, size := range []int{9, 60} {
		one, two := ledger{}, ledger{}
		for i := range size {
			level, amount := "U", pay[i%3]+i*7%5*50
			if i < 3 {
				level = "S"
			}
			one.add("U", "Post(s%d)", i)
			one.add(level, "Pay(s%d, r%d, %d)", i, i%3, amount)
			two.add("U", "Rank(s%d, r%d)", i, i%3)
			two.add(level, "Pay(s%d, %d)", i, amount)
		}
		for _, text := range []string{
			"relations: {Post: [who], Pay: [who, rank, n int]}\nconstraints: {U: {r: Post(who) references Pay(who)}}\n" + one.String(),
			"relations: {Rank: [who, rank], Pay: [who, n int]}\nconstraints: {U: {r: Rank(who) references Pay(who)}}\n" + two.String(),
		} {
			for seed := range int64(10) {
				db := spectest.Load(t, twoLevels+text)
				lies := invented(setup{by: result.ByCover, seed: seed}.run(t, db))
				if len(lies) != 3 {
					t.Fatalf("got %d lies", len(lies))
				}
				for _, lie := range lies {
					cells := lie.Fact.Values
					rank := db.Values.Text(cells[len(cells)-2])[1] - '0' // s0 is of rank r0, and so on
					if n, _ := cells[len(cells)-1].SmallInt(); int(n) < pay[rank]-200 || int(n) > pay[rank]+400 {
						t.Errorf("among %d, with seed %d: %s", size, seed, db.Values.ShowFact(lie.Fact))
					}
				}
			}
		}
	}
}

func TestNoStoryDisclosesASecret(t *testing.T) {
	for name, text := range map[string]string{
		"within the margin": twoLevels + payroll + `    band: check Salary(amount >= 1000 and amount <= 3000)
secrets: {pay: {ask: "Salary(e, n)", value: n, within: 45%}}
facts: {U: [Employee(a), "Salary(b, 1900)", Employee(b)], S: ["Salary(a, 2000)"]}`,
		"together with what a higher level sees": `levels: [U, C, S]
relations: {Ship: [name], At: [ship, port], Base: [port]}
constraints: {U: {somewhere: "forall s. Ship(s) -> At(s, _)"}}
secrets: {based: {ask: 'exists p. At(s, p) and Base(p)', level: S}}
decoys: {At.port: [Brest, Cadiz, Porto]}
facts: {U: [Ship(a)], C: [Base(Brest), Base(Cadiz)], S: ["At(a, Taipei)", Base(Taipei)]}`,
		"through a blank": twoLevels + `relations: {Staff: [name], Pay: [who, n int], Bonus: [who, n int]}
constraints: {U: {has: "forall x. Staff(x) -> Bonus(x, _)", cap: "forall x, p, b. Pay(x, p) and Bonus(x, b) -> p >= b and p <= 3500"}}
withheld: [{relation: Pay, columns: [n]}]
secrets: {pay: {ask: "Pay(e, n)", value: n, within: 500}}
decoys: {Bonus.n: [3300, 3400, 100]}
facts: {U: [Staff(b)], S: ["Pay(b, 3500)", "Bonus(b, 330)"]}`,
	} {
		for seed := range int64(8) {
			if s := (setup{by: result.ByCover, seed: seed}).run(t, spectest.Load(t, text)); !s.Secure || len(invented(s)) != 1 {
				t.Errorf("%s, with seed %d:\n%s", name, seed, diff(s))
			}
		}
	}
}

func TestARecursiveRelationIsRefusedByName(t *testing.T) {
	e := engine.New(spectest.Load(t, twoLevels+`relations: {Staff: [name], Boss: [a, b]}
derived: {"Above(a, b)": "Boss(a, b) or exists m. Boss(a, m) and Above(m, b)"}
constraints: {U: {led: 'forall x. Staff(x) -> Above(x, "cy")'}}
facts: {U: [Staff(al)], S: ["Boss(al, cy)"]}`), engine.Options{})
	defer e.Close()
	if _, err := e.Suggest(t.Context(), engine.SuggestOptions{By: result.ByCover}); !errors.Is(err, ground.ErrUnsupported) || !strings.Contains(err.Error(), "Above") {
		t.Errorf("got %v", err)
	}
}
