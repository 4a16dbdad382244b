package main

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
)

const starterSpec = `# A spec says who is cleared for what, which rules the data obeys, and what is
# stored at each level. "coverstory check" finds whether a reader can tell that
# something is hidden from them.
coverstory: 1

# The clearances, lowest first. Each sees its own level and all below it.
levels: [Public, Secret]

# The tables. A column is "name [type] [optional]", and a string unless typed.
relations:
  Employee: [name]
  Salary: [employee, amount int]

# The rules, under the lowest level that knows them. Only these are checked.
constraints:
  Public:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: key Salary(employee)

# The data, by level. A "tables" list can read it from CSV files instead.
facts:
  Public:
    - Employee(Ada)
    - Salary(Ada, 1500)  # a cover story: a lie that fits the rules
  Secret:
    - Salary(Ada, 2000)  # the truth

# The lower facts that a level knows to be lies.
covers:
  Secret:
    - Salary(Ada, 1500)

# To see a leak, delete both lines with 1500 and check again. Public then sees an
# employee with no salary, and can tell that one is hidden.
`

func newInit(s *session) *cobra.Command {
	return &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a small spec to start from",
		Long: `Write a small, commented spec that passes the check.

FILE is coverstory.yaml unless given. A file that exists is never replaced.`,
		Example:           "  coverstory init\n  coverstory init payroll.yaml",
		Args:              takes(0, 1),
		ValidArgsFunction: yamlFiles,
		RunE: s.action(func(ctx context.Context, args []string) error {
			path := append(args, "coverstory.yaml")[0]
			if err := s.writeFiles(ctx, path, func() error { return writeStarter(path) }); err != nil {
				return err
			}
			p := s.printer()
			p.Initialized(path)
			return p.Flush()
		}),
	}
}

func writeStarter(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	switch {
	case errors.Is(err, fs.ErrExist):
		return usagef("%s exists, and init replaces nothing; give the name of a new file", path)
	case errors.Is(err, fs.ErrNotExist):
		return usagef("the folder of %s does not exist; make it first", path)
	case err != nil:
		return err
	}
	_, err = file.WriteString(starterSpec)
	if err := errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
