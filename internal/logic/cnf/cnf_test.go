package cnf_test

import (
	"context"
	"io"
	"math/big"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
)

// newTerms makes n terms, whose weights go round from 1 to heaviest.
func newTerms(b cnf.Sink, n, heaviest int) []mus.Term {
	terms := make([]mus.Term, n)
	for i := range terms {
		terms[i] = mus.Term{Lit: b.NewLit(), Weight: big.NewInt(int64(1 + i%heaviest))}
	}
	return terms
}

// checkBounds fixes the inputs, and wants the literals of bounds near their sum to be forced.
func checkBounds(t rapid.TB, s mus.Solver, terms []mus.Term, isTrue func(int) bool, offsets []int64) {
	sum := new(big.Int)
	var inputs []mus.Lit
	for i, term := range terms {
		if isTrue(i) {
			inputs = append(inputs, term.Lit)
			sum.Add(sum, term.Weight)
		} else {
			inputs = append(inputs, term.Lit.Not())
		}
	}
	for _, offset := range offsets {
		right := s.AtLeast(terms, new(big.Int).Add(sum, big.NewInt(offset)))
		if offset > 0 {
			right = right.Not()
		}
		for l, want := range map[mus.Lit]mus.Status{right: mus.Sat, right.Not(): mus.Unsat} {
			if r, err := s.Solve(context.Background(), append(inputs, l)); err != nil || r.Status != want {
				t.Fatalf("sum %v, bound %+d from it: got %v, %v; want %v", sum, offset, r.Status, err, want)
			}
		}
	}
}

func TestAtLeastMeansTheSum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := giniback.New()
		terms := newTerms(s, rapid.SampledFrom([]int{17, 9, 13, 31, 4, 12, 24}).Draw(t, "terms"), 1)
		heaviest := rapid.SampledFrom([]int64{0, 3, 100, 1 << 40}).Draw(t, "heaviest")
		for i := range terms {
			if heaviest > 0 {
				terms[i].Weight.SetInt64(rapid.Int64Range(-heaviest, heaviest).Draw(t, "weight"))
			}
			if rapid.Bool().Draw(t, "negated") {
				terms[i].Lit *= -1
			}
		}
		for range 3 {
			density := rapid.IntRange(0, 8).Draw(t, "density")
			isTrue := func(int) bool { return rapid.IntRange(0, 7).Draw(t, "input") < density }
			checkBounds(t, s, terms, isTrue, []int64{rapid.Int64Range(-9, 9).Draw(t, "offset"), 0, 1})
		}
	})
}

func TestEveryCountOfFewInputs(t *testing.T) {
	for n := range 9 {
		for inputs := range 1 << n {
			s := giniback.New()
			checkBounds(t, s, newTerms(s, n, 1), func(i int) bool { return inputs>>i&1 == 1 }, []int64{-2, 0, 1, 3})
		}
	}
}

func TestCountTooLargeForANetwork(t *testing.T) {
	s := giniback.New()
	checkBounds(t, s, newTerms(s, 9000, 1), func(i int) bool { return i%2 == 0 }, []int64{0, 1})
}

// A tally counts variables, and drops clauses.
type tally struct{ vars int }

func (c *tally) NewLit() mus.Lit    { c.vars++; return mus.Lit(c.vars) }
func (*tally) AddClause(...mus.Lit) {}

func TestSizes(t *testing.T) {
	for _, c := range []struct {
		name                      string
		n, heaviest               int
		bound                     int64
		firstPerTerm, secondInAll int // helper variables for the bound, then for "at most" that bound
	}{
		{"small bound", 100000, 1, 2, 5, 0},
		{"nearly all", 100000, 1, 99998, 7, 0},
		{"half of a few", 100, 1, 50, 25, 0},
		{"half of many", 100000, 1, 50000, 3, 20},
		{"short sum", 12, 12, 40, 5, 8},
		{"long sum", 10000, 100, 40000, 8, 20},
	} {
		var sink tally
		e, terms := cnf.NewEncoder(&sink), newTerms(&sink, c.n, c.heaviest)
		e.AtLeast(terms, big.NewInt(c.bound))
		first := sink.vars - c.n
		for _, term := range terms {
			term.Weight.Neg(term.Weight)
		}
		e.AtLeast(terms, big.NewInt(-c.bound))
		if second := sink.vars - c.n - first; first > c.firstPerTerm*c.n || second > c.secondInAll {
			t.Errorf("%s: %d helper variables, then %d", c.name, first, second)
		}
	}
}

func TestDIMACS(t *testing.T) {
	d := cnf.NewDIMACS()
	a, b := d.NewLit(), d.NewLit()
	d.AddClause(a, b.Not())
	d.Comment("é\n\n1 0\r\x1b")
	if got, want := text(t, d), "c é\nc\nc 1 0\\r\\x1b\np cnf 2 1\n1 -2 0\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	wantVerdict(t, cnf.NewDIMACS(), "SATISFIABLE")
	terms := newTerms(d, 5, 3)
	d.AddClause(d.AtLeast(terms, big.NewInt(5)))
	wantVerdict(t, d, "SATISFIABLE")
	d.AddClause(d.AtLeast(terms, big.NewInt(4)).Not())
	wantVerdict(t, d, "UNSATISFIABLE")

	d = cnf.NewDIMACS()
	d.AddClause()
	wantVerdict(t, d, "UNSATISFIABLE")
}

func TestDIMACSRefusesUnknownLiteral(t *testing.T) {
	d := cnf.NewDIMACS()
	d.AddClause(1)
	if _, err := d.WriteTo(io.Discard); err == nil {
		t.Fatal("no error")
	}
}

func text(t *testing.T, d *cnf.DIMACS) string {
	var out strings.Builder
	if n, err := d.WriteTo(&out); err != nil || n != int64(out.Len()) {
		t.Fatalf("WriteTo = %d, %v", n, err)
	}
	return out.String()
}

func wantVerdict(t *testing.T, d *cnf.DIMACS, want string) {
	t.Helper()
	cadical := exec.CommandContext(t.Context(), testenv.Program(t, "cadical"), "-q", "-n", "--strict")
	cadical.Stdin = strings.NewReader(text(t, d))
	// The exit code is never zero, since it is the verdict too.
	if out, err := cadical.CombinedOutput(); strings.TrimSpace(string(out)) != "s "+want {
		t.Errorf("cadical said %q, %v; want %s", out, err, want)
	}
}
