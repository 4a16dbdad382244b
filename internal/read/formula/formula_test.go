package formula

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

func testSchema() *model.Schema {
	s := model.NewSchema(nil)
	grade := model.ListDomain("Grade", []model.Value{s.Values.Intern("junior"), s.Values.Intern("senior")})
	floor := &model.Domain{Name: "Floor", From: 1, To: 9}
	s.Domains = []*model.Domain{grade, floor}
	name := model.Column{Name: "name"}
	column := func(name string, base model.Base, optional bool) model.Column {
		return model.Column{Name: name, Type: model.Type{Base: base}, Optional: optional}
	}
	s.AddRelation("Emp", []model.Column{name})
	s.AddRelation("Pay", []model.Column{name, column("amount", model.BaseInt, false)})
	s.AddRelation("Fee", []model.Column{name, column("amount", model.BaseDecimal, true)})
	s.AddRelation("Rank", []model.Column{name, {Name: "grade", Type: grade.Type(), Optional: true}})
	s.AddRelation("Desk", []model.Column{{Name: "floor", Type: floor.Type()}, column("since", model.BaseDate, true)})
	s.AddRelation("Log", []model.Column{column("at", model.BaseTimestamp, false), column("ok", model.BaseBool, true)})
	s.AddRelation("Trio", []model.Column{column("a", model.BaseInt, true), column("b", model.BaseInt, true), column("c", model.BaseInt, false)})
	s.AddRelation("key", []model.Column{{Name: "a `b`"}, {Name: "count"}})
	s.AddRelation("Café", []model.Column{name})
	return s
}

func constraint(s *model.Schema, text string) (*model.Constraint, error) {
	return ParseConstraint(s, "c", Plain("f", text), nil)
}

func closed(c *model.Constraint) *model.Expr {
	if len(c.Vars) == 0 {
		return c.Body
	}
	return &model.Expr{Op: model.OpForall, Vars: c.Vars, Args: []*model.Expr{c.Body}}
}

// spelt holds constraints, and what each comes to; "" where that is the same text.
var spelt = [][2]string{
	{"forall x. Emp(x) -> (exists y. Pay(x, y))", ""},
	{"∀x. ∀y'. Pay(x,y') ∧ ¬Emp(x) → y' ≥ 1 ∨ y' ≠ 2 ∧ y' ≤ 0", "forall x, y'. Pay(x, y') and not Emp(x) -> y' >= 1 or y' != 2 and y' <= 0"},
	{"forall x. (forall y. Pay(x, y) -> true)", "forall x, y. Pay(x, y) -> true"},
	{"Emp(_) -> Emp(_) -> Emp(_) <-> false <-> (true <-> true)", ""},
	{"(Emp(_) -> Emp(_)) -> (Emp(_) and (true and false))", "(Emp(_) -> Emp(_)) -> Emp(_) and true and false"},
	{"not exists x. Emp(x) and Pay(x, 1)", "not (exists x. Emp(x) and Pay(x, 1))"},
	{"1 - (2 - 3) * -4 = -(5) + 1.50", "1 - (2 - 3) * -4 = 0 - 5 + 1.5"},
	{"forall y. Pay(amount = y) -> Fee(amount = y + 0.5, name = 'it''s')", `forall y. Pay(_, y) -> Fee("it's", y + 0.5)`},
	{`forall d. Desk(_, d) -> "2026-01-01" <= d`, ""},
	{`forall t. Log(t, _) -> t > "2026-01-01 01:00:00+01:00"`, `forall t. Log(t, _) -> t > "2026-01-01T00:00:00Z"`},
	{"forall b. Log(_, b) -> b", "forall b. Log(_, b) -> b = true"},
	{"forall f. Desk(f, _) -> f < 100 and Pay(_, f)", ""},
	{"forall x, g. Rank(x, g) -> Emp(g)", ""},
	{"forall x. Emp(x) <-> Pay(x, _)", ""},
	{"forall y. Pay(_, y) -> (exists z, w. w = z * 2 and z = y - 1 and Pay(_, w))", ""},
	{"forall f. Desk(f, _) or Emp(_)", "forall f in Floor. Desk(f, _) or Emp(_)"},
	{"forall z, f, g. z = f + 1 -> Desk(f, _) or Rank(_, g)", "forall z, f in Floor, g in Grade. z = f + 1 -> Desk(f, _) or Rank(_, g)"},
	{"forall f. f = count(x. Emp(x)) -> Desk(f, _)", "forall f in Floor. f = count(x. Emp(x)) -> Desk(f, _)"},
	{"sum(y * sum(z for w, z. Fee(w, z)) for x, y. Pay(x, y)) <= 4", ""},
	{"sum(y for y. (exists x. Pay(x, y)) and not Fee(_, y)) <= 4", ""},
	{"forall x. `key`(`a ``b``` = x) -> `key`(count = x)", "forall x. `key`(x, _) -> `key`(_, x)"},
	{"Cafe\u0301(\"e\u0301\") and Emp(\"e\\u0301\\n\")", `Café("é") and Emp("e\u0301\n")`},
	{"key Pay(name) enforced", "forall name. Pay(name, _) and name != null -> count(amount. Pay(name, amount)) <= 1"},
	{"key Pay(amount, name)", "forall amount, name. Pay(name, amount) and amount != null and name != null -> true"},
	{"Fee(amount, name) references Pay(amount, name)", "forall amount, name. Fee(name, amount) and amount != null and name != null -> Pay(name, amount)"},
	{"check Pay(amount > 0)", "forall amount. Pay(_, amount) -> amount > 0"},
	{"check Trio(b > 0 and a != null)", "forall b, a. Trio(a, b, _) -> (b = null or b > 0) and a != null"},
	{"check Log(not ok)", "forall ok. Log(_, ok) -> ok = null or not ok = true"},
	{"check Emp(false)", "Emp(_) -> false"},
}

func TestConstraintsAreSpeltOut(t *testing.T) {
	s := testSchema()
	for _, test := range spelt {
		text, want := test[0], test[1]
		if want == "" {
			want = text
		}
		if c, err := constraint(s, text); err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := Print(s, closed(c)); got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
}

// refused holds constraints, the part of each that is at fault, and words of the error.
var refused = [][3]string{
	{"", "", "the formula ends"},
	{"forall x: Emp(x)", ":", "write ."},
	{"Emp(_) && Emp(_)", "&&", "write and"},
	{"Emp(_) AND Emp(_)", "AND", "write and"},
	{"NOT Emp(_)", "NOT", "write not"},
	{"1 < 2 <= 3", "<=", "two values at a time"},
	{"true # why", "#", "holds no comment"},
	{`Emp("a)`, `"a)`, "never closed"},
	{`Emp("\q")`, `"\q"`, "no escape"},
	{`Emp("\ud800")`, `"\ud800"`, "no escape"},
	{"Empp(_)", "Empp", "did you mean Emp?"},
	{"Pay(amont = 1)", "amont", "did you mean amount?"},
	{"Pay(name = _, name = _)", "name", "named twice"},
	{"Pay(_)", "Pay(_)", "2 columns, not 1"},
	{"Emp(Dupont)", "Dupont", `quote it: "Dupont"`},
	{"forall g in Grad. true", "Grad", "did you mean Grade?"},
	{"forall x, x. Emp(x) -> true", "x", "bound twice"},
	{"forall count. true", "count", "backquotes"},
	{"Emp(10)", "10", "write a string in quotes"},
	{`Pay(_, "10")`, `"10"`, "with no quotes"},
	{"Pay(_, 1.5)", "1.5", "whole number"},
	{`Rank(_, "senor")`, `"senor"`, "did you mean senior?"},
	{`check Rank("senor" != grade)`, `"senor"`, "not in the domain Grade"},
	{"check Desk(floor = 10)", "10", "from 1 to 9"},
	{`check Desk(since < "2026-02-30")`, `"2026-02-30"`, "not a date"},
	{"check Desk(since < 2026-01-01)", "since < 2026-01-01", "date in quotes"},
	{"check Pay(amont > 0)", "amont", "did you mean amount?"},
	{"check Pay(amount)", "amount", "is a value"},
	{"check Pay(name + 1 > 0)", "name", "not a number"},
	{"Emp(_) = true", "Emp(_)", "is true or false"},
	{"forall x. Emp(x) -> Pay(_, x)", "x", "holds int"},
	{"forall who. Emp(who)", "who", "nothing restricts the values of who"},
	{"exists x. Emp(x) or Emp(_)", "x", "nothing restricts"},
	{"exists b. b", "b", "nothing restricts"},
	{"exists y. y > 0 and Pay(_, y + 1)", "y", "nothing restricts"},
	{"forall y. (exists z. Pay(_, z) and y = z) -> false", "y", "nothing restricts"},
	{"forall n. n = count(x. Emp(x)) -> n < 3", "n", "supplies none"},
	{"sum(y for y. Pay(_, y)) < 1", "sum(y for y. Pay(_, y))", "sum(y for name, y. Pay(name, y))"},
	{"sum(y. Pay(_, y)) < 1", "sum", `no "for"`},
	{"key Pay(name, name)", "name", "named twice"},
	{"key Pay(name) enforce", "enforce", "the end of the formula"},
	{"Pay(name, amount) references Emp(name)", "Emp(name)", "differ in length"},
	{"Pay(amount) references Emp(name)", "Emp(name)", "cannot refer"},
}

func wantMistake(t *testing.T, text string, err error, part, words string) {
	t.Helper()
	mistakes := diag.From(err)
	if len(mistakes) != 1 {
		t.Errorf("%s: got %v, want one mistake", text, err)
		return
	}
	e := mistakes[0]
	if got := string([]rune(e.Source)[e.Pos.Column-1:][:e.Pos.Width]); got != part || !strings.Contains(e.Error(), words) || e.Remedy == "" {
		t.Errorf("%s: got %v at %q, want %q at %q", text, e, got, words, part)
	}
}

func TestMistakesPointAtTheSpot(t *testing.T) {
	for _, test := range refused {
		_, err := constraint(testSchema(), test[0])
		wantMistake(t, test[0], err, test[1], test[2])
	}
}

func TestIndependentMistakesComeTogetherAndRedacted(t *testing.T) {
	_, err := constraint(testSchema(), "Secret(_) and\n Emp(secret) and Pay(secret = 1)")
	var places []string
	for _, e := range diag.From(err) {
		places = append(places, e.Pos.String())
		if text := e.Redacted().Error(); strings.Contains(text, "ecret") {
			t.Errorf("redacted: %s", text)
		}
	}
	if want := []string{"f:1:1", "f:2:6", "f:2:22"}; !slices.Equal(places, want) {
		t.Errorf("got %v, want %v", places, want)
	}
}

func TestQueryVariables(t *testing.T) {
	for text, want := range map[string]string{
		"Pay(y, x) and Emp(y)":                        "y string, x int",
		"n = count(x. Emp(x))":                        "n int",
		"Pay(_, x) or Fee(_, x)":                      "x decimal",
		"Pay(_, x) or x = 0.5":                        "x decimal",
		"Rank(_, g) or Emp(g)":                        "g string",
		"not Rank(_, g)":                              "g Grade in Grade",
		`z = "2026-01-01" and Desk(f, d) and d < z`:   "z date, f Floor, d date",
		`z = "2026-01-01" or z = null`:                "z string",
		"a = b and b = c and c = d * 2 and Fee(_, d)": "a decimal, b decimal, c decimal, d decimal",
	} {
		q, err := ParseQuery(testSchema(), Plain("q", text), nil)
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		var got []string
		for _, v := range q.Vars {
			if got = append(got, v.Name+" "+v.Type.String()); v.Range != nil {
				got[len(got)-1] += " in " + v.Range.Name
			}
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %v, want %s", text, got, want)
		}
	}
	_, err := ParseQuery(testSchema(), Plain("q", "not Emp(x)"), nil)
	wantMistake(t, "not Emp(x)", err, "x", "nothing restricts")
}

func TestSameConstraint(t *testing.T) {
	s := testSchema()
	a, _ := constraint(s, "forall x. Emp(x) -> not Pay(x, 1)")
	b, _ := constraint(s, "∀ x .\n Emp( x )→¬Pay(x,1)\n")
	c, _ := constraint(s, "forall y. Emp(y) -> not Pay(y, 1)")
	if !a.Same(b) || a.Same(c) {
		t.Errorf("tokens: %q, %q, %q", a.Tokens, b.Tokens, c.Tokens)
	}
}

func TestShortFormsKeepTheirParts(t *testing.T) {
	s := testSchema()
	c, err := constraint(s, "Pay(name) references Rank(grade) enforced")
	if err != nil || c.Form != model.FormReferences || !c.Enforced || Print(s, c.Subject) != "Pay(name, _)" || Print(s, c.Parent) != "Rank(_, name)" {
		t.Errorf("got %+v, %v", c, err)
	}
	c, err = constraint(s, "check Fee(amount > 0)")
	if err != nil || c.Form != model.FormCheck || c.Text[c.Condition.Start:c.Condition.End] != "amount > 0" {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestLimits(t *testing.T) {
	const n = 100_000
	var manyVars strings.Builder
	for i := range n {
		fmt.Fprintf(&manyVars, "x%d, ", i)
	}
	for text, want := range map[string]limit.Name{
		strings.Repeat("(", n):                   limit.Nesting,
		strings.Repeat("not ", n) + "true":       limit.Nesting,
		strings.Repeat("- ", n) + "1 = 1":        limit.Nesting,
		strings.Repeat("true -> ", n) + "true":   limit.Nesting,
		strings.Repeat("true <-> ", n) + "true":  limit.Nesting,
		strings.Repeat("1 + ", n) + "1 = 1":      limit.Nesting,
		strings.Repeat("Emp(", n):                limit.Nesting,
		strings.Repeat("count(x. ", n):           limit.Nesting,
		"forall " + manyVars.String() + "x.true": limit.Nesting,
		strings.Repeat("9", n) + " = 1":          limit.Digits,
		"check Trio(" + strings.Repeat("a > 0 <-> b > 0 and (", 40) + "true" + strings.Repeat(")", 41): limit.Nesting,
		strings.Repeat("true and ", n) + "true":                                                        "",
		"check Trio(" + strings.Repeat("a > b <-> ", 150) + "a > 0)":                                   "",
		"forall x. Emp(x) -> (" + strings.Repeat("Emp(x) <-> ", 150) + "false)":                        "",
	} {
		_, err := constraint(testSchema(), text)
		var got limit.Name
		if e, ok := errors.AsType[*limit.Error](err); ok {
			got = e.Name
		} else if err != nil {
			t.Errorf("%.40s: %v", text, err)
		}
		if got != want {
			t.Errorf("%.40s: got %v, want the limit %q", text, err, want)
		}
	}
	deep := Plain("f", strings.Repeat("not ", 300)+"true")
	if _, err := ParseConstraint(testSchema(), "c", deep, limit.Set{limit.Nesting: 400}); err != nil {
		t.Errorf("with the limit raised: %v", err)
	}
}

func FuzzFormula(f *testing.F) {
	for _, test := range spelt {
		f.Add(test[0])
	}
	for _, test := range refused {
		f.Add(test[0])
	}
	for _, text := range []string{
		`∀x ∀y, Pay(x, y) → y <= max(z for w, z. Pay(w, z)) - avg(z for w, z. Pay(w, z))`,
		`forall x. Pay(x, _) -> x not like 'a\_%' and length(x) in [1, 2] or "2026-01-31" + 1 - "2026-01-01T08:00:00Z" > 2`,
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := testSchema()
		text = strings.ToValidUTF8(text, "?")
		if _, err := ParseQuery(s, Plain("q", text), nil); err != nil && err.Error() == "" {
			t.Error("an error with no words")
		}
		c, err := constraint(s, text)
		if err != nil || c.Form != model.FormFormula || c.Body.Find(model.OpEpoch) != nil || strings.Contains(text, "avg") {
			return
		}
		printed := Print(s, closed(c))
		again, err := ParseConstraint(s, "c", Plain("f", printed), limit.Set{limit.Nesting: 1000})
		if err != nil || Print(s, closed(again)) != printed {
			t.Errorf("%s does not read back: %v", printed, err)
		}
	})
}
