package pgtest

import "syscall"

// childAttributes makes the server stop even when the test binary panics.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: stopNow} }
