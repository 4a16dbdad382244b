package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// A noteKind is what a note is about.
type noteKind int

const (
	noteFinding noteKind = iota
	noteWarning
	noteMistake
	noteUndecided
)

// A note is one thing that a CI system shows at one place. All its text is safe.
type note struct {
	kind      noteKind
	rule      string // a constraint's name, or else a word of our own
	own       bool   // rule is a word of our own
	title     string
	lines     []string
	place     result.Place // always has a file
	column    int
	fails     bool
	violation *result.Violation // of a finding, unless it stands for those past --max
}

func (n note) text() string { return strings.Join(n.lines, "\n") }

// notes lists all that there is to say of a spec, so that every format tells the same.
func notes(run *Run, c *result.Check) []note {
	var all []note
	add := func(n note) {
		n.place.File = cmp.Or(n.place.File, c.Spec)
		n.title = Safe(n.title)
		for i, line := range n.lines {
			n.lines[i] = Safe(line)
		}
		all = append(all, n)
	}
	for _, m := range c.Mistakes {
		lines := []string{m.Cause}
		if m.Remedy != "" {
			lines = append(lines, "Help: "+m.Remedy)
		}
		add(note{kind: noteMistake, rule: "bad-input", own: true, title: "mistake in " + c.Spec, lines: lines,
			place: result.Place{File: m.Pos.File, Line: m.Pos.Line}, column: m.Pos.Column, fails: true})
	}
	if c.Status == result.Unknown {
		add(note{kind: noteUndecided, rule: "no-verdict", own: true, title: "no verdict on " + c.Spec, lines: []string{c.Error}, fails: true})
	}
	for _, group := range clusters(c) {
		n := note{rule: group.constraint, own: group.rule == result.RuleDuplicate || group.rule == result.RuleDangling, fails: !group.accepted}
		for _, v := range group.listed {
			listed := n
			listed.title, listed.lines, listed.place, listed.violation = title(v), message(v, run.InvocationOn(c)), v.Place, &v
			add(listed)
		}
		if more := group.count - len(group.listed); more > 0 && n.fails {
			n.title = fmt.Sprintf("more findings at %s: %s", group.level, group.constraint)
			n.lines = []string{fmt.Sprintf("Not listed: %s of %s at %s. --max 0 lists all.", Count(more, "finding"), group.constraint, group.level)}
			add(n)
		}
	}
	for _, w := range c.Warnings {
		add(note{kind: noteWarning, rule: string(w.Code), own: true, title: string(w.Code), lines: []string{w.Message}, place: w.Place, fails: run.Strict})
	}
	return all
}

// ruleID keeps our own rules apart from a constraint that has the name of one.
func ruleID(rule string, own bool) string {
	if own {
		return "coverstory/" + rule
	}
	return rule
}
