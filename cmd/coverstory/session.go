package main

import (
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A session is one run of the program: its streams, the flags that commands share,
// and how far it has come.
type session struct {
	stdin          io.Reader
	stdout, stderr *stream

	as           string
	format       format
	solver       engine.SolverName
	solverOnly   bool
	timeout      time.Duration
	limits       limit.Set
	allowOutside bool
	showStats    bool
	cpuProfile   string
	color        colorMode

	prepared   sync.Once
	unprepared error          // why there can be no engine
	options    engine.Options // of every engine

	stats    *stats.Recorder
	progress progress

	command string
	args    []string
	started bool // the command line was understood
	fate    atomic.Int32
	written atomic.Pointer[string] // what has been written, if anything
	cleanup []func()
}

func newSession(stdin io.Reader, stdout, stderr io.Writer) *session {
	return &session{stdin: stdin, stdout: &stream{to: stdout}, stderr: &stream{to: stderr}, limits: limit.Set{}, stats: stats.New()}
}

// atEnd runs f when the command's work is over, the last one added first.
func (s *session) atEnd(f func()) { s.cleanup = append(s.cleanup, f) }

// printer returns a printer of text on standard output.
func (s *session) printer() *report.Printer {
	return report.NewPrinter(s.stdout, s.style(s.stdout)).For(s.invocation())
}

func (s *session) style(to *stream) report.Style {
	if s.color != colorAuto {
		return report.Style{Color: s.color == colorAlways}
	}
	return report.Style{Color: os.Getenv("NO_COLOR") == "" && to.isTerminal()}
}

// interactive reports whether there is a person to ask.
func (s *session) interactive() bool {
	in, ok := s.stdin.(*os.File)
	return ok && term.IsTerminal(int(in.Fd())) && s.stdout.isTerminal()
}

// answer writes an answer as --format says: as JSON, or by calling text.
func answer[T any](s *session, value T, text func(*report.Printer)) error {
	if s.format == formatJSON {
		return report.JSON(s.stdout, value)
	}
	p := s.printer()
	text(p)
	return p.Flush()
}

// A stream is an output that remembers a failure to write.
type stream struct {
	to     io.Writer
	before func() // if set, it runs before each write
	failed atomic.Pointer[error]
	shut   atomic.Bool // the command was given up, and may say no more
}

func (o *stream) Write(p []byte) (int, error) {
	if o.shut.Load() {
		return 0, os.ErrClosed
	}
	if o.before != nil {
		o.before()
	}
	n, err := o.to.Write(p)
	if err != nil {
		o.failed.CompareAndSwap(nil, &err)
	}
	return n, err
}

// goesTo reports whether the stream is redirected to the regular file at path.
func (o *stream) goesTo(path string) bool {
	file, ok := o.to.(*os.File)
	if !ok {
		return false
	}
	own, err := file.Stat()
	named, missing := os.Stat(path)
	return err == nil && missing == nil && own.Mode().IsRegular() && os.SameFile(own, named)
}

func (o *stream) isTerminal() bool {
	file, ok := o.to.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" && understandsEscapes(file)
}
