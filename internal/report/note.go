package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lists"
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
	id        string            // of what an audit found or left unchecked
	reason    string            // why that is accepted
	violation *result.Violation // of a finding, unless it stands for those past --max
}

func (n note) text() string { return strings.Join(n.lines, "\n") }

// A suite is all that there is to say of one spec, so that every format tells the same.
type suite struct {
	spec        string
	decided     bool
	bound       string              // of a proof
	constraints []result.Constraint // that were checked
	ownRules    []string            // that were checked beside them
	notes       []note
}

func (s *suite) add(n note) {
	n.place.File = cmp.Or(n.place.File, s.spec)
	n.title = Safe(n.title)
	for i, line := range n.lines {
		n.lines[i] = Safe(line)
	}
	s.notes = append(s.notes, n)
}

// undecidedSuite is that of a spec with mistakes, or else with no verdict for some cause.
func undecidedSuite(spec string, mistakes diag.List, cause string) *suite {
	s := &suite{spec: spec}
	for _, m := range mistakes {
		lines := []string{m.Cause}
		if m.Remedy != "" {
			lines = append(lines, "Help: "+m.Remedy)
		}
		s.add(note{kind: noteMistake, rule: "bad-input", own: true, title: "mistake in " + spec, lines: lines,
			place: result.Place{File: m.Pos.File, Line: m.Pos.Line}, column: m.Pos.Column, fails: true})
	}
	if len(mistakes) == 0 {
		s.add(note{kind: noteUndecided, rule: "no-verdict", own: true, title: "no verdict on " + spec, lines: []string{cause}, fails: true})
	}
	return s
}

func (s *suite) addWarning(w result.Warning, strict bool) {
	s.add(note{kind: noteWarning, rule: string(w.Code), own: true, title: string(w.Code), lines: []string{w.Message}, place: w.Place, fails: strict})
}

func (r *Run) suites() []*suite {
	return lists.Map(r.Results, r.suite)
}

func (r *Run) suite(c *result.Check) *suite {
	if c.Status == result.Error || c.Status == result.Unknown {
		return undecidedSuite(c.Spec, c.Mistakes, c.Error)
	}
	s := &suite{spec: c.Spec, decided: true, constraints: c.Constraints, ownRules: []string{string(result.RuleDuplicate), string(result.RuleDangling)}}
	for _, secret := range c.Secrets {
		s.ownRules = append(s.ownRules, secretPrefix+secret)
	}
	for _, group := range clusters(c) {
		n := note{rule: group.constraint, own: group.rule != result.RuleConstraint && group.rule != result.RuleProbe, fails: !group.accepted}
		for _, v := range group.listed {
			listed := n
			listed.title, listed.lines, listed.place, listed.violation = title(v), message(v, r.InvocationOn(c)), v.Place, &v
			s.add(listed)
		}
		if more := group.count - len(group.listed); more > 0 && n.fails {
			n.title = fmt.Sprintf("more findings at %s: %s", group.level, group.constraint)
			n.lines = []string{fmt.Sprintf("Not listed: %s of %s at %s. --max 0 lists all.", Count(more, "finding"), group.constraint, group.level)}
			s.add(n)
		}
	}
	for _, w := range c.Warnings {
		s.addWarning(w, r.Strict)
	}
	return s
}

// ruleID keeps our own rules apart from a constraint that has the name of one.
func ruleID(rule string, own bool) string {
	if own {
		return "coverstory/" + rule
	}
	return rule
}
