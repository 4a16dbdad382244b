package imply

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

const declarations = `
levels: [U]
domains: {Grade: [junior, senior], Floor: {from: 1, to: 900}}
relations:
  E: [name]
  M: [name]
  Pay: [who, n int]
  Bonus: [who, n decimal optional]
  Boss: [who, boss optional]
  Rank: [who, grade Grade]
  Desk: [who, floor Floor]
  Stay: [who, came date, left date]
  Wide: [a, b, c int, d, e, f date]
derived:
  Above(a, b): Boss(a, b) or exists m. Boss(a, m) and Above(m, b)
`

// In each line, "==" says that the two sides mean the same, "=>" that the left, whose premises
// stand between semicolons, is strictly stronger, and "<>" that neither follows from the other.
const implications = `
forall x. E(x) -> Pay(x, _) == E(name) references Pay(who)
forall x. E(x) -> exists y. Pay(x, y) == not exists x. E(x) and count(y. Pay(x, y)) = 0
forall x. E(x) -> Pay(x, _) => forall x. E(x) and x != "Martin" -> Pay(x, _)
forall x. E(x) -> Pay(x, _) => count(e. E(e)) > 50 or forall x. E(x) -> Pay(x, _)
key Pay(who) == forall x, y, z. Pay(x, y) and Pay(x, z) -> y = z
key Wide(a) => key Wide(a, b)
key Wide(a, b) == key Wide(b, a)
forall x, y, z. Boss(y, x) and Boss(z, x) -> y = z => key Boss(boss)
forall x. Boss(_, x) -> E(x) => Boss(boss) references E(name)
check Pay(n > 0) == forall n. Pay(_, n) -> n >= 1
check Bonus(n >= 1) => check Bonus(n > 0)
forall n. Bonus(_, n) -> n > 0 => check Bonus(n > 0)
count(x. E(x)) >= 60 => 50 < count(y. E(y))
count(x. E(x)) >= 60 => exists x. E(x)
count(x. E(x)) <= 1 => count(x. E(x)) <= 70
count(x. E(x)) <= 40 => count(x. E(x) and M(x)) < 45
count(x. E(x)) >= 2 == exists x, y. E(x) and E(y) and x != y
count(x. E(x)) = 2 => count(x. E(x)) != 3
count(x. E(x)) <= 40 <> count(x. M(x)) <= 40
forall b. Boss(_, b) -> count(x. Boss(x, b)) <= 8 == forall w, b. Boss(w, b) -> not count(y. Boss(y, b)) > 8
sum(n for e, n. Pay(e, n) and E(e)) <= 100 == 101 > sum(m for m, w. not (E(w) -> not Pay(w, m)))
sum(n for e, n. Pay(e, n)) <= 100 <> sum(n for e, n. Pay(e, n) and E(e)) <= 100
sum(n for e, n. Pay(e, n)) <= 100 <> sum(n for n. exists e. Pay(e, n)) <= 100
max(n for e, n. Pay(e, n)) < 90 => max(n for e, n. Pay(e, n)) <= 100
forall g in Grade. Rank(_, g) == Rank(_, "junior") and Rank(_, "senior")
forall f in Floor. count(x. Desk(x, f)) <= 5 == forall f. Desk(_, f) -> count(x. Desk(x, f)) < 6
forall x. E(x) -> M(x); forall x. M(x) -> Pay(x, _) => forall x. E(x) -> Pay(x, _)
forall x. E(x) -> M(x); forall x. M(x) -> E(x) => forall x. E(x) or M(x) -> E(x)
forall x. E(x) or M(x) -> Pay(x, _) == (forall x. E(x) -> Pay(x, _)) and forall x. M(x) -> Pay(x, _)
check Stay(left - came <= 30) == check Stay(left <= came + 30)
check E(name like "A%" and length(name) < 9) => forall x. E(x) -> x like "A%"
check E(name like "A%") <> check E(name like "B%")
forall n, m. Pay(_, n) and Bonus(_, m) -> n * m < 9 and n > 0 => forall m, n. Bonus(_, m) and Pay(_, n) -> n * m < 9
forall x. not Above(x, x) => forall x. E(x) -> not Above(x, x)
E(_) and (forall x. E(x) -> exists y. Boss(x, y) and E(y) and x < y) => E(_)
`

func closedFormula(schema *model.Schema, text string) (*model.Constraint, *model.Expr, error) {
	c, err := formula.ParseConstraint(schema, "rule", formula.Plain("rule", text), nil)
	if err != nil {
		return nil, nil, err
	}
	return c, model.Quantify(model.OpForall, c.Vars, c.Body), nil
}

func TestImplications(t *testing.T) {
	testenv.Program(t, "z3")
	for _, solver := range []solve.Name{solve.Gini, solve.Z3} {
		p := Prover{Schema: spectest.Load(t, declarations).Schema, Solvers: solve.NewPool(solver)}
		t.Cleanup(func() { _ = p.Solvers.Close() })
		read := func(texts string) (formulas []*model.Expr) {
			for text := range strings.SplitSeq(texts, ";") {
				_, f, err := closedFormula(p.Schema, text)
				if err != nil {
					t.Fatal(err)
				}
				formulas = append(formulas, f)
			}
			return formulas
		}
		for _, line := range regexp.MustCompile(`(.+) (==|=>|<>) (.+)`).FindAllStringSubmatch(implications, -1) {
			left, right := read(line[1]), read(line[3])
			forward, err := p.Proves(t.Context(), left, right[0])
			back, backErr := p.Proves(t.Context(), right, model.Apply(model.OpAnd, left...))
			if err := errors.Join(err, backErr); err != nil || forward != (line[2] != "<>") || back != (line[2] == "==") {
				t.Errorf("%s: %s: proved %t forward and %t back (%v)", solver, line[0], forward, back, err)
			}
		}
	}
}

var nearWords = regexp.MustCompile(` (and|or|->|<->|=|!=|<|<=|>|>=) |not |\d+`)

// mutated changes one connective, comparison or number of a formula.
func mutated(w *trial.Writer, text string) string {
	places := nearWords.FindAllStringIndex(text, -1)
	if places == nil {
		return text
	}
	at, choices := places[w.Rand.IntN(len(places))], []string{"0", "1", "2", "3", "5"}
	switch word := strings.TrimSpace(text[at[0]:at[1]]); {
	case word == "not":
		choices = []string{""}
	case word == "and" || word == "or" || strings.HasSuffix(word, "->"):
		choices = []string{" and ", " or ", " -> ", " and not ", " or not "}
	case strings.ContainsAny(word, "<=>"):
		choices = []string{" = ", " != ", " < ", " <= ", " > ", " >= "}
	}
	return text[:at[0]] + choices[w.Rand.IntN(len(choices))] + text[at[1]:]
}

func TestNoDatabaseRefutesAProof(t *testing.T) {
	proofs := 0
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		text := w.Constraint()
		texts := []string{text, mutated(w, text)}
		w.Rand.Shuffle(2, func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
		db := trial.Spec{Lattice: w.Lattice, Entries: w.Stored(14, w.Lattice.Labels)}.Load(t)
		premise, closedPremise, err := closedFormula(db.Schema, texts[0])
		goal, closedGoal, goalErr := closedFormula(db.Schema, texts[1])
		if err != nil || goalErr != nil {
			return // the change left a variable with no range
		}
		proved, err := Prover{Schema: db.Schema, Solvers: solve.NewPool(solve.Gini)}.Proves(context.Background(), []*model.Expr{closedPremise}, closedGoal)
		if err != nil {
			t.Fatal(texts, err)
		}
		if !proved {
			return
		}
		proofs++
		for range 20 {
			some := trial.NaiveOf(db)
			w.Rand.Shuffle(len(some.Items), func(i, j int) { some.Items[i], some.Items[j] = some.Items[j], some.Items[i] })
			some.Items = some.Items[:w.Rand.IntN(len(some.Items)+1)]
			world, _ := some.World(db.Lattice.Top())
			if len(world.Solutions(premise.Vars, premise.Body, false)) == 0 && len(world.Solutions(goal.Vars, goal.Body, false)) > 0 {
				t.Fatalf("%q is proved from %q, but not so in %v", texts[1], texts[0], some.Lines())
			}
		}
	})
	if proofs == 0 {
		t.Error("nothing was proved")
	}
	t.Log(proofs, "proofs")
}
