package prove_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/prove"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const (
	withheldPay = `
levels: [U, S]
relations: {Staff: [name, team], Pay: [staff, amount NUMBER], Budget: [team, total NUMBER]}
withheld: [{relation: Pay, columns: [amount]}]
constraints:
  U:
    one-pay: key Pay(staff)
    one-team: key Staff(name)
    is-paid: forall e. Staff(e, _) -> Pay(e, _)
    paid-staff: Pay(staff) references Staff(name)
    no-debt: check Pay(amount >= 0)
`
	addsUp = "    adds-up: forall t, b. Budget(t, b) -> sum(a for e, a. Staff(e, t) and Pay(e, a)) = b\n"
	pairs  = "    pairs: forall t, b. Budget(t, b) -> count(e. Staff(e, t)) >= 2 and b > 0\n"

	withheldPosts = `
levels: [U, S]
relations: {Post: [agent, city, since date], City: [name]}
withheld: [{relation: Post, columns: [city, since]}]
constraints:
  U:
    one-post: key Post(agent)
    recent: check Post(since >= "2020-01-01")
`
	knownCity = "    known-city: Post(city) references City(name)\n"
	twoCities = "    two-cities: count(c. City(c)) >= 2\n"
	posts     = "secrets: {where: {ask: 'Post(a, c, _)', level: S}, when: {ask: 'Post(a, _, d)', level: S, value: d, within: 7}}"
)

func pay(margin string) string { return "secrets: {pay: {ask: 'Pay(e, a)', level: S" + margin + "}}" }

// These cells range over endless types, so no listing could settle them.
func TestBlanksOfEndlessTypes(t *testing.T) {
	tests := []struct {
		name, spec string
		want       []string // nil if proved
		blankTells bool
	}{
		{name: "a blank alone", spec: withheldPay + pay("")},
		{name: "a percentage", spec: withheldPay + pay(", value: a, within: 10%")},
		{name: "a team of one", spec: withheldPay + addsUp + pay(""), want: []string{"Budget(team1, 1)", "Pay(staff1, 1)", "Staff(staff1, team1)"}},
		{name: "teams of two", spec: withheldPay + addsUp + pairs + pay("")},
		{name: "teams of two, and a percentage", spec: withheldPay + addsUp + pairs + pay(", value: a, within: 10%")},
		{
			name: "teams of two, and an amount", spec: withheldPay + addsUp + pairs + pay(", value: a, within: 100"),
			want: []string{"Budget(team1, 3)", "Pay(staff1, 1)", "Pay(staff2, 2)", "Staff(staff1, team1)", "Staff(staff2, team1)"},
		},
		{name: "the lowest possible", spec: withheldPay + pay(", value: a, each-side: true"), want: []string{"Pay(staff1, 0)", "Staff(staff1, team1)"}},
		{
			name: "only high pay is hidden", spec: withheldPay + "secrets: {pay: {ask: 'Pay(e, a) and a >= 5000', level: S, value: a, within: 10%, each-side: true}}",
			want: []string{"Pay(staff1, 5000)", "Staff(staff1, team1)"}, blankTells: true,
		},
		{name: "any text", spec: withheldPosts + posts},
		{name: "one city", spec: withheldPosts + knownCity + posts, want: []string{"City(city1)", "Post(agent1, city1, 2030-01-01)"}},
		{name: "two cities", spec: withheldPosts + knownCity + twoCities + posts},
		{
			name: "a blank with a hidden cause",
			spec: withheldPosts + "secrets: {cities: {ask: City(c), level: S}, posts: {ask: 'Post(a, c, _) and City(c)', level: S}}",
			want: []string{"City(city1)", "Post(agent1, city1, 2030-01-01)"}, blankTells: true,
		},
	}
	onBothSolvers(t, 2, func(t *testing.T, opts prove.Options) {
		for _, test := range tests {
			for _, text := range slices.Compact([]string{strings.ReplaceAll(test.spec, "NUMBER", "int"), strings.ReplaceAll(test.spec, "NUMBER", "decimal")}) {
				proof, err := engine.New(spectest.Load(t, text), engine.Options{Solvers: opts.Solvers}).Prove(t.Context(), opts.Rows)
				var got []string
				for _, item := range proof.Answer.Counterexample {
					got = append(got, item.Fact)
				}
				proved := proof.Answer.Status == result.Proved
				if err != nil || proved != (test.want == nil) || !slices.Equal(got, test.want) || proof.Answer.BlankTells != test.blankTells {
					t.Errorf("%s: %s with %q, %v; want %q\n%s", test.name, proof.Answer.Status, got, err, test.want, text)
				}
			}
		}
	})
}
