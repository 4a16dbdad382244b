package report

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// Check writes the text report of a run. Over several specs, the verdict on all comes
// first, and those that passed with nothing to say are left out unless it is verbose.
func (p *Printer) Check(run *Run) {
	several := len(run.Results) > 1 || run.PassedOver > 0
	if several {
		p.summary(run)
	}
	needsGap := true // the last thing written needs an empty line after it
	undecided := 0
	for _, c := range run.Results {
		if c.Status == result.Unknown {
			// A timeout leaves every spec after it undecided.
			undecided++
			if undecided > mostItems && !run.Verbose {
				continue
			}
		}
		brief := c.Status == result.Pass && len(c.Warnings) == 0 && c.ViolationCount == 0
		if several && brief && !run.Verbose {
			continue
		}
		if several && (needsGap || !brief) {
			p.Break()
		}
		needsGap = !brief
		p.spec(run, c, several)
	}
	if undecided > mostItems && !run.Verbose {
		p.Break()
		p.Line(Caution, "No verdict on %s; --verbose lists all.", Count(undecided-mostItems, "more spec"))
	}
}

func (p *Printer) summary(run *Run) {
	counts := map[result.Status]int{}
	var constraints, facts int
	for _, c := range run.Results {
		counts[c.Status]++
		constraints, facts = constraints+c.Checked.Constraints, facts+c.Checked.Facts
	}
	var parts []string
	for _, kind := range []struct {
		status result.Status
		words  string
	}{{result.Pass, "passed"}, {result.Fail, "failed"}, {result.Error, "with mistakes"}, {result.Unknown, "with no verdict"}} {
		if n := counts[kind.status]; n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", kind.words))
		}
	}
	tone := Bad
	if counts[result.Pass] == len(run.Results) {
		tone = Good
	}
	p.Line(tone, "%s: %s", Count(len(run.Results), "spec"), strings.Join(parts, ", "))
	p.Line(Plain, "Checked %s and %s. A pass is relative to those constraints.", Count(constraints, "constraint"), Count(facts, "fact"))
	if run.PassedOver > 0 {
		p.Line(Plain, `Passed over %s with no "coverstory:" key.`, Count(run.PassedOver, "YAML file"))
	}
}

func (p *Printer) spec(run *Run, c *result.Check, several bool) {
	p.in = run.InvocationOn(c)
	p.Part(Strong, "%s: ", c.Spec)
	p.Line(statusTone(c.Status), "%s", Verdict(c))
	switch {
	case c.Status == result.Error:
		p.Mistakes(c.Mistakes)
		return
	case c.Status == result.Unknown:
		p.Line(Plain, "  %s", c.Error)
		return
	case c.ViolationCount == c.AcceptedCount && !several:
		p.Line(Plain, "Checked %s.", CheckedText(c))
		if c.Secure {
			p.Line(Plain, `"Secure" is relative to those constraints: a rule that nobody wrote down is not checked.`)
		}
	}
	if run.Verbose && !several {
		p.passed(c)
	}
	p.findings(c, run.Verbose)
	if len(c.Warnings) > 0 && (c.ViolationCount > 0 || !several) {
		p.Break()
	}
	p.Warnings(c.Warnings)
}

func statusTone(status result.Status) Tone {
	switch status {
	case result.Pass:
		return Good
	case result.Unknown:
		return Caution
	default:
		return Bad
	}
}

// Verdict sums a spec up in a few words.
func Verdict(c *result.Check) string {
	text, open := "secure", c.ViolationCount-c.AcceptedCount
	switch {
	case c.Status == result.Error:
		return "not checked, for mistakes in the input"
	case c.Status == result.Unknown:
		return "no verdict"
	case open > 0:
		text = "NOT SECURE"
	case !c.Secure:
		text = "passes, but is not secure"
	}
	if c.Partial {
		text += " as seen from " + c.Level
	}
	if counts := findingCounts(c); counts != "" {
		text += " (" + counts + ")"
	}
	if open == 0 && c.Status == result.Fail {
		return "FAILS --strict, with " + Count(len(c.Warnings), "warning") + "; otherwise " + strings.Replace(text, "passes, but is ", "", 1)
	}
	return text
}

func findingCounts(c *result.Check) string {
	var disclosures, leaks, inconsistencies, probes int
	for _, g := range c.Groups {
		switch {
		case g.Accepted:
		case g.Rule == result.RuleDisclosure:
			disclosures += g.Count
		case g.Rule == result.RuleProbe:
			probes += g.Count
		default:
			leaks, inconsistencies = leaks+g.Leaks, inconsistencies+g.Count-g.Leaks
		}
	}
	return countList([]tally{
		{disclosures, "disclosure"}, {leaks, "leak"}, {inconsistencies, "inconsistency"}, {probes, "probe"}, {c.AcceptedCount, "accepted finding"},
	})
}

type tally struct {
	n    int
	noun string
}

// countList writes the tallies that are not 0.
func countList(tallies []tally) string {
	var parts []string
	for _, t := range tallies {
		if t.n > 0 {
			parts = append(parts, Count(t.n, t.noun))
		}
	}
	return strings.Join(parts, ", ")
}

// CheckedText counts what a check looked at.
func CheckedText(c *result.Check) string {
	rules := Count(c.Checked.Constraints, "constraint")
	if c.Checked.Secrets > 0 {
		rules += ", " + Count(c.Checked.Secrets, "secret")
	}
	return fmt.Sprintf("%s, %s and %s", countOf(c.Checked.Clearances.String(), "clearance"), rules, Count(c.Checked.Facts, "fact"))
}

// passed lists the constraints that have no finding, not even an accepted one.
func (p *Printer) passed(c *result.Check) {
	broken := map[string]bool{}
	for _, g := range c.Groups {
		broken[ruleName(g.Rule, g.Constraint)] = true
	}
	for _, constraint := range c.Constraints {
		if !broken[constraint.Name] {
			p.Part(Good, "  ok  ")
			p.Line(Plain, "%s", constraint.Name)
		}
	}
	for _, secret := range c.Secrets {
		if !broken[secretPrefix+secret] {
			p.Part(Good, "  ok  ")
			p.Line(Plain, "%s", secretPrefix+secret)
		}
	}
}

// A groupKey tells which group a violation is counted in.
type groupKey struct {
	rule              result.Rule
	constraint, level string
	accepted          bool
}

func keyOf(rule result.Rule, constraint, level string, accepted bool) groupKey {
	return groupKey{rule, ruleName(rule, constraint), level, accepted}
}

// A cluster is the listed violations of one group, and how many there are in all.
type cluster struct {
	groupKey
	listed []result.Violation
	count  int
}

func clusters(c *result.Check) []*cluster {
	var all []*cluster
	byKey := map[groupKey]*cluster{}
	find := func(key groupKey) *cluster {
		if byKey[key] == nil {
			byKey[key] = &cluster{groupKey: key}
			all = append(all, byKey[key])
		}
		return byKey[key]
	}
	for _, g := range c.Groups {
		find(keyOf(g.Rule, g.Constraint, g.Level, g.Accepted)).count += g.Count
	}
	for _, v := range c.Violations {
		group := find(keyOf(v.Rule, cmp.Or(v.Constraint, v.Secret), v.Level, v.Accepted))
		group.listed = append(group.listed, v)
	}
	return all
}

func (p *Printer) findings(c *result.Check, withAccepted bool) {
	var unlisted []field
	for _, group := range clusters(c) {
		if group.accepted && !withAccepted {
			continue
		}
		for _, alike := range splitAlike(group.listed) {
			p.Break()
			p.alike(alike)
		}
		if more := group.count - len(group.listed); more > 0 {
			text := fmt.Sprintf("%s of %s at %s", Count(more, "more finding"), group.constraint, group.level)
			unlisted = append(unlisted, field{text: text})
		}
	}
	if len(unlisted) > 0 {
		p.Break()
		p.Line(Strong, "Not listed (--max 0 lists all):")
		listSome(p, unlisted, 2*mostItems, func(f field) { p.Line(Plain, "  %s", f.text) })
	}
	if c.AcceptedCount > 0 && !withAccepted {
		p.Line(Faint, "--verbose lists the accepted findings.")
	}
	if c.Truncated {
		p.Line(Caution, "Some findings show at more lowest levels than are listed; --limit levels=N lists more.")
	}
}

// splitAlike divides the violations of a group into lists that can share one heading.
func splitAlike(violations []result.Violation) [][]result.Violation {
	type heading struct {
		kind    result.Kind
		formula string
		stated  result.Place
	}
	var parts [][]result.Violation
	places := map[heading]int{}
	for _, v := range violations {
		key := heading{v.Kind, v.Formula, v.Stated}
		if _, ok := places[key]; !ok {
			places[key] = len(parts)
			parts = append(parts, nil)
		}
		parts[places[key]] = append(parts[places[key]], v)
	}
	return parts
}

// alike shows violations under one heading, and gives their ways out once.
func (p *Printer) alike(violations []result.Violation) {
	first := violations[0]
	if first.Accepted {
		p.Line(Caution, "accepted %s", title(first))
	} else {
		p.Line(Bad, "%s", title(first))
	}
	p.Line(Plain, "  %s.", capital(Headline(first)))
	p.fields(ruleFields(first))
	for _, v := range violations {
		if len(violations) > 1 {
			p.Break()
		}
		p.fields(evidence(v))
	}
	if !first.Accepted {
		if len(violations) > 1 {
			p.Break()
		}
		p.fields(helpFields(WaysOut(first, p.in)))
	}
}

// Warnings prints each warning on a line.
func (p *Printer) Warnings(warnings []result.Warning) {
	for _, w := range warnings {
		if w.File != "" {
			p.Part(Strong, "%s: ", Place(w.Place))
		}
		p.Part(Caution, "warning: ")
		p.Line(Plain, "%s [%s]", w.Message, w.Code)
	}
}

// listSome shows the first few of a list, and counts the rest.
func listSome[T any](p *Printer, list []T, most int, show func(T)) {
	for _, item := range list[:min(len(list), most)] {
		show(item)
	}
	if len(list) > most {
		p.Line(Faint, "  %s; --format json lists all", andMore(len(list)-most))
	}
}
