//go:build linux

package sqldb_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

const (
	saleColumns = "(id INTEGER PRIMARY KEY, tenant INT NOT NULL, mail TEXT NOT NULL, amount NUMERIC(10, 2), placed TIMESTAMP, note TEXT)"
	saleLabel   = "sale=CASE WHEN tenant = 0 THEN 'S' ELSE 'U' END"
)

func BenchmarkImportSQLite(b *testing.B) {
	sqlite3 := testenv.Program(b, "sqlite3")
	file := sqliteFile(b, "CREATE TABLE sale "+saleColumns+`;
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
		INSERT INTO sale SELECT i, i % 2, 'user' || i || '@example.com', i % 100000 / 100.0, datetime(1700000000 + i, 'unixepoch'),
			iif(i % 3 = 0, 'paid, in full', NULL) FROM n`)
	race(b, file, labelled(saleLabel), func() time.Duration { return 0 }, sqlite3, "-csv", file, "SELECT * FROM sale")
}

func BenchmarkImportPostgres(b *testing.B) {
	psql := testenv.Program(b, "psql")
	url := postgresURL(b, "CREATE TABLE sale "+saleColumns+`;
		INSERT INTO sale SELECT i, i % 2, 'user' || i || '@example.com', i % 100000 / 100.0, to_timestamp(1700000000 + i),
			CASE WHEN i % 3 = 0 THEN 'paid, in full' END FROM generate_series(1, 1000000) i;
		ALTER TABLE sale ENABLE ROW LEVEL SECURITY; GRANT SELECT ON sale TO app;
		CREATE POLICY p ON sale USING (tenant = current_setting('app.tenant')::int)`)
	server := serverTime(b)
	dump := []string{"--no-psqlrc", url, "-c", "COPY sale TO STDOUT (FORMAT csv)"}
	b.Run("label", func(b *testing.B) { race(b, url, labelled(saleLabel), server, psql, dump...) })
	byRole := tenants
	byRole.Settings = []string{"U:A=app.tenant=0", "U:B=app.tenant=1"}
	b.Run("roles", func(b *testing.B) { race(b, url, byRole, server, psql, dump...) })
}

// race imports a million rows, and has the database's own program dump them to a
// file, in turns. It reports the import's best time over the dump's: by the clock,
// and by the processor time, any server's included.
func race(b *testing.B, database string, o sqldb.Options, server func() time.Duration, program string, args ...string) {
	dir := b.TempDir()
	var importWall, importCPU, dumpWall, dumpCPU best
	for b.Loop() {
		out, err := os.Create(filepath.Join(dir, "dump.csv"))
		must(b, err)
		dump := exec.Command(program, args...)
		dump.Stdout = out
		before := server()
		start := time.Now()
		must(b, dump.Run())
		must(b, out.Close())
		dumpWall.see(time.Since(start))
		dumpCPU.see(dump.ProcessState.UserTime() + dump.ProcessState.SystemTime() + server() - before)

		before, start = server()+processorTime(b), time.Now()
		draft, err := sqldb.Import(b.Context(), database, filepath.Join(dir, "spec.yaml"), o)
		must(b, err)
		must(b, draft.Commit())
		must(b, draft.Discard())
		importWall.see(time.Since(start))
		importCPU.see(processorTime(b) + server() - before)
		if draft.Rows != 1_000_000 {
			b.Fatalf("imported %d rows", draft.Rows)
		}
	}
	b.ReportMetric(float64(importWall/dumpWall), "wall-ratio")
	b.ReportMetric(float64(importCPU/dumpCPU), "cpu-ratio")
	b.ReportMetric(float64(importCPU), "import-cpu-s")
}

// serverTime returns a clock of the processor time of all sessions that have ended.
func serverTime(b *testing.B) func() time.Duration {
	var pid string
	conn := pgtest.Shared(b).Connect(b, "postgres", pgtest.Superuser)
	must(b, conn.QueryRow(b.Context(), `SELECT split_part(pg_read_file('postmaster.pid'), E'\n', 1)`).Scan(&pid))
	return func() time.Duration {
		time.Sleep(200 * time.Millisecond) // for the last one to exit
		stat, err := os.ReadFile("/proc/" + pid + "/stat")
		must(b, err)
		var user, system int64 // in hundredths of a second
		_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[15:17], " "), &user, &system)
		must(b, err)
		return time.Duration(user+system) * 10 * time.Millisecond
	}
}

// best is the least of some times, in seconds.
type best float64

func (b *best) see(d time.Duration) {
	if *b == 0 || d.Seconds() < float64(*b) {
		*b = best(d.Seconds())
	}
}

func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
