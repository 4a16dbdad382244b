package engine_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// FuzzCheck holds the later stages to the parser: whatever it accepts gets a verdict or a
// refusal that is meant, and never a panic or an internal error.
func FuzzCheck(f *testing.F) {
	const rest = `
levels: [U, S]
domains: {K: [a, b]}
relations: {P: [k K, n int optional], T: [k K, d date, t timestamp], E: [a, b]}
facts:
  U: ["P(a, 1)", "T(a, 2026-01-01, 2026-01-02T08:00:00Z)", "E(a, b)", "E(b, a)"]
  S: ["P(b, 2)", "E(b, c)"]
`
	f.Add(`E(x, y) or exists m. E(x, m) and D(m, y)`, `forall x. E(x, _) -> not D(x, x)`, `D("a", y)`, false)
	f.Add(`P(x, y) and y > 1`, `forall k, n. D(k, n) -> n = max(m for j, m. P(j, m)) or n <= avg(m for j, m. P(j, m))`, `D(k, n)`, true)
	f.Add(`T(x, y, _) and x like "a%"`, `check T(t - d > 1 and d + length(k) in ["2026-01-02", t])`, `P(k, n) and n = count(j. D(j, _))`, true)
	f.Add(`x in ["a"] and P(x, y)`, `sum(2 * min(n for n. P(k, n)) for k in K. D(k, _)) != 2`, `not P("a", 2) and P(k, _)`, false)
	f.Fuzz(func(t *testing.T, definition, constraint, ask string, withheld bool) {
		text := `derived: {"D(x, y)": ` + strconv.Quote(definition) + "}\nconstraints: {U: {r: " + strconv.Quote(constraint) +
			"}}\nsecrets: {s: {ask: " + strconv.Quote(ask) + "}}" + rest
		if withheld {
			text += "withheld: [{relation: P, columns: [n]}]"
		}
		limits := limit.Set{limit.Nesting: 12, limit.Instances: 100_000, limit.Findings: 10_000}
		db, err := spec.Parse(t.Context(), "spec.yaml", []byte(text), limits)
		if err != nil {
			return
		}
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		e := engine.New(db, engine.Options{Limits: limits})
		defer e.Close()
		_, err = e.Check(ctx, engine.CheckOptions{})
		if err != nil && (strings.Contains(err.Error(), "internal error") || strings.Contains(err.Error(), "a bug in")) {
			t.Fatalf("%s\n%v", text, err)
		}
	})
}
