package smt

import (
	"bufio"
	"strings"
	"testing"
)

func parse(text string) (Expr, error) {
	r := replyReader{in: bufio.NewReader(strings.NewReader(text))}
	return r.read()
}

// replies maps output to its first reply, or to nothing if it has no whole one.
var replies = map[string]string{
	"sat\r\nunsat\n":                   "sat",
	"; (remark\n()":                    "()",
	"((v1 true)\n (x (- 5)))":          "((v1 true) (x (- 5)))",
	`(error "line 1: ""a)"" ; wrong")`: `(error "line 1: ""a)"" ; wrong")`,
	"(|a \"b|(c)d;e\n)":                `(|a "b| (c) d)`,
	"":                                 "",
	"unsat":                            "",
	")":                                "",
	"(a":                               "",
	`("a)`:                             "",
	strings.Repeat("(", maxDepth+1) + strings.Repeat(")", maxDepth+1): "",
}

func TestReplies(t *testing.T) {
	for text, want := range replies {
		if got, err := parse(text); (err != nil) != (want == "") || err == nil && got.String() != want {
			t.Errorf("%.40q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzReply(f *testing.F) {
	for text := range replies {
		f.Add(text)
	}
	f.Add("(not v12)")
	f.Fuzz(func(t *testing.T, text string) {
		e, err := parse(text)
		if err != nil {
			return
		}
		if again, err := parse(e.String() + "\n"); err != nil || again.String() != e.String() {
			t.Fatalf("%q reads back as %q, %v", e, again, err)
		}
		_, notBool := e.Bool()
		l, notLit := e.Lit()
		if notLit == nil && (l == 0 || notBool == nil) {
			t.Fatalf("%q has two meanings", e)
		}
	})
}
