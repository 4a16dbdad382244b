package coverstory

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
)

// A Report is the verdict on a spec. It is relative to the constraints that are written down.
type Report struct {
	// Passed says that there is no finding but those that the spec accepts.
	Passed bool
	// Secure says that every rule holds at every clearance. Probes and acceptances do not count.
	Secure bool
	// Consistent says that every rule holds at the reader's own clearance.
	Consistent bool

	Findings []Finding // open ones first, then lower levels first
	// Truncated says that a finding shows at more lowest levels than are listed.
	Truncated bool
	Warnings  []Warning
}

// A Rule is what a finding breaks. More may be added.
type Rule string

// The rules.
const (
	RuleConstraint    Rule = "constraint"     // an instance of a constraint is false
	RuleDuplicate     Rule = "duplicate"      // one thing has copies at two comparable levels
	RuleDanglingCover Rule = "dangling-cover" // a cover has nothing below it
	RuleDisclosure    Rule = "disclosure"     // a reader can work out an answer of a secret
	RuleProbe         Rule = "probe"          // an enforced key lets a writer find hidden rows
)

// A Finding is a broken rule, at one lowest level that shows it.
type Finding struct {
	ID    string // the same across unrelated edits; a spec's accept list names it
	Rule  Rule
	Level string
	// Leak says that hidden items mend it, so that its readers can tell that something
	// is hidden. Otherwise the data is simply inconsistent.
	Leak     bool
	Accepted bool

	Constraint string
	Binding    map[string]Value // of the constraint's leading variables
	Facts      []Item           // what shows it
	Exposes    []Item           // the hidden items that mend it
	// NotProvedMinimal says that Facts or Exposes may hold a group of items that cancel out.
	NotProvedMinimal bool

	// These are set for a disclosure, whose Binding is the answer. All but Secret and Range
	// are also set for a group of blanks that no values can fill.
	Secret      string
	Range       *Range   // of the secret's value, if it has one
	Constraints []string // the names of those that the proof needs
	Blanks      []string // the rows that the proof speaks of
}

// A Warning says that a check looked at less than its reader may think.
type Warning struct {
	Code    string // such as "no-constraints"
	Message string
	File    string
	Line    int
}

// Check judges the spec at every clearance up to the reader's.
func (s *Spec) Check(ctx context.Context) (*Report, error) {
	e := engine.New(s.db, s.engine)
	defer e.Close()
	c, err := e.Check(ctx, engine.CheckOptions{})
	if err != nil {
		return nil, public(err)
	}
	return &Report{
		Passed: c.Status == result.Pass, Secure: c.Secure, Consistent: c.Consistent,
		Findings: each(c.Violations, newFinding), Truncated: c.Truncated,
		Warnings: each(c.Warnings, func(w result.Warning) Warning { return Warning{string(w.Code), w.Message, w.File, w.Line} }),
	}, nil
}

func newFinding(v result.Violation) Finding {
	binding := make(map[string]Value, len(v.Binding))
	for _, bound := range v.Binding {
		binding[bound.Name] = newValue(bound.Value)
	}
	f := Finding{
		ID: v.ID, Rule: Rule(v.Rule), Level: v.Level, Leak: v.Kind == result.Leak, Accepted: v.Accepted,
		Constraint: v.Constraint, Binding: binding, Facts: each(v.Facts, newItem), Exposes: each(v.Exposes, newItem), NotProvedMinimal: v.Unproved,
	}
	if v.Deduction != nil {
		f.Secret, f.Range, f.Constraints, f.Blanks = v.Secret, newRange(v.Range), v.Constraints, v.Blanks
	}
	return f
}
