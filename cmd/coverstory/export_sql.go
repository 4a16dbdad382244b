package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/write/safefile"
)

// mostPlaces is the most decimal places that any engine with a bound can hold.
const mostPlaces = 38

func newExportSQL(s *session) *cobra.Command {
	var opts sqlexport.Options
	var output string
	cmd := &cobra.Command{
		Use:   "sql SPEC",
		Short: "Write tables and views that run the check inside a database",
		Long: `Write tables and views that run the check inside a database.

The script makes tables for each relation's copies, covers and pointers, a view
of its world at each clearance, and the view coverstory_violations, which has no
row exactly when check finds nothing. The views stay right as rows change. For
PostgreSQL it adds roles and policies, so that a plain SELECT gives each user
their own world. The script is as secret as the spec.`,
		Example: `  coverstory export sql payroll.yaml --dialect sqlite | sqlite3 -bail payroll.db
  coverstory export sql rules.yaml --dialect postgres --schema-only -o views.sql`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	flags := cmd.Flags()
	choiceFlag(cmd, &opts.Dialect, "dialect", "the engine", sqlexport.SQLite, sqlexport.Postgres, sqlexport.DuckDB, sqlexport.Spark)
	flags.BoolVar(&opts.SchemaOnly, "schema-only", false, "write no rows and no roles: only the views, over tables that exist")
	flags.IntVar(&opts.Places, "places", 4, "leave room for at least `N` decimal places in each decimal column")
	flags.StringVar(&opts.RolePrefix, "role-prefix", "coverstory_", "start the PostgreSQL role of each clearance with `TEXT`")
	flags.StringVarP(&output, "output", "o", "", "write to `FILE` rather than to standard output")
	complete(cmd, "places", cobra.NoFileCompletions)
	complete(cmd, "role-prefix", cobra.NoFileCompletions)
	s.asFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		switch {
		case opts.Places < 0 || opts.Places > mostPlaces:
			return usagef("--places takes a number from 0 to %d", mostPlaces)
		case flags.Changed("role-prefix") && (opts.Dialect != sqlexport.Postgres || opts.SchemaOnly):
			return usagef("--role-prefix needs --dialect postgres without --schema-only, since no other script makes roles")
		}
		if output == "-" {
			output = ""
		} else if err := s.checkOutput(cmd, output); err != nil {
			return err
		}
		t, err := s.load(ctx, args[0])
		if err != nil {
			return err
		}
		opts.As, opts.Limits = t.as, s.limits
		write := func(w io.Writer) error { return sqlexport.Write(ctx, w, t.spec.DB, opts) }
		if output == "" {
			return write(s.stdout)
		}
		if err := spares(output, t.files()...); err != nil {
			return err
		}
		return s.writeFiles(ctx, output, func() error { return safefile.Write(ctx, output, write) })
	})
	return cmd
}
