package postgres

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// An address may hold a password, and a mistyped one may hold it anywhere. So no
// text of an address, and no message of the driver or the server about one, is
// ever passed on.

var addressPattern = lazy.Regexp(`(?i)^\s*[a-z][a-z0-9+.:-]+://|^\s*postgres(ql)?:|^[^/\\]{2,}:.*@|(^|[\s?&;])(host|hostaddr|dbname|user|password|sslpassword|service)\s*=`)

// IsAddress reports whether text is meant as the address of a server, well
// formed or not: any URL, or libpq's keywords and values, unless a file has that name.
func IsAddress(text string) bool {
	if !strings.ContainsAny(text, ":=") || !addressPattern().MatchString(text) {
		return false
	}
	_, err := os.Lstat(text)
	return err != nil
}

// Anonymous stands for an address that cannot be taken apart safely.
const Anonymous = "postgres://…"

// Name returns what output calls an address: its host and database, and nothing else.
func Name(address string) string {
	config, err := parse(address)
	if err != nil {
		return Anonymous
	}
	return nameOf(config)
}

func nameOf(config *pgconn.Config) string {
	host := config.Host
	if network, _ := pgconn.NetworkAddress(host, config.Port); network == "unix" {
		host = ""
	}
	return catalog.Printable("postgres://" + host + "/" + config.Database)
}

// parse returns how to connect to an address.
func parse(address string) (*pgconn.Config, error) {
	malformed := diag.New(diag.Pos{File: Anonymous}, "this is not a PostgreSQL address").
		Hint("write postgres://USER@HOST/DATABASE, percent-encode each @ / ? # & % within a part, and put the password in PGPASSWORD or ~/.pgpass")
	if scheme, rest, isURL := strings.Cut(address, "://"); isURL && !strings.Contains(scheme, "=") {
		// A second @, or one past the host, comes of a password that was not encoded.
		at, end := strings.LastIndex(rest, "@"), strings.IndexAny(rest, "/?#")
		if scheme != "postgres" && scheme != "postgresql" || at != strings.Index(rest, "@") || end >= 0 && at > end {
			return nil, malformed
		}
	} else if keyword, _, ok := strings.Cut(address, "="); !ok || strings.ContainsAny(keyword, ":@/?") {
		// The driver would take half a URL for a parameter, and send it to the default server.
		return nil, malformed
	}
	config, err := pgconn.ParseConfig(address)
	// A separator left out runs the password into the part before it.
	if err != nil || strings.ContainsAny(config.Host+config.Database, "=@") {
		return nil, malformed
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "coverstory")
	return config, nil
}

// connectError words a failure to connect. It is bad input where the server
// refused what the address says.
func connectError(ctx context.Context, name string, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		pos := diag.Pos{File: name}
		switch refusal.Code {
		case "28P01":
			return diag.New(pos, "the server refused the user's password").Hint("set PGPASSWORD, or add a line to ~/.pgpass")
		case "28000":
			return diag.New(pos, "the server refused the user").Hint("see that the role exists and may log in, and that pg_hba.conf admits it")
		case "3D000":
			return diag.New(pos, "the server has no such database").Hint("psql --list shows those that it has")
		case "42501":
			return diag.New(pos, "the user may not connect to this database").Hint("grant it CONNECT")
		case "42704", "42602", "22023":
			return diag.New(pos, "the server refused a parameter of the address").Hint("check the names and values after the ?")
		default:
			return fmt.Errorf("%s: the server refused the connection (SQLSTATE %s)", name, refusal.Code)
		}
	}
	return fmt.Errorf("%s: cannot connect: %s", name, networkCause(err))
}

func networkCause(err error) string {
	if number, ok := errors.AsType[syscall.Errno](err); ok {
		return number.Error()
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the host's name is not known"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the server's certificate is not trusted"
	}
	if pgconn.Timeout(err) {
		return "the server did not answer in time"
	}
	return "the server broke off, or does not offer the sslmode or the way to log in that was asked for"
}
