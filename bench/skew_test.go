package bench

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// BenchmarkOneKey reports what 100,000 rows with one key cost over 10,000.
// They all conflict under the key, and all agree under the dependency.
func BenchmarkOneKey(b *testing.B) {
	const key, dependency = "key R(k)", "forall i, j, k, v, w. R(i, k, v) and R(j, k, w) -> v = w"
	check := func(e *engine.Engine) error {
		_, err := e.Check(b.Context(), engine.CheckOptions{})
		return err
	}
	repair := func(choice engine.Choice) func(*engine.Engine) error {
		return func(e *engine.Engine) error {
			_, err := e.Repair(b.Context(), engine.RestoreOptions{Choose: choice})
			return err
		}
	}
	for _, c := range []struct {
		name, rule string
		work       func(*engine.Engine) error
	}{
		{"check-key", key, check}, {"check-dependency", dependency, check},
		{"repair-none", key, repair(engine.None)}, {"repair-random", key, repair(engine.Random)}, {"repair-fewest", key, repair(engine.Fewest)},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				small, large := onOneKey(b, 10_000, c.rule, c.work), onOneKey(b, 100_000, c.rule, c.work)
				b.ReportMetric(float64(large)/float64(small), "time-ratio")
				b.ReportMetric(large.Seconds(), "large-s")
			}
		})
	}
}

// onOneKey returns the least time that some work takes, loading included.
func onOneKey(b *testing.B, rows int, rule string, work func(*engine.Engine) error) time.Duration {
	var text strings.Builder
	fmt.Fprintf(&text, "levels: [U, S]\nrelations: {R: [id int, k, v]}\nconstraints: {S: {r: '%s', some: 'R(_, _, _)'}}\nfacts:\n  U: |\n", rule)
	for id := range rows {
		fmt.Fprintf(&text, "    R(%d, a, b)\n", id)
	}
	return bestOf(5, func() {
		if err := work(engine.New(spectest.Load(b, text.String()), engine.Options{})); err != nil {
			b.Fatal(err)
		}
	})
}
