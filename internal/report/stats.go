package report

import (
	"time"

	"github.com/coverstory/coverstory/internal/support/stats"
)

// Stats writes the counts of the work done and, if withTimes is set, the time per phase.
func (p *Printer) Stats(figures stats.Snapshot, elapsed time.Duration, withTimes bool) {
	if withTimes {
		for _, phase := range stats.Phases {
			p.Line(Plain, "%-13s %10.3f s", phase, figures.Times[phase].Seconds())
		}
		p.Line(Plain, "%-13s %10.3f s", "elapsed", elapsed.Seconds())
	}
	for _, counter := range stats.Counters {
		p.Line(Plain, "%-13s %10d", counter, figures.Counts[counter])
	}
}
