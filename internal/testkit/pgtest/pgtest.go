// Package pgtest runs a real, throwaway PostgreSQL for tests.
//
// The server keeps its files and its socket in a temporary folder, listens on
// no network address, and trusts every local user. Without PostgreSQL a test
// ends as [testenv.Missing] decides.
//
// To test another version than the system's, set COVERSTORY_POSTGRES_BIN to the
// folder that holds its initdb and postgres.
package pgtest

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

// Superuser is the role that owns the server.
const Superuser = "postgres"

// A Server is a running PostgreSQL. It is safe for concurrent use. Roles
// belong to the whole server, so tests that share one name theirs apart.
type Server struct {
	process   *process
	databases atomic.Int64
}

// Start starts a server that stops when the test ends.
func Start(tb testing.TB) *Server {
	tb.Helper()
	p, err := launch(programs(tb))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := p.stop(); err != nil {
			tb.Error(err)
		}
	})
	return &Server{process: p}
}

var shared struct {
	sync.Mutex
	server *Server
}

// Shared returns the package's one server, started on first use. The package
// must have
//
//	func TestMain(m *testing.M) { os.Exit(pgtest.Run(m)) }
func Shared(tb testing.TB) *Server {
	tb.Helper()
	shared.Lock()
	defer shared.Unlock()
	if shared.server == nil {
		p, err := launch(programs(tb))
		if err != nil {
			tb.Fatal(err)
		}
		shared.server = &Server{process: p}
	}
	return shared.server
}

// Run runs the tests, stops the [Shared] server, and returns the exit code.
func Run(m *testing.M) int {
	code := m.Run()
	if shared.server != nil {
		if err := shared.server.process.stop(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return code
}

func programs(tb testing.TB) string {
	tb.Helper()
	if bin := os.Getenv("COVERSTORY_POSTGRES_BIN"); bin != "" {
		return bin
	}
	bin, ok := findPrograms()
	if !ok {
		testenv.Missing(tb, "postgres")
	}
	return bin
}

// Version returns the server's major version, such as 18.
func (s *Server) Version() int { return s.process.version }

// URL returns the address at which user reaches database.
func (s *Server) URL(database, user string) string {
	return socketURL(s.process.dir, database, user)
}

func socketURL(dir, database, user string) string {
	u := url.URL{
		Scheme: "postgres", User: url.User(user), Path: "/" + database,
		RawQuery: url.Values{"host": {dir}, "port": {port}}.Encode(),
	}
	return u.String()
}

// NewDatabase makes an empty database and returns its name.
func (s *Server) NewDatabase(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprintf("test%d", s.databases.Add(1))
	s.Exec(tb, "postgres", "CREATE DATABASE "+name)
	return name
}

// Connect opens a connection that closes when the test ends.
func (s *Server) Connect(tb testing.TB, database, user string) *pgx.Conn {
	tb.Helper()
	conn, err := pgx.Connect(tb.Context(), s.URL(database, user))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Exec runs a script of SQL statements as the superuser, in one transaction.
func (s *Server) Exec(tb testing.TB, database, script string) {
	tb.Helper()
	conn, err := pgx.Connect(tb.Context(), s.URL(database, Superuser))
	if err != nil {
		tb.Fatal(err)
	}
	defer conn.Close(tb.Context())
	if _, err := conn.PgConn().Exec(tb.Context(), script).ReadAll(); err != nil {
		tb.Fatal(err)
	}
}
