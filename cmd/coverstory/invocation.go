package main

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
)

// invocation tells a report how to write the commands that it recommends. Those are on the
// file that was written, or else on the first argument.
func (s *session) invocation() report.Invocation {
	in := report.Invocation{Command: s.command, Spec: "SPEC", Flags: s.readingFlags()}
	if path := s.written.Load(); path != nil {
		in.Spec, in.Written = filepath.ToSlash(*path), true
	} else if len(s.args) > 0 && !sqldb.IsDatabase(s.args[0]) { // an address may hold a password
		in.Spec = filepath.ToSlash(s.args[0])
	}
	return in
}

// readingFlags returns the flags with which another command reads a spec as this one does.
func (s *session) readingFlags() []string {
	var flags []string
	if s.as != "" {
		flags = append(flags, "--as", s.as)
	}
	if s.allowOutside {
		flags = append(flags, "--allow-outside")
	}
	for _, name := range slices.Sorted(maps.Keys(s.limits)) {
		flags = append(flags, "--limit", fmt.Sprint(name, "=", s.limits[name]))
	}
	return flags
}
