package main

import (
	"errors"
	"fmt"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// An exitCode is also an error: a command returns it when it has said all there is to say.
type exitCode int

const (
	exitSecure exitCode = iota
	exitFinding
	exitBadInput
	exitNoVerdict
)

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

// findingUnless is the error of a command that has reported its verdict.
func findingUnless(ok bool) error {
	if ok {
		return nil
	}
	return exitFinding
}

// A usageError is a mistake on the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// exitCodeOf gives 2 for mistakes and usage errors, and 3 for all that is not an exitCode.
func exitCodeOf(err error) exitCode {
	if err == nil {
		return exitSecure
	}
	if code, ok := errors.AsType[exitCode](err); ok {
		return code
	}
	if _, ok := errors.AsType[usageError](err); ok || len(diag.From(err)) > 0 {
		return exitBadInput
	}
	return exitNoVerdict
}

// finish says what went wrong, if anything did, and returns the exit code.
func (s *session) finish(cmd *cobra.Command, err error) exitCode {
	if failure := s.stdout.failed.Load(); failure != nil {
		err = fmt.Errorf("cannot write the output: %w", *failure)
		if errors.Is(err, syscall.EPIPE) && s.written.Load() == nil {
			return exitNoVerdict // the reader left, as head does
		}
	} else if err != nil && !s.started {
		err = usageError(err.Error())
	}
	if _, said := errors.AsType[exitCode](err); err != nil && !said {
		p := report.NewPrinter(s.stderr, s.style(s.stderr)).For(s.invocation())
		printError(p, cmd, err)
		_ = p.Flush() // there is nowhere left to report a failure
	}
	return exitCodeOf(err)
}

func printError(p *report.Printer, cmd *cobra.Command, err error) {
	if mistakes := diag.From(err); len(mistakes) > 0 {
		p.Mistakes(mistakes)
		return
	}
	if exitCodeOf(err) == exitBadInput {
		// Cobra spreads its suggestions over several lines.
		p.Misuse(strings.Join(strings.Fields(strings.Replace(err.Error(), "\n\nDid", ". Did", 1)), " "), cmd.CommandPath())
		return
	}
	var stack []byte
	if c, ok := errors.AsType[*crash](err); ok {
		stack = c.stack
	}
	p.Failure(err, string(stack))
}
