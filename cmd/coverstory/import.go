package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/support/stats"
)

func newImport(s *session) *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "import DATABASE -o SPEC --levels A,B",
		Short: "Make a spec from an SQLite file or a PostgreSQL database",
		Long: `Make a spec from an SQLite file or a postgres:// URL, with a CSV file per table.

Columns, keys, foreign keys and checks carry over, and whatever does not is
listed. A row's label comes from SQL (--label), or from which roles see it
(--role). The database is only read. The files hold all its rows, secret or not;
"coverstory check DATABASE" takes the same flags and writes nothing.`,
		Example: `  coverstory import shop.sqlite -o shop.yaml --levels U,S \
      --label "Customer=CASE WHEN vip THEN 'S' ELSE 'U' END"
  coverstory import postgres://auditor@localhost/shop -o shop.yaml --levels Staff,Board \
      --role Staff=clerk --role Board=director`,
		Args: takes(1, 1),
	}
	cmd.Flags().StringVarP(&out, "output", "o", "", "write the spec to `FILE`, and its tables to a folder beside it")
	options := databaseFlags(s, cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		if out == "" {
			return usagef("import needs -o FILE, the spec to write")
		}
		if err := s.checkOutput(cmd, out); err != nil {
			return err
		}
		return s.importDatabase(ctx, args[0], out, *options)
	})
	return cmd
}

// databaseFlags adds the flags that say how to read a live database.
func databaseFlags(s *session, cmd *cobra.Command) *sqldb.Options {
	o, flags := &sqldb.Options{Limits: s.limits}, cmd.Flags()
	flags.StringSliceVar(&o.Levels, "levels", nil, "the levels of a database, lowest first, as `A,B`")
	flags.StringSliceVar(&o.Compartments, "compartments", nil, "its compartments, as `A,B`")
	flags.StringArrayVar(&o.Labels, "label", nil, "the SQL that gives each row of a table its label, as `TABLE=SQL`")
	flags.StringArrayVar(&o.Roles, "role", nil, "the PostgreSQL role that reads at a label, as `LABEL=ROLE`")
	flags.StringArrayVar(&o.Settings, "set", nil, "a setting of that role's session, as `LABEL=NAME=VALUE`")
	flags.StringArrayVar(&o.Polyinstantiated, "polyinstantiated", nil, "a table whose lower rows are cover stories for higher ones with the same key, as `TABLE[=KEY]`")
	flags.StringArrayVar(&o.Exclude, "exclude", nil, "leave out the tables that match `PATTERN`, such as 'audit.*'")
	for _, name := range []string{"levels", "compartments", "label", "role", "set", "polyinstantiated", "exclude"} {
		complete(cmd, name, cobra.NoFileCompletions)
	}
	return o
}

func (s *session) importDatabase(ctx context.Context, database, out string, o sqldb.Options) error {
	stop := s.stats.Time(stats.Read)
	draft, err := sqldb.Import(ctx, database, out, o)
	stop()
	if err != nil {
		return err
	}
	if err := errors.Join(s.writeFiles(ctx, out, draft.Commit), draft.Discard()); err != nil {
		return err
	}
	p := s.printer()
	for _, section := range draft.Notes.Sections() {
		p.ImportNotes(section.Heading, importNotes(section.Notes))
	}
	p.Imported(out, draft.Folder, draft.Tables, draft.Rows, draft.Constraints)
	return p.Flush()
}

func importNotes(notes []catalog.Note) []report.ImportNote {
	converted := make([]report.ImportNote, len(notes))
	for i, note := range notes {
		converted[i] = report.ImportNote{Message: note.Message, Detail: note.Detail}
	}
	return converted
}
