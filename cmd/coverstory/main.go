// Coverstory finds what a multilevel database gives away, and mends it.
//
// Each command has a file of its own, which turns flags into a call, and the answer
// into a format and an exit code. "coverstory help" lists them.
package main

import "os"

// ballast is never touched, so it takes no memory. The collector counts it all the same,
// and so skips the many small cycles of a young heap, which cost a short run a fifth of
// its time.
var ballast []byte //nolint:unused // it works by being there

func main() {
	ballast = make([]byte, 32<<20)
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
