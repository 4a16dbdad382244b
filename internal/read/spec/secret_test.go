package spec_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

const staff = `levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {Pay: [who, amount int, since date], Agent: [name]}
`

func TestSecretsAndBlanksSurviveADump(t *testing.T) {
	db := spectest.Load(t, staff+`secrets:
  pay: {ask: 'Pay(e, n, _) and Agent(e) and e != "a, b"', value: n, within: 12.5 %, each-side: true}
  agents: {ask: Agent(n), level: S}
withheld:
  - {relation: Pay, columns: [since, amount], from: S}
  - {relation: Pay, columns: [amount, since], from: B}
  - {relation: Pay, columns: [amount, since], from: A}
  - {relation: Agent, columns: [name]}
`)
	var dumped strings.Builder
	must(t, specedit.Dump(&dumped, db))
	for _, db := range []*model.Database{db, spectest.Load(t, dumped.String())} {
		agents, pay := db.Policy.Secrets[0], db.Policy.Secrets[1]
		if agents.Level != db.Lattice.Top() || agents.Value != nil || pay.Level != model.NoLabel || !pay.EachSide ||
			pay.Value.Name != "n" || pay.Column != 1 || pay.Within.Around(model.Int(-80)).String() != "10" {
			t.Errorf("got %+v and %+v", agents, pay)
		}
		w, bottom := db.Relation("Pay").Withheld, db.Lattice.Bottom()
		if !slices.Equal(w.Columns, []int{1, 2}) || len(w.From) != 2 || w.Tells(db.Lattice, bottom) ||
			!db.Relation("Agent").Withheld.Tells(db.Lattice, bottom) {
			t.Errorf("got %+v", w)
		}
	}
}

func TestMistakesInSecretsAndBlanks(t *testing.T) {
	for text, want := range map[string]string{
		`secrets: {s: Agent(n)}`:                                                          `goes under "ask"`,
		`secrets: {s: {level: S}}`:                                                        "ask",
		`secrets: {s: {ask: n = 1}}`:                                                      "names no relation",
		`secrets: {s: {ask: Agnet(n)}}`:                                                   "unknown relation",
		`secrets: {s: {ask: Agent(n), level: T}}`:                                         "unknown level",
		`secrets: {s: {ask: Agent(n), value: n}}`:                                         "only a number or a date",
		`secrets: {s: {ask: Agent(n), within: 1}}`:                                        "needs a value",
		`secrets: {s: {ask: "Agent(e) and Pay(e, n, _)", value: n}}`:                      "no free variable of the first atom",
		`secrets: {s: {ask: "Pay(e, n, _) or Pay(_, n, _) and Agent(e)", value: n}}`:      "an answer need not have such a row",
		`secrets: {s: {ask: "not Pay(e, n, _) and Pay(_, n, _) and Agent(e)", value: n}}`: "an answer need not have such a row",
		`secrets: {s: {ask: "Pay(e, n, d)", value: n, within: -1}}`:                       "is no margin",
		`secrets: {s: {ask: "Pay(e, n, d)", value: d, within: 1%}}`:                       "no margin for a date",
		`withheld: [{relation: Pay, columns: []}]`:                                        "no column is withheld",
		`withheld: [{relation: Pay, columns: [amont]}]`:                                   "has no column",
		`withheld: [{relation: Pay, columns: [amount], from: [U]}]`:                       "expected",
		`withheld: [{relation: Pay, columns: [who]}, {relation: Pay, columns: [amount]}]`: "two meanings",
	} {
		_, err := spec.Parse(context.Background(), "s.yaml", []byte(staff+text), nil)
		wantMistakes(t, err, "s.yaml:3…"+want)
	}
}
