package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// grace is how long a command has to notice a timeout or Ctrl-C by itself.
const grace = 500 * time.Millisecond

// The states of a command. It leaves running at most once, for one of the other two.
const (
	running   int32 = iota
	writing         // it began to change files, so it is waited for
	abandoned       // it was given up, so it may change none
)

var errInterrupted = errors.New("interrupted")

// action makes a command's RunE. It gives work a context that ends with --timeout or
// Ctrl-C, and returns soon after that even if work does not. For the exit code of
// work's error, see [exitCodeOf].
func (s *session) action(work func(ctx context.Context, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) (err error) {
		s.started, s.command, s.args = true, cmd.Name(), args
		if s.timeout < 0 {
			return usagef("--timeout cannot be negative")
		}
		if cmd.Flags().Changed("as") && s.as == "" {
			// An unset shell variable must not show the top view.
			return usagef("--as needs a level")
		}
		stopProfile, err := s.startProfile()
		if err != nil {
			return err
		}
		defer func() {
			if failure := stopProfile(); failure != nil {
				err = failure
			}
		}()
		if start := time.Now(); s.showStats {
			defer func() { s.printStats(time.Since(start)) }()
		}
		defer s.showProgress()()
		ctx, cancel := s.stoppable(cmd.Context())
		defer cancel()
		return s.supervise(ctx, func() error {
			defer s.cleanUp()
			return work(ctx, args)
		})
	}
}

func (s *session) cleanUp() {
	for _, f := range slices.Backward(s.cleanup) {
		f()
	}
}

// stoppable returns a context whose cause says which of --timeout and a signal ended it.
func (s *session) stoppable(parent context.Context) (context.Context, func()) {
	stopClock := func() {}
	if s.timeout > 0 {
		parent, stopClock = context.WithTimeoutCause(parent, s.timeout, fmt.Errorf("timed out after %v; raise --timeout", s.timeout))
	}
	ctx, cancel := context.WithCancelCause(parent)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		select {
		case <-signals:
			cancel(errInterrupted)
		case <-ctx.Done():
		}
		signal.Stop(signals) // from here on, Ctrl-C kills
	}()
	return ctx, func() {
		signal.Stop(signals)
		cancel(nil)
		stopClock()
	}
}

// supervise runs work, and gives it up if it outlasts ctx without having begun to write.
func (s *session) supervise(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- recovered(work) }()
	select {
	case err := <-done:
		return withCause(ctx, err)
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return withCause(ctx, err)
	case <-time.After(grace):
	}
	if !s.fate.CompareAndSwap(running, abandoned) {
		return withCause(ctx, <-done)
	}
	s.stdout.shut.Store(true)
	return context.Cause(ctx)
}

// withCause puts the reason why ctx ended in place of an error that only says that it did.
func withCause(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return context.Cause(ctx)
	}
	return err
}

// writeFiles runs write, which changes the file at path wholly or not at all. From
// then on the command is never given up, so that it can say what it did.
func (s *session) writeFiles(ctx context.Context, path string, write func() error) error {
	s.fate.CompareAndSwap(running, writing)
	if err := ctx.Err(); err != nil { // always so once the command was given up
		return err
	}
	if err := write(); err != nil {
		return err
	}
	s.written.Store(&path)
	return nil
}

// A crash is a recovered panic.
type crash struct {
	what  string
	stack []byte
}

func (c *crash) Error() string { return "a bug in coverstory (" + c.what + "); please report it" }

// recovered runs work, and turns a panic into an error.
func recovered(work func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case runtime.Error:
			err = &crash{value.Error(), debug.Stack()}
		default: // it may quote a secret
			err = &crash{"panic", debug.Stack()}
		}
	}()
	return work()
}

func (s *session) startProfile() (stop func() error, err error) {
	if s.cpuProfile == "" {
		return func() error { return nil }, nil
	}
	file, err := os.Create(s.cpuProfile)
	if err != nil {
		return nil, fmt.Errorf("--cpuprofile: %w", err)
	}
	if err := pprof.StartCPUProfile(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return file.Close()
	}, nil
}
