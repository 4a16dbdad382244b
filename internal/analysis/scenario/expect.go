package scenario

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// observerOf makes an observer from a function that only reads the final state.
func observerOf(look func(*finalState) []string) observer {
	return func(_ context.Context, e *finalState) ([]string, error) { return look(e), nil }
}

func boolLine(b bool) []string { return []string{strconv.FormatBool(b)} }

// transactionExpectations reads what transaction i expects. Unless it says otherwise it must
// be accepted, or else a scenario could pass because nothing happened.
func transactionExpectations(n yamlfile.Node, fields yamlfile.Fields, i int) []expectation {
	name := fmt.Sprint("transaction ", i+1)
	accepted := !fields.Has("accepted") || fields["accepted"].Bool()
	verdicts := map[bool]string{true: "accepted", false: "rejected"}
	all := []expectation{{name, placeOf(n), []string{verdicts[accepted]}, observerOf(func(e *finalState) []string {
		if t := e.applied.Transactions[i]; accepted && !t.Accepted {
			return []string{"rejected: " + whyRejected(t)}
		}
		return []string{verdicts[e.applied.Transactions[i].Accepted]}
	})}}
	if alert := fields["alert"]; fields.Has("alert") {
		all = append(all, expectation{"the alert of " + name, placeOf(alert), boolLine(alert.Bool()), observerOf(func(e *finalState) []string {
			return boolLine(e.applied.Transactions[i].Alert)
		})})
	}
	return all
}

func whyRejected(t result.Transaction) string {
	var rules []string
	for _, v := range t.Violations {
		if v.Rule == result.RuleConstraint {
			rules = append(rules, v.Constraint)
		} else {
			rules = append(rules, string(v.Rule))
		}
	}
	if len(rules) == 0 {
		return t.Reason
	}
	return "it breaks " + strings.Join(asSet(rules), ", ")
}

// endExpectations reads what a scenario expects once all its transactions have run.
func (r reader) endExpectations(n yamlfile.Node) []expectation {
	fields, _ := n.Fields("secure", "covers", "pending", "blocked", "disclosures", "queries")
	var all []expectation
	if secure := fields["secure"]; fields.Has("secure") {
		all = append(all, expectation{"secure", placeOf(secure), boolLine(secure.Bool()), observerOf(func(e *finalState) []string { return boolLine(e.applied.Secure) })})
	}
	if fields["covers"].IsBare() {
		fields["covers"].Mistake("no level is named").Hint(`list the covers under their level; write "LEVEL: []" for none`)
	}
	for key, list := range fields["covers"].Pairs() {
		all = append(all, r.covers(key, list))
	}
	if fields.Has("pending") {
		all = append(all, r.pending(fields["pending"]))
	}
	if fields.Has("blocked") {
		all = append(all, r.blocked(fields["blocked"]))
	}
	if fields.Has("disclosures") {
		all = append(all, r.disclosures(fields["disclosures"]))
	}
	for query := range fields["queries"].Items() {
		all = append(all, r.query(query))
	}
	return all
}

// level reads a label, and returns it as the engine writes it.
func (r reader) level(n yamlfile.Node) string {
	if label := r.items.Label(n); label != model.NoLabel {
		return r.db.Lattice.Text(label)
	}
	return ""
}

func (r reader) covers(key, list yamlfile.Node) expectation {
	level := r.items.Label(key)
	entries := list.Items()
	if list.Style == yamlfile.Literal {
		entries = list.Lines()
	}
	var want []string
	for n := range entries {
		if item, ok := r.items.Cover(n, level); ok && level != model.NoLabel {
			want = append(want, coverText(r.db, item))
		}
	}
	return expectation{"the covers at " + key.Value, placeOf(key), want, observerOf(func(e *finalState) (got []string) {
		for item := range e.db.Items() {
			if !item.IsCopy() && item.Level == level {
				got = append(got, coverText(e.db, item))
			}
		}
		return got
	})}
}

func coverText(db *model.Database, item model.Item) string {
	text := engine.Describe(db, item).Text()
	if item.Follow {
		return text + ", with follow"
	}
	return text
}

func (r reader) pending(list yamlfile.Node) expectation {
	line := func(level string, facts []string) string {
		return "at " + level + ", one of " + strings.Join(asSet(facts), ", ")
	}
	var want []string
	for n := range list.Items() {
		fields := required(n, "level", "one-of")
		var facts []string
		for entry := range fields["one-of"].Items() {
			if fact, ok := r.items.Fact(entry); ok {
				facts = append(facts, r.db.Values.ShowFact(fact))
			}
		}
		want = append(want, line(r.level(fields["level"]), facts))
	}
	return expectation{"what is pending", placeOf(list), want, observerOf(func(e *finalState) (got []string) {
		for _, d := range e.applied.Pending {
			got = append(got, line(d.Level, d.OneOf))
		}
		if e.applied.Truncated {
			got = append(got, "more, past --limit conflicts")
		}
		return got
	})}
}

func (r reader) blocked(list yamlfile.Node) expectation {
	var want []string
	for n := range list.Items() {
		fields := required(n, "level", "constraint")
		name, _ := fields["constraint"].Text()
		want = append(want, name+" at "+r.level(fields["level"]))
	}
	return expectation{"what is blocked", placeOf(list), want, observerOf(func(e *finalState) (got []string) {
		for _, b := range e.applied.Blocked {
			got = append(got, b.Constraint+" at "+b.Level)
		}
		return got
	})}
}

func (r reader) disclosures(list yamlfile.Node) expectation {
	var want []string
	for n := range list.Items() {
		fields := required(n, "level", "secret")
		name, ok := fields["secret"].Text()
		if ok && r.db.Policy.Secret(name) == nil {
			fields["secret"].Mistake("the spec has no secret %s", name).Hint(`name one of its "secrets"`)
		}
		want = append(want, name+" at "+r.level(fields["level"]))
	}
	return expectation{"what is disclosed", placeOf(list), want, func(ctx context.Context, e *finalState) (got []string, _ error) {
		final := engine.New(e.db, e.options)
		defer final.Close()
		findings, err := final.Deducer(ctx).Findings()
		for _, f := range findings {
			if f.Secret != nil {
				got = append(got, f.Secret.Name+" at "+e.db.Lattice.Text(f.Level))
			}
		}
		return asSet(got), err
	}}
}

// required reads a mapping that has exactly these keys.
func required(n yamlfile.Node, keys ...string) yamlfile.Fields {
	fields, ok := n.Fields(keys...)
	if ok {
		n.Require(fields, keys...)
	}
	return fields
}
