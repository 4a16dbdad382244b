//go:build !linux

package smt

import "os/exec"

// Other systems have no parent-death signal. There the child stays in our
// process group, so that an interrupt from the terminal reaches it too.

func tieToParent(*exec.Cmd) {}

func killDescendants(*exec.Cmd) {}
