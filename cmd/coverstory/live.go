package main

import (
	"context"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/result"
	"github.com/coverstory/coverstory/internal/spec"
	"github.com/coverstory/coverstory/internal/sqldb"
)

var _ = registerCheckSource(newLiveSource)

// newLiveSource lets check take an SQLite file or a PostgreSQL address.
func newLiveSource(s *session, check *cobra.Command) checkSource {
	s.stderr.to = withoutPasswords(s.stderr.to, os.Args[1:])
	options := databaseFlags(s, check)
	rules := check.Flags().StringArray("rules", nil, "add the constraints of `SPEC` to those of a database")
	complete(check, "rules", yamlFiles)
	open := func(ctx context.Context, database string) (*model.Database, []result.Warning, error) {
		for _, path := range *rules {
			if sqldb.IsDatabase(path) {
				return nil, nil, usagef("--rules takes a spec, not a database")
			}
		}
		db, warnings, err := sqldb.Load(ctx, database, *options)
		for _, path := range *rules {
			if err == nil {
				err = spec.LoadRules(ctx, path, db, spec.Options{Limits: s.limits, AllowOutside: s.allowOutside})
			}
		}
		if err == nil && s.as != "" {
			warnings = warningsAt(db, s.as, sqldb.Name(database), warnings)
		}
		return db, warnings, err
	}
	return checkSource{claims: sqldb.IsDatabase, name: sqldb.Name, open: open}
}

// warningsAt keeps an import's warnings from a reader below the top, since some
// of them tell of hidden rows.
func warningsAt(db *model.Database, as, name string, warnings []result.Warning) []result.Warning {
	if label, err := db.Lattice.Parse(as); err == nil && label == db.Lattice.Top() {
		return warnings
	}
	const withheld = "what could not be read from the database, if anything, is listed only without --as"
	return []result.Warning{{Code: result.NotExpressible, Message: withheld, Place: result.Place{File: name}}}
}

// withoutPasswords guards w against an address given where none belongs, which a
// message about a missing file or an unknown command would repeat.
func withoutPasswords(w io.Writer, args []string) io.Writer {
	if hide := sqldb.PasswordHider(args); hide != nil {
		return hidingWriter{w, hide}
	}
	return w
}

type hidingWriter struct {
	to   io.Writer
	hide *strings.Replacer
}

func (w hidingWriter) Write(p []byte) (int, error) {
	_, err := io.WriteString(w.to, w.hide.Replace(string(p)))
	return len(p), err
}
