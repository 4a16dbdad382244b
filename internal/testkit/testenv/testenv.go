// Package testenv finds the outside programs that some tests drive.
//
// With Go alone such tests skip. scripts/test installs the programs and sets
// COVERSTORY_NO_SKIP, which turns a skip into a failure, except for the one program
// that COVERSTORY_MAY_SKIP names.
package testenv

import (
	"os"
	"os/exec"
	"testing"
)

// Program returns the path of the named program, or ends the test.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, name)
	}
	return path
}

// Missing ends a test for want of the named program.
func Missing(tb testing.TB, name string) {
	tb.Helper()
	if os.Getenv("COVERSTORY_NO_SKIP") != "" && os.Getenv("COVERSTORY_MAY_SKIP") != name {
		tb.Fatalf("%s is not installed", name)
	}
	tb.Skipf("%s is not installed; scripts/test installs it", name)
}
