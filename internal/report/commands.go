package report

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/support/lazy"
)

// An Invocation is what a report knows of its command line, so that the commands that it
// recommends run as they are printed.
type Invocation struct {
	Command string
	Spec    string   // the file that holds the result; empty for a live database
	Flags   []string // those that another command needs to read the spec in the same way
	Written bool     // the command changed or made that file
}

// As returns the invocation with --as set to a level.
func (in Invocation) As(level string) Invocation {
	flags := slices.Clone(in.Flags)
	if i := slices.Index(flags, "--as"); i >= 0 {
		flags = slices.Delete(flags, i, i+2)
	}
	in.Flags = append([]string{"--as", level}, flags...)
	return in
}

// mentioned matches a command in double quotes: its name, and any further words.
var mentioned = lazy.Regexp(`"coverstory ([a-z]+)([^"]*)"`)

// Complete adds the spec and the flags to each command that one of our own sentences names,
// as in "coverstory suggest --by raise".
func (in Invocation) Complete(sentence string) string {
	return mentioned().ReplaceAllStringFunc(sentence, func(mention string) string {
		parts := mentioned().FindStringSubmatch(mention)
		return in.commandLine(parts[1], strings.Fields(parts[2])...)
	})
}

// commandLine writes a command on the spec, in double quotes.
func (in Invocation) commandLine(name string, args ...string) string {
	if in.Spec == "" {
		return "import the database, and run " + strings.Join(append([]string{name}, args...), " ") + " on its spec"
	}
	spec := in.Spec
	if strings.HasPrefix(spec, "-") {
		spec = "./" + spec
	}
	line := "coverstory " + name
	for _, words := range [][]string{{spec}, args, in.Flags} {
		for _, word := range words {
			line += " " + shellQuote(word)
		}
	}
	return `"` + line + `"`
}

var plainWord = lazy.Regexp(`^[\pL\pN_./:+-][\pL\pN_./:+=-]*$`)

// shellQuote writes a word so that a POSIX shell takes it as text.
func shellQuote(word string) string {
	if plainWord().MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
