// Package smt speaks SMT-LIB 2: it writes problems as scripts, drives the z3
// program as a child process, and parses its replies.
//
// Whatever goes wrong with the child ends it and gives an error, never a verdict.
package smt

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"
)

// ErrNotInstalled says that there is no z3 to run, and how to get one.
var ErrNotInstalled = errors.New(`z3 is not on the PATH: install it with "apt-get install z3", ` +
	`"brew install z3" or "conda install -c conda-forge z3-solver"`)

const (
	preamble = "(set-option :produce-models true)\n(set-option :produce-unsat-cores true)\n(get-info :name)\n"

	startLimit = 30 * time.Second       // for the answer to the preamble
	exitGrace  = 200 * time.Millisecond // for a child whose output has stopped to exit, and to finish its stderr
)

// A Child is a running z3, with models and unsat cores turned on. After any
// error it is closed. It is not safe for concurrent use.
type Child struct {
	cmd           *exec.Cmd
	stdin, stdout *os.File
	replies       replyReader
	stderr        prefixBuffer
	ended         chan struct{} // closed once the process is reaped
}

// Start runs the z3 on the PATH and waits for it to answer. Only that wait is
// bound by ctx; the caller must Close the child.
func Start(ctx context.Context) (*Child, error) {
	path, err := exec.LookPath("z3")
	if errors.Is(err, exec.ErrNotFound) {
		return nil, ErrNotInstalled
	}
	c := &Child{cmd: exec.Command(path, "-smt2", "-in"), ended: make(chan struct{})}
	if err == nil {
		err = c.spawn()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot start z3: %w", err)
	}
	limited, cancel := context.WithTimeout(ctx, startLimit)
	defer cancel()
	reply, err := c.Ask(limited, preamble)
	if err != nil {
		c.Close()
		if ctx.Err() == nil && limited.Err() != nil {
			return nil, fmt.Errorf("%s did not answer within %v of starting", path, startLimit)
		}
		return nil, err
	}
	if _, ok := reply.Applied(":name"); !ok {
		return nil, c.fail(unexpected(reply, "its name"))
	}
	return c, nil
}

func (c *Child) spawn() error {
	childIn, stdin, err := os.Pipe()
	if err != nil {
		return err
	}
	defer childIn.Close()
	stdout, childOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, stdin.Close())
	}
	defer childOut.Close()
	c.stdin, c.stdout, c.replies.in = stdin, stdout, bufio.NewReader(stdout)
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr, c.cmd.WaitDelay = childIn, childOut, &c.stderr, exitGrace
	started := make(chan error)
	go c.supervise(started)
	if err := <-started; err != nil {
		return errors.Join(err, stdin.Close(), stdout.Close())
	}
	return nil
}

// supervise starts the process and reaps it.
func (c *Child) supervise(started chan<- error) {
	// Linux sends the parent-death signal when the starting thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer close(c.ended)
	tieToParent(c.cmd)
	err := c.cmd.Start()
	started <- err
	if err == nil {
		_ = c.cmd.Wait() // the outcome is in ProcessState
		killDescendants(c.cmd)
	}
}

// Ask sends commands, of which only the last may have a reply, and returns
// that reply. If ctx ends first it returns ctx's error.
func (c *Child) Ask(ctx context.Context, commands string) (Expr, error) {
	if err := ctx.Err(); err != nil {
		return Expr{}, c.fail(err)
	}
	stopWatching := context.AfterFunc(ctx, c.Close)
	// z3 stops reading when its output is not read, so write meanwhile. If the
	// write fails, the child has ended, and reading says how.
	go func() { _, _ = io.WriteString(c.stdin, commands+"\n") }()
	reply, err := c.replies.read()
	switch message, refused := reply.Applied("error"); {
	case !stopWatching():
		return Expr{}, c.fail(ctx.Err())
	case errors.Is(err, io.EOF):
		return Expr{}, c.exitError()
	case err != nil:
		return Expr{}, c.fail(fmt.Errorf("cannot read z3's answer: %w", err))
	case refused:
		// z3 drops the command and goes on, so its next verdict would be of another problem.
		return Expr{}, c.fail(fmt.Errorf("z3 reported an error: %.300q", message.String()))
	}
	return reply, nil
}

// Close kills the child, if it still runs, and waits until it is gone.
func (c *Child) Close() {
	// Each of these fails only if it has been done already.
	_ = c.cmd.Process.Kill()
	<-c.ended
	_ = c.stdin.Close()
	_ = c.stdout.Close()
}

func (c *Child) fail(err error) error {
	c.Close()
	return err
}

// exitError says how the child ended, once its output has stopped.
func (c *Child) exitError() error {
	select {
	case <-c.ended:
	case <-time.After(exitGrace):
	}
	c.Close()
	if message := bytes.TrimSpace(c.stderr); len(message) > 0 {
		return fmt.Errorf("z3 ended without an answer (%v): %q", c.cmd.ProcessState, message)
	}
	return fmt.Errorf("z3 ended without an answer (%v)", c.cmd.ProcessState)
}

// A prefixBuffer keeps the start of what is written to it.
type prefixBuffer []byte

func (h *prefixBuffer) Write(p []byte) (int, error) {
	const size = 300
	*h = append(*h, p[:min(len(p), size-len(*h))]...)
	return len(p), nil
}
