package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/read/specschema"
)

func newSchema(s *session) *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print a JSON Schema of specs, for editors",
		Long: `Print a JSON Schema of specs, transaction files and scenario files.

With it, an editor completes keys and marks misspelt ones. Most find it by a
comment at the top of the YAML file:

  # yaml-language-server: $schema=coverstory.schema.json`,
		Example: "  coverstory schema > coverstory.schema.json",
		Args:    takes(0, 0),
		RunE: s.action(func(context.Context, []string) error {
			_, err := io.WriteString(s.stdout, specschema.JSON)
			return err
		}),
	}
}
