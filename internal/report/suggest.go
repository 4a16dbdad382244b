package report

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// Suggestion writes the verdict after a suggestion, its changes as a diff, and what it leaves.
func (p *Printer) Suggestion(s *result.Suggestion) {
	facts := factsChanged(s.Changes)
	changes := countList([]tally{
		{facts[result.Invented], "invented fact"}, {facts[result.Replaced], "replaced fact"}, {facts[result.Raised], "raised fact"},
		{facts[result.Unmasked], "unmasked lie"}, {facts[result.Withdrawn], "withdrawn lie"},
	})
	secure := s.Secure && s.Passes // as check has it: a probe that is left fails
	switch {
	case secure && changes == "":
		p.Line(Good, "Secure with no change.")
	case secure:
		p.Line(Good, "Secure with %s: that closes %s.", changes, closedBy(s))
	case changes == "":
		p.Line(Bad, "NOT SECURE: there is nothing to suggest for %s.", Count(len(s.Left), "finding"))
	default:
		p.Line(Bad, "NOT SECURE with %s: that leaves %s.", changes, Count(len(s.Left), "finding"))
	}
	if len(s.Changes) > 0 {
		p.Break()
		listSome(p, s.Changes, mostEntries, p.diffLine)
	}
	if s.Withholding != nil && s.Withholding.Rows > 0 {
		p.Break()
		p.withholding(s.Withholding)
	}
	if facts[result.Replaced]+facts[result.Raised]+facts[result.Withdrawn] > 0 {
		p.Break()
		p.Line(Caution, "Readers may already have seen what is taken from their level, and may notice that it has gone.")
	}
	if facts[result.Unmasked] > 0 {
		p.Break()
		p.Line(Caution, "A lower cover tells more readers that its fact is a lie.")
	}
	if s.Unproved && (s.Withholding == nil || s.Withholding.ProvedFewest) { // or else that has been said
		p.Break()
		p.Line(Caution, "A search ran out of time and settled for what it had, so fewer changes may do.")
	}
	if len(s.Warnings) > 0 {
		p.Break()
	}
	for _, w := range s.Warnings {
		p.Warnings([]result.Warning{w.Warning})
	}
	for _, cause := range []result.Cause{result.Deducible, result.Impossible, result.NoneFound, result.Disclosed, result.NotALeak, result.Probed} {
		left := slices.DeleteFunc(slices.Clone(s.Left), func(r result.Remainder) bool { return r.Cause != cause })
		if s.By == result.ByRaise { // disclosures come first, and need other advice
			others := slices.IndexFunc(append(left, result.Remainder{}), func(r result.Remainder) bool { return r.Rule != result.RuleDisclosure })
			p.remainders(left[:others], stillDisclosedBecause(cause))
			left = left[others:]
		}
		p.remainders(left, leftBecause(s, cause))
	}
}

func closedBy(s *result.Suggestion) string {
	if s.Withholding == nil || s.Withholding.Disclosures == 0 {
		return Count(s.Leaks, "leak")
	}
	return countList([]tally{{s.Withholding.Disclosures, "disclosure"}, {s.Leaks, "leak"}})
}

func (p *Printer) withholding(w *result.Withholding) {
	if w.ProvedFewest {
		p.Line(Plain, "That withholds %s. It is proved that no fewer will do.", Count(w.Rows, "more row"))
		return
	}
	p.Line(Caution, "That withholds %s. Fewer may do: all that is proved is that it takes at least %d.", Count(w.Rows, "more row"), w.AtLeast)
}

// stillDisclosedBecause is leftBecause for the disclosures that raising leaves.
func stillDisclosedBecause(cause result.Cause) []string {
	const advice = "Narrow the secret, publish coarser figures, or take never-cover off a relation that they see here."
	if cause == result.Impossible {
		return []string{"These secrets follow from the rules, the types, the blank rows and the never-cover facts, whatever else is hidden.", advice}
	}
	return []string{
		"No raising of facts was found that keeps these secrets. That is not a proof: what was tried",
		"would have opened a leak, or moved a fact that is never-cover or has a cover on only some copies.",
		advice,
	}
}

// DefaultSeed warns that a suggestion's lies, if it has any, come from a seed that all know.
func (p *Printer) DefaultSeed(s *result.Suggestion) {
	if factsChanged(s.Changes)[result.Invented] > 0 {
		p.Break()
		p.Line(Caution, "Anyone can draw these values again from the default seed. For real data, give a secret --seed N.")
	}
}

// factsChanged counts the facts of some changes, which come fact by fact, by reason.
func factsChanged(changes []result.Change) map[result.Reason]int {
	counts := map[result.Reason]int{}
	for i, c := range changes {
		if i == 0 || c.Item.Fact != changes[i-1].Item.Fact {
			counts[c.Reason]++
		}
	}
	return counts
}

func (p *Printer) diffLine(c result.Change) {
	sign, tone := "+", Good
	if c.Action == result.DeleteCopy || c.Action == result.DeleteCover {
		sign, tone = "-", Bad
	}
	cover := ""
	if c.Action == result.AddCover || c.Action == result.DeleteCover {
		cover = "cover on "
	}
	p.Part(tone, "%s %s%s at %s", sign, cover, c.Item.Text(), c.Item.Level)
	if len(c.For) > 0 {
		p.Line(Faint, "  [%s, for %s]", c.Reason, strings.Join(c.For, ", "))
	} else if cover != "" && c.Reason == result.Invented {
		p.Break()
	} else {
		p.Line(Faint, "  [%s]", c.Reason)
	}
}

func (p *Printer) remainders(left []result.Remainder, why []string) {
	if len(left) == 0 {
		return
	}
	p.Break()
	p.Line(Bad, "%s", why[0])
	for _, line := range why[1:] {
		p.Line(Plain, "%s", p.in.Complete(line))
	}
	listSome(p, left, mostItems, func(r result.Remainder) {
		p.Break()
		p.Line(Strong, "%s", title(r.Violation))
		p.fields(slices.Concat(ruleFields(r.Violation), evidence(r.Violation), proofFields(r.Proof)))
	})
}

// proofFields lists what no story can meet all at once.
func proofFields(proof []result.Premise) []field {
	var fields []field
	for _, premise := range proof[:min(len(proof), mostItems)] {
		text := "a story must obey " + premise.Constraint
		if premise.Secret != "" {
			text = "a story must not tell the secret " + premise.Secret
		}
		if len(premise.Binding) > 0 {
			text += ", for " + BindingText(premise.Binding)
		}
		fields = append(fields, field{label: "proof", text: text})
	}
	if more := len(proof) - mostItems; more > 0 {
		fields = append(fields, field{label: "proof", text: andMore(more)})
	}
	return fields
}

// leftBecause returns a heading for the findings of one cause, and what to do about them.
func leftBecause(s *result.Suggestion, cause result.Cause) []string {
	const raise = `Hide what gives it away instead: "coverstory suggest --by raise".`
	switch {
	case cause == result.NotALeak:
		return []string{
			"The data is inconsistent here, and no lie or raise mends that.",
			`Correct it, or run "coverstory repair"; then suggest again.`,
		}
	case cause == result.Disclosed:
		return []string{"These secrets are disclosed already, and no cover story takes that back.", raise}
	case cause == result.Probed:
		return []string{
			"Probes stay: the database system answers from all rows, whatever story is told.",
			`"coverstory check" gives the ways out.`,
		}
	case s.By == result.ByRaise && cause == result.Impossible:
		return []string{
			"No raising of facts closes these leaks, together with the others.",
			`Raise the constraint itself, or tell a cover story: "coverstory suggest --by cover".`,
		}
	case s.By == result.ByRaise:
		return []string{
			"No raising of facts was found for these leaks. That is not a proof: a search ran",
			"out of time, or a fact with a cover on only some of its copies was left where it is.",
		}
	case cause == result.Deducible:
		return []string{"The secret can be deduced: no story satisfies the public rules without telling a hidden fact or a secret.", raise}
	case cause == result.Impossible:
		return []string{"No lie will do: the rules and never-cover leave no room for one.", raise}
	}
	return []string{
		"No lie was found: none of those tried fits the public rules and never-cover.",
		"The secret can perhaps be deduced, but this is not a proof: not every possible lie was tried.",
		raise,
	}
}
