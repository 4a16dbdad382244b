package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/support/lists"
)

// version is set by the release script, with -ldflags "-X main.version=...".
var version string

// run is the whole program. It returns the exit code.
func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	// Without this a closed pipe would kill the process, with no exit code of ours.
	pipe := make(chan os.Signal, 1)
	signal.Notify(pipe, syscall.SIGPIPE)
	defer signal.Stop(pipe)

	s := newSession(stdin, stdout, withoutPasswords(stderr, args))
	root := newRoot(s)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	cmd, err := root.ExecuteContextC(context.Background())
	return int(s.finish(cmd, err))
}

func newRoot(s *session) *cobra.Command {
	root := &cobra.Command{
		Use:   "coverstory",
		Short: "Find what a multilevel database gives away, and mend it",
		Long: `Coverstory finds what a multilevel database gives away, and mends it.

A reader who knows the rules of the data, and sees them broken, can tell that
something is hidden. Coverstory checks every rule at every clearance, and works
out which facts must be marked as cover stories after an update.

Exit codes: 0 secure, 1 a finding, 2 bad input or usage, 3 no verdict.`,
		Example: `  coverstory check payroll.yaml
  coverstory view payroll.yaml --as Staff
  coverstory repair payroll.yaml --write`,
		Version:       programVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(s.stdin)
	root.SetOut(s.stdout)
	root.SetErr(s.stderr)
	root.SetVersionTemplate("coverstory {{.Version}}\n")
	s.commonFlags(root)
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Look", newCheck(s), newAudit(s), newExplain(s), newView(s), newQuery(s), newDeduce(s), newProve(s))
	group("Mend", newApply(s), newRepair(s), newSuggest(s), newDecide(s), newUndo(s), newLog(s))
	group("Keep specs in a repository", newInit(s), newAccept(s), newDiff(s), newTest(s), newSchema(s))
	group("Work with other programs", newImport(s), newExport(s))
	group("Measure", newGen(s), newBench(s))
	root.InitDefaultCompletionCmd()
	root.InitDefaultHelpCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "completion":
			cmd.Example = "  source <(coverstory completion bash)\n  coverstory completion fish | source"
			needSubcommand(cmd)
		case "help":
			cmd.Example = "  coverstory help check"
			cmd.Args = func(_ *cobra.Command, topic []string) error { // cobra would exit 0
				_, _, err := root.Find(topic)
				return err
			}
		}
	}
	return root
}

// needSubcommand makes a group of commands refuse to run alone, where cobra would
// print help and exit 0.
func needSubcommand(group *cobra.Command) {
	group.Args = cobra.ArbitraryArgs
	group.RunE = func(*cobra.Command, []string) error {
		names := lists.Map(group.Commands(), (*cobra.Command).Name)
		return usagef("%s must be followed by one of: %s", group.Name(), strings.Join(names, ", "))
	}
}

func programVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
