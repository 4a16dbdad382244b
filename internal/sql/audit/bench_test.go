package audit_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/sql/audit"
)

// BenchmarkAgainstDump reports the time of an audit in the default mode as a multiple of
// pg_dump's on the same database, and the memory that the whole process has taken.
func BenchmarkAgainstDump(b *testing.B) {
	db := newDatabase(b, testdata(b, "base.sql"), testdata(b, "large.sql"))
	db.exec(b, "VACUUM") // or the first to read each row would pay for marking it as committed
	bin := db.show(b, "SELECT setting FROM pg_config WHERE name = 'BINDIR'")
	dump := filepath.Join(bin[:len(bin)-len("|")], "pg_dump")
	var auditing, dumping time.Duration
	for b.Loop() {
		start := time.Now()
		answer := db.audit(b, testdata(b, "audit.yaml"), audit.Options{})
		auditing += time.Since(start)
		if got := found(answer, false); !slices.Equal(got, []string{"read t41", "write t41"}) {
			b.Fatalf("found %q", got)
		}
		b.StopTimer()
		start = time.Now()
		if output, err := exec.CommandContext(b.Context(), dump, "--no-sync", "--file", os.DevNull, db.address()).CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, output)
		}
		dumping += time.Since(start)
		b.StartTimer()
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(auditing.Seconds()/dumping.Seconds(), "×pg_dump")
	b.ReportMetric(float64(memory.Sys)/1e6, "MB")
}
