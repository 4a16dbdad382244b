// Coverstory finds what a multilevel database gives away, and mends it.
//
// Each command has a file of its own, which turns flags into a call, and the answer
// into a format and an exit code. "coverstory help" lists them.
package main

import "os"

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }
