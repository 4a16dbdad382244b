package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// Users' specs store these ids, so none may ever change.
func TestFindingIDsAreFixed(t *testing.T) {
	want := []string{
		"constraint 21bc563e660a", "dangling-cover dd5c4a68e72d", "dangling-cover 745986ec247b",
		"duplicate 6ea74f831fb3", "duplicate 32227534b621", "probe f63b20ccd725",
	}
	slices.Sort(want)
	for _, compartments := range []string{"A, B", "B, Unused, A"} {
		var got []string
		for _, v := range checkOf(spectest.Load(t, `levels: [U, S]
compartments: [`+compartments+`]
relations: {Pay: [name, amount decimal], Login: [name]}
constraints: {U: {one: key Pay(name), login: key Login(name) enforced}, S: {one: key Pay(name)}}
facts:
  U: ["Pay(Ann, 1.50)"]
  S: ["Pay(Ann, 1.5)", Login(Ann)]
  S:A: ["Pay('Zoé B', 1)"]
  S:B: ["Pay('Zoé B', 2)"]
covers: {S: ["Pay(Bob, 2)", {pointer: "Pay(Cyd, _)", from: U}]}`)).Violations {
			got = append(got, string(v.Rule)+" "+v.ID)
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("compartments %s\ngot  %q\nwant %q", compartments, got, want)
		}
	}
}

// gist returns the verdict, the counts and the warnings of a check.
func gist(c *result.Check) string {
	text := fmt.Sprintf("%s, %d of %d accepted", c.Status, c.AcceptedCount, c.ViolationCount)
	for _, w := range c.Warnings {
		text += ", " + string(w.Code)
	}
	return text
}

const oneFinding = `levels: [U, S]
relations: {P: [n int]}
constraints: {U: {r: check P(n > 5)}}
facts: {U: [P(1)], S: [P(9)]}
`

func TestAccept(t *testing.T) {
	const (
		forGood  = "{id: ca8925cd20d3, reason: known}"
		tillJune = "{id: ca8925cd20d3, reason: known, until: 2027-06-30}"
		other    = "{id: abcdefabcdef, reason: known}"
	)
	for _, c := range []struct{ entries, now, as, want string }{
		{forGood, "2999-01-01 00:00:00", "S", "pass, 1 of 1 accepted"},
		{tillJune, "2027-06-30 23:59:59", "S", "pass, 1 of 1 accepted"},
		{tillJune, "2027-07-01 00:00:00", "S", "fail, 0 of 1 accepted, accept-expired"},
		{tillJune, "2027-07-01 00:00:00", "U", "fail, 0 of 1 accepted, accept-expired"},
		{other, "2027-01-01 00:00:00", "S", "fail, 0 of 1 accepted, accept-unused"},
		{other, "2027-01-01 00:00:00", "U", "fail, 0 of 1 accepted"}, // it may be of a finding above
		{other + ", " + forGood, "2027-01-01 00:00:00", "S", "pass, 1 of 1 accepted, accept-unused"},
	} {
		db := spectest.Load(t, oneFinding+"accept: ["+c.entries+"]")
		e := engine.New(db, engine.Options{As: must(db.Lattice.Parse(c.as))})
		got := must(e.Check(t.Context(), engine.CheckOptions{Today: must(time.Parse(time.DateTime, c.now))}))
		if gist(got) != c.want || got.Secure {
			t.Errorf("%s at %s as %s: got %s, secure: %t; want %s", c.entries, c.now, c.as, gist(got), got.Secure, c.want)
		}
		if v := got.Violations[0]; (v.Reason != "") != (v.Accepted && c.as == "S") {
			t.Errorf("%s as %s: the reason is %q", c.entries, c.as, v.Reason)
		}
	}
}

func TestAnAcceptedFindingNeverCrowdsOutAnOpenOne(t *testing.T) {
	db := spectest.Load(t, `levels: [U]
relations: {P: [n int]}
constraints: {U: {r: check P(n > 5)}}
facts: {U: [P(1), P(2)]}
accept: [{id: ca8925cd20d3, reason: known}]`)
	got := must(engine.New(db, engine.Options{}).Check(t.Context(), engine.CheckOptions{Max: 1}))
	if gist(got) != "fail, 1 of 2 accepted" || len(got.Violations) != 1 || got.Violations[0].Facts[0].Fact != "P(2)" {
		t.Errorf("got %s", text(got))
	}
}

func TestAProbeFailsTheCheckThoughTheDatabaseIsSecure(t *testing.T) {
	got := checkOf(spectest.Load(t, "levels: [U, S]\nrelations: {P: [n int]}\nconstraints: {U: {r: key P(n) enforced}}\nfacts: {S: [P(1)]}"))
	if gist(got) != "fail, 0 of 1 accepted" || !got.Secure || got.Violations[0].Kind != result.Leak || got.Violations[0].Exposes[0].Fact != "P(1)" {
		t.Errorf("got %s", text(got))
	}
}

func TestAPassThatCheckedLittleSaysSo(t *testing.T) {
	for rest, want := range map[string]string{
		"facts: {U: [P(1)]}":                                  "pass, 0 of 0 accepted, no-constraints",
		"constraints: {U: {r: key P(n)}}":                     "pass, 0 of 0 accepted, empty-relation",
		"constraints: {U: {r: key P(n)}}\nfacts: {U: [P(1)]}": "pass, 0 of 0 accepted",
	} {
		if got := gist(checkOf(spectest.Load(t, "levels: [U]\nrelations: {P: [n int]}\n"+rest))); got != want {
			t.Errorf("%s: got %s, want %s", rest, got, want)
		}
	}
}
