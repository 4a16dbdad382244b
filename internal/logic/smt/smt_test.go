package smt_test

import (
	"io"
	"math/big"
	"os/exec"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
)

func TestRawCommands(t *testing.T) {
	testenv.Program(t, "z3")
	child, err := smt.Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer child.Close()
	if sat, err := child.Check(t.Context(), "(declare-const x Int)(assert (= (+ x 7) 2))(check-sat)"); !sat {
		t.Fatalf("not sat: %v", err)
	}
	values, err := child.Values(t.Context(), []string{"x"})
	if err != nil {
		t.Fatal(err)
	}
	if x := values[0].String(); x != "(- 5)" {
		t.Errorf("x = %s; want (- 5)", x)
	}
	for _, commands := range []string{"(assert undeclared)(check-sat)", "(check-sat)"} {
		if _, err := child.Check(t.Context(), commands); err == nil {
			t.Errorf("%s: no error", commands)
		}
	}
}

func TestScript(t *testing.T) {
	s := smt.NewScript()
	s.Comment("two\nlines\r(exit)")
	a, b, c := s.NewLit(), s.NewLit(), s.NewLit()
	s.AddClause(a.Not(), b)
	s.AddClause(s.AtLeast([]mus.Term{
		{Lit: a, Weight: big.NewInt(2)}, {Lit: b, Weight: big.NewInt(-3)}, {Lit: c, Weight: big.NewInt(4)},
	}, big.NewInt(2)))
	const want = `(set-logic QF_LIA)
; two
; lines\r(exit)
(declare-const v1 Bool)
(declare-const v2 Bool)
(declare-const v3 Bool)
(assert (or (not v1) v2))
(declare-const v4 Bool)
(assert (= v4 (>= (+ (ite v1 2 0) (ite (not v2) 3 0) (ite v3 4 0)) 5)))
(assert v4)
(check-sat)
`
	if got := text(t, s); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	wantVerdict(t, smt.NewScript(), "sat")
	wantVerdict(t, s, "sat")
	s.AddClause()
	wantVerdict(t, s, "unsat")
}

func TestScriptRefusesUnknownLiteral(t *testing.T) {
	s := smt.NewScript()
	s.AddClause(1)
	if _, err := s.WriteTo(io.Discard); err == nil {
		t.Fatal("no error")
	}
}

func text(t *testing.T, s *smt.Script) string {
	var out strings.Builder
	if n, err := s.WriteTo(&out); err != nil || n != int64(out.Len()) {
		t.Fatalf("WriteTo = %d, %v", n, err)
	}
	return out.String()
}

func wantVerdict(t *testing.T, s *smt.Script, want string) {
	t.Helper()
	z3 := exec.CommandContext(t.Context(), testenv.Program(t, "z3"), "-in", "smtlib2_compliant=true")
	z3.Stdin = strings.NewReader(text(t, s))
	out, err := z3.CombinedOutput()
	if got := strings.TrimSpace(strings.ReplaceAll(string(out), "success", "")); err != nil || got != want {
		t.Errorf("z3 said %q, %v; want %s", got, err, want)
	}
}
