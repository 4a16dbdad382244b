package main

import (
	"context"
	"errors"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

// act runs work in the frame, as a command of its own.
func act(stdout io.Writer, work func(context.Context, *session) error, flags ...string) (exitCode, string) {
	var stderr strings.Builder
	s := newSession(nil, stdout, &stderr)
	root := newRoot(s)
	root.AddCommand(&cobra.Command{Use: "act", RunE: s.action(func(ctx context.Context, _ []string) error { return work(ctx, s) })})
	root.SetArgs(append([]string{"act"}, flags...))
	return s.finish(root.ExecuteC()), stderr.String()
}

func wantEnd(t *testing.T, code exitCode, stderr string, wantCode exitCode, want string) {
	t.Helper()
	if code != wantCode || !strings.Contains(stderr, want) {
		t.Errorf("got %v and %q, want %v and %q", code, stderr, wantCode, want)
	}
}

func TestWorkThatIgnoresATimeoutIsGivenUp(t *testing.T) {
	t.Parallel()
	var stdout strings.Builder
	release, late := make(chan struct{}), make(chan error)
	code, stderr := act(&stdout, func(ctx context.Context, s *session) error {
		<-release
		_, _ = io.WriteString(s.stdout, "secure")
		late <- s.writeFiles(ctx, "a.yaml", func() error { return nil })
		return nil
	}, "--timeout", "1ms")
	wantEnd(t, code, stderr, exitNoVerdict, "timed out after 1ms")
	close(release)
	if err := <-late; err == nil || stdout.Len() > 0 {
		t.Errorf("it could still write a file (%v) or say %q", err, stdout.String())
	}
}

func TestAWriteThatBeganIsReported(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := newSession(nil, io.Discard, io.Discard)
	err := s.supervise(ctx, func() error {
		return s.writeFiles(ctx, "a.yaml", func() error {
			cancel()
			time.Sleep(grace + grace/2)
			return nil
		})
	})
	if err != nil || s.stdout.shut.Load() {
		t.Errorf("the command was given up: %v", err)
	}
}

func TestCtrlC(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot send itself Ctrl-C")
	}
	code, stderr := act(io.Discard, func(ctx context.Context, _ *session) error {
		self, err := os.FindProcess(os.Getpid())
		if err := errors.Join(err, self.Signal(os.Interrupt)); err != nil {
			return err
		}
		<-ctx.Done()
		return ctx.Err()
	})
	wantEnd(t, code, stderr, exitNoVerdict, "interrupted")
}

func TestAPanicIsNoVerdict(t *testing.T) {
	code, stderr := act(io.Discard, func(context.Context, *session) error { panic("a secret value") })
	wantEnd(t, code, stderr, exitNoVerdict, "a bug in coverstory")
	if strings.Contains(stderr, "a secret value") {
		t.Errorf("the panic's value is shown: %s", stderr)
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostOutputIsNoVerdict(t *testing.T) {
	code, stderr := act(fullDisk{}, func(ctx context.Context, s *session) error {
		err := s.writeFiles(ctx, "a.yaml", func() error { return nil })
		_, _ = io.WriteString(s.stdout, "secure")
		return err
	})
	wantEnd(t, code, stderr, exitNoVerdict, "cannot write the output: no space left\nThe result was written to a.yaml")
	if code := run([]string{"--help"}, nil, fullDisk{}, io.Discard); exitCode(code) != exitNoVerdict {
		t.Errorf("--help exits %d", code)
	}
}
