package restore_test

import (
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

func transact(t *testing.T, e *restore.Editor, fields string) (restore.Verdict, error) {
	t.Helper()
	tx := spectest.Transactions(t, e.Checker().DB, "transactions: [{"+fields+"}]")[0]
	return e.Transact(t.Context(), tx, restore.Options{}, func([]*check.Violation) error { return nil })
}

func TestWhyATransactionIsRejected(t *testing.T) {
	const spec = `users: {low: U, high: S}
constraints: {C: {r: not P(7)}}
facts: {U: [P(1)]}`
	for fields, want := range map[string]string{
		"level: C, user: high, do: [insert: P(2)]":                 "",
		"level: U, user: low, do: [insert: P(2)]":                  "",
		"level: C, user: low, do: [insert: P(2)]":                  "low is not cleared for C",
		"level: C, do: [insert: P(2), constrain: {r: not P(8)}]":   "another constraint r is stored at C",
		"level: C, do: [constrain: {r: not  P( 7 )}]":              "",
		"level: U, do: [constrain: {r: not P(8)}]":                 "",
		"level: C, do: [unconstrain: r, constrain: {r: not P(8)}]": "",
		"level: S, do: [unconstrain: r]":                           "no constraint r is stored at S",
		"level: C, do: [insert: P(2), delete: P(1)]":               "P(1) is not stored at C",
		"level: C, do: [{update: P(1), to: P(2)}]":                 "P(1) is not stored at C",
		"level: C, do: [uncover: P(1)]":                            "a cover on P(1) is not stored at C",
		"level: C, do: [uncover: {pointer: P(_), from: U}]":        "a pointer to P(_) is not stored at C",
		"level: S, do: [uncover: {constraint: r}]":                 "a cover on constraint r is not stored at S",
		"level: C, do: [insert: P(7)]":                             "the view at C would show a new violation",
		"level: U, do: [insert: P(7)]":                             "",
	} {
		e := editorOf(t, spec, solve.Gini, false)
		if verdict, err := transact(t, e, fields); err != nil || verdict.Rejected != want || want != "" && len(e.Edits()) > 0 {
			t.Errorf("%s: got %q and %d edits, %v; want %q", fields, verdict.Rejected, len(e.Edits()), err, want)
		}
	}
}

func TestTriggers(t *testing.T) {
	const follows, pointer = "\ncovers: {S: [{fact: P(1), follow: true}]}", "\ncovers: {S: [{pointer: P(_), from: U}]}"
	for _, c := range []struct{ name, spec, do, want string }{
		{
			"a cover follows", "facts: {U: [P(1)], S: [P(9)]}" + follows, "{update: P(1), to: P(2)}",
			"trigger: add cover P(2) at S; dangling: delete cover P(1) at S",
		},
		{
			"but not on to the truth", "facts: {U: [P(1)], S: [P(9)]}" + follows, "{update: P(1), to: P(9)}",
			"downgrade: delete copy P(9) at S; dangling: delete cover P(1) at S",
		},
		{
			"nor at the writer's own level", "facts: {U: [P(1)]}\ncovers: {U: [{fact: P(1), follow: true}]}", "{update: P(1), to: P(2)}",
			"dangling: delete cover P(1) at U",
		},
		{
			"a pointer to another level stays", "facts: {C: [P(1)], S: [P(9)]}\ncovers: {S: [{pointer: P(_), from: C}]}", "{insert: P(9)}",
			"downgrade: delete copy P(9) at S",
		},
		{"a pointer takes in a new lie", "facts: {U: [P(1)], S: [P(9)]}" + pointer, "{insert: P(2)}", ""},
		{
			"a pointer that meets the truth leaves covers on its lies", "facts: {U: [P(1)], S: [P(9)]}" + pointer, "{insert: P(9)}, {insert: P(2)}",
			"trigger: delete pointer P(_) at S; trigger: add cover P(1) at S; trigger: add cover P(2) at S; downgrade: delete copy P(9) at S",
		},
	} {
		e := editorOf(t, c.spec, solve.Gini, false)
		verdict, err := transact(t, e, "level: U, do: ["+c.do+"]")
		if got := describe(e.Checker().DB, verdict.Outcome); err != nil || verdict.Rejected != "" || got != c.want {
			t.Errorf("%s: %q, %v\ngot  %s\nwant %s", c.name, verdict.Rejected, err, got, c.want)
		}
	}
}
