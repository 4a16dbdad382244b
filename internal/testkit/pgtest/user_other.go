//go:build !unix

package pgtest

import (
	"os"
	"syscall"
)

var stopNow = os.Kill

func handOver(string) (*syscall.SysProcAttr, error) { return &syscall.SysProcAttr{}, nil }
