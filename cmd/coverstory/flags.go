package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A format is a value of --format.
type format string

const (
	formatText format = "text"
	formatJSON format = "json"
)

// A colorMode is a value of --color.
type colorMode string

const (
	colorAuto   colorMode = "auto"
	colorAlways colorMode = "always"
	colorNever  colorMode = "never"
)

// commonFlags adds the flags that every command takes.
func (s *session) commonFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	choiceIn(root, flags, &s.solver, "solver", "the solver", engine.Gini, engine.Z3)
	flags.BoolVar(&s.solverOnly, "solver-only", false, "take no shortcut: let the solver decide everything")
	flags.DurationVar(&s.timeout, "timeout", 0, "give up with exit code 3 after this long, such as 30s")
	flags.Var(limitFlag(s.limits), "limit", "change a limit; a refusal names the one to raise")
	flags.BoolVar(&s.allowOutside, "allow-outside", false, "let a spec use files outside its repository or folder")
	flags.BoolVar(&s.showStats, "stats", false, "print time and work per phase on standard error")
	flags.StringVar(&s.cpuProfile, "cpuprofile", "", "write a CPU profile to `FILE`")
	choiceIn(root, flags, &s.color, "color", "when to use colour", colorAuto, colorAlways, colorNever)
	complete(root, "timeout", cobra.NoFileCompletions)
	complete(root, "limit", cobra.FixedCompletions(limitNames("="), cobra.ShellCompDirectiveNoFileComp|cobra.ShellCompDirectiveNoSpace))
}

// formatFlag adds --format, with text, json and any more.
func (s *session) formatFlag(cmd *cobra.Command, more ...format) {
	choiceFlag(cmd, &s.format, "format", "the form of the output", append([]format{formatText, formatJSON}, more...)...)
}

// asFlag adds --as.
func (s *session) asFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.as, "as", "", "show only what a reader cleared for `LEVEL` may see (default: the top)")
	complete(cmd, "as", cobra.NoFileCompletions)
}

// choiceFlag adds a flag that takes one of some words. The first is its default.
func choiceFlag[T ~string](cmd *cobra.Command, to *T, name, usage string, words ...T) {
	choiceIn(cmd, cmd.Flags(), to, name, usage, words...)
}

func choiceIn[T ~string](cmd *cobra.Command, flags *pflag.FlagSet, to *T, name, usage string, words ...T) {
	c := choice[T]{to: to}
	for _, word := range words {
		c.words = append(c.words, string(word))
	}
	*to = words[0]
	flags.Var(c, name, usage+": "+c.list())
	complete(cmd, name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
}

type choice[T ~string] struct {
	to    *T
	words []string
}

func (c choice[T]) String() string { return string(*c.to) }
func (choice[T]) Type() string     { return "WORD" }

func (c choice[T]) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return errors.New("use " + c.list())
	}
	*c.to = T(word)
	return nil
}

func (c choice[T]) list() string {
	last := len(c.words) - 1
	if last == 0 {
		return c.words[0]
	}
	return strings.Join(c.words[:last], ", ") + " or " + c.words[last]
}

type limitFlag limit.Set

func (limitFlag) String() string { return "" }
func (limitFlag) Type() string   { return "NAME=N" }

func (f limitFlag) Set(text string) error {
	name, digits, _ := strings.Cut(text, "=")
	if _, known := limit.Defaults[limit.Name(name)]; !known {
		return errors.New("the limits are " + strings.Join(limitNames(""), ", "))
	}
	n, err := strconv.Atoi(digits)
	if err != nil || n < 1 {
		return fmt.Errorf("give a whole number above 0, as in %s=%d", name, 10*limit.Defaults[limit.Name(name)])
	}
	f[limit.Name(name)] = n
	return nil
}

func limitNames(suffix string) []string {
	var names []string
	for _, name := range slices.Sorted(maps.Keys(limit.Defaults)) {
		names = append(names, string(name)+suffix)
	}
	return names
}

// complete says how a shell completes a flag's value.
func complete(cmd *cobra.Command, flag string, f cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, f); err != nil {
		panic(err) // no such flag
	}
}

// yamlFiles completes an argument to the names of YAML files.
func yamlFiles(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
}

// takes accepts from least to most arguments, or any more when most is negative. Its
// refusal quotes the command's Use.
func takes(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		use := cmd.Parent().CommandPath() + " " + cmd.Use
		switch {
		case len(args) < least:
			return usagef("an argument is missing; write: %s", use)
		case most >= 0 && len(args) > most:
			return usagef("there are too many arguments (one with spaces needs quotes); write: %s", use)
		}
		return nil
	}
}
