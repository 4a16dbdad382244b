package main

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
)

// A liveSource lets check take an SQLite file or a PostgreSQL address.
type liveSource struct {
	s       *session
	options *sqldb.Options
	rules   []string
	flags   []string // the names of those that are for a database alone
}

func newLiveSource(s *session, check *cobra.Command) *liveSource {
	before := flagNames(check.Flags())
	l := &liveSource{s: s, options: databaseFlags(s, check)}
	check.Flags().StringArrayVar(&l.rules, "rules", nil, "add the constraints of `SPEC` to those of a database")
	complete(check, "rules", yamlFiles)
	l.flags = slices.DeleteFunc(flagNames(check.Flags()), func(name string) bool { return slices.Contains(before, name) })
	return l
}

func flagNames(flags *pflag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return names
}

// open reads a whole database. It may run for several at once.
func (l *liveSource) open(ctx context.Context, database string) (*model.Database, []result.Warning, error) {
	if slices.ContainsFunc(l.rules, sqldb.IsDatabase) {
		return nil, nil, usagef("--rules takes a spec, not a database")
	}
	db, warnings, err := sqldb.Load(ctx, database, *l.options)
	for _, path := range l.rules {
		if err == nil {
			err = spec.LoadRules(ctx, path, db, spec.Options{Limits: l.s.limits, AllowOutside: l.s.allowOutside})
		}
	}
	if err == nil && l.s.as != "" {
		warnings = warningsAt(db, l.s.as, sqldb.Name(database), warnings)
	}
	return db, warnings, err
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
