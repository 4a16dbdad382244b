package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/benchmark/gen"
)

// fleetFlags mean nothing for the hard families.
var fleetFlags = []string{"lattice", "compartments", "mix", "covers", "leaks", "conflicts", "skew", "inline", "transactions"}

func newGen(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gen DIR",
		Short: "Generate a database whose answer is known",
		Long: `Gen writes a seeded database into a new or empty folder: spec.yaml, its tables,
any transactions.yaml, and answer.json with what was planted.

A fleet is like real data, and its size counts facts. In the other families the
solver has to search, and the size counts vertices, holes, parcels, or the rows
of a square table with blank cells and its margins.`,
		Example: `  coverstory gen big --size 1000000 --lattice chain --compartments 40
  coverstory gen busy --mix key,count --conflicts 0.02 --transactions 500
  coverstory gen hard --family pigeonhole --size 8`,
		Args: takes(1, 1),
	}
	o := gen.Defaults(gen.Fleet, 0)
	flags := cmd.Flags()
	choiceFlag(cmd, &o.Family, "family", "the kind of database", gen.Families...)
	choiceFlag(cmd, &o.Shape, "lattice", "the order of the levels", gen.Shapes...)
	flags.IntVar(&o.Size, "size", 0, "how large it is (default: 10000 for a fleet, otherwise 8)")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "the same seed gives the same files")
	flags.IntVar(&o.Compartments, "compartments", 0, "how many compartments there are")
	mix := flags.StringSlice("mix", convert[string](o.Mix), fmt.Sprint("the constraints, among ", gen.Rules))
	flags.Float64Var(&o.Covers, "covers", o.Covers, "the share of ships with a cover story")
	flags.Float64Var(&o.Leaks, "leaks", o.Leaks, "the share with a leak")
	flags.Float64Var(&o.Conflicts, "conflicts", o.Conflicts, "the share with a conflict that one cover mends")
	flags.IntVar(&o.Skew, "skew", 0, "put `N` ships in one convoy")
	flags.BoolVar(&o.Inline, "inline", false, "write the facts in the spec, not in CSV tables")
	flags.IntVar(&o.Transactions, "transactions", 0, "also write `N` transactions")
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		for _, name := range fleetFlags {
			if flags.Changed(name) && o.Family != gen.Fleet {
				return usagef("--%s is for the family %s alone", name, gen.Fleet)
			}
		}
		if !flags.Changed("size") {
			o.Size = 8
			if o.Family == gen.Fleet {
				o.Size = 10_000
			}
		}
		o.Mix = convert[gen.Rule](*mix)
		planted, err := generate(ctx, args[0], o)
		if err != nil {
			return usageIfOption(err)
		}
		p := s.printer()
		p.Generated(filepath.Join(args[0], gen.SpecFile), planted.Facts, len(planted.Violations))
		return p.Flush()
	})
	return cmd
}

func generate(ctx context.Context, folder string, o gen.Options) (gen.Answer, error) {
	if err := o.Check(); err != nil {
		return gen.Answer{}, err
	}
	if entries, _ := os.ReadDir(folder); len(entries) > 0 { // any error shows when the folder is made
		return gen.Answer{}, usagef("%s is not empty, and gen replaces nothing; name a new folder", folder)
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return gen.Answer{}, err
	}
	return gen.Write(ctx, folder, o)
}

func usageIfOption(err error) error {
	if bad, ok := errors.AsType[gen.OptionError](err); ok {
		return usageError(bad)
	}
	return err
}

func convert[To, From ~string](list []From) []To {
	converted := make([]To, len(list))
	for i, word := range list {
		converted[i] = To(word)
	}
	return converted
}
