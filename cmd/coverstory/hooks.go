package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/result"
)

// What the files of this package add to the program, each with a line such as
//
//	var _ = register(newView)
//
// The lists are filled before main starts, and never change afterwards.
var (
	commands     []newCommand
	exports      []newCommand
	checkFormats []checkFormat
	checkSources []newCheckSource
)

// registered lets a call stand in a declaration.
type registered struct{}

// A newCommand makes a command for one run. Its RunE comes from [session.action].
type newCommand func(*session) *cobra.Command

// register adds a command.
func register(c newCommand) registered { //nolint:unparam // see registered
	commands = append(commands, c)
	return registered{}
}

// registerExport adds a subcommand to export.
func registerExport(c newCommand) registered { //nolint:unparam // see registered
	exports = append(exports, c)
	return registered{}
}

// A checkFormat is a value of check's --format.
type checkFormat struct {
	name      format
	redacted  bool // unless --redact=false
	databases bool // write needs checkRun.databases
	write     func(context.Context, *session, io.Writer, *checkRun) error
}

// A checkRun is all that check found, already redacted if that was asked for.
type checkRun struct {
	report.Run
	// databases holds, for each of Results, the view at --as, or nil for no verdict.
	// It is never redacted.
	databases []*model.Database
}

// registerCheckFormat adds a format to check.
func registerCheckFormat(f checkFormat) registered { //nolint:unparam // see registered
	checkFormats = append(checkFormats, f)
	return registered{}
}

// A checkSource is a kind of argument that check takes, beside specs and folders.
type checkSource struct {
	// claims reports whether an argument is of this kind.
	claims func(arg string) bool
	// name is the argument as reports show it, with no password.
	name func(arg string) string
	// open reads the whole database. It may run for several arguments at once.
	open func(ctx context.Context, arg string) (*model.Database, []result.Warning, error)
}

// A newCheckSource adds its flags to the check command, and returns the source. Check
// refuses those flags when the source claims no argument.
type newCheckSource func(s *session, check *cobra.Command) checkSource

// registerCheckSource adds a kind of argument to check.
func registerCheckSource(source newCheckSource) registered { //nolint:unparam // see registered
	checkSources = append(checkSources, source)
	return registered{}
}
