package smt

import (
	"os/exec"
	"syscall"
)

// tieToParent has the kernel kill the child when we die, and gives it a
// process group of its own, in case z3 is a wrapper round the real program.
func tieToParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

// killDescendants ends what the child left running, which is usually nothing.
func killDescendants(cmd *exec.Cmd) {
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
}
