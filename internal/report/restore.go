package report

import (
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// mostEntries is how many changes or disjunctions a text lists in one place.
const mostEntries = 200

// Repair writes the verdict after a restoration, its changes, and what is left to do.
func (p *Printer) Repair(r *result.Repair) {
	p.lostTruths(r.Changes)
	changes := "after " + Count(len(r.Changes), "change")
	if len(r.Changes) == 0 {
		changes = "with no change"
	}
	p.state(r.Outlook, changes)
	if len(r.Changes) > 0 {
		p.Break()
		p.changes(r.Changes)
	}
	p.outlook(r.Outlook)
}

// Apply writes the verdict after some transactions, the fate of each, and what is left to do.
func (p *Printer) Apply(a *result.Apply) {
	var rejected int
	for _, t := range a.Transactions {
		p.lostTruths(t.Changes)
		if !t.Accepted {
			rejected++
		}
	}
	tone := Good
	if rejected > 0 {
		tone = Bad
	}
	p.Line(tone, "%s: %d accepted, %d rejected.", Count(len(a.Transactions), "transaction"), len(a.Transactions)-rejected, rejected)
	p.state(a.Outlook, "afterwards")
	for i, t := range a.Transactions {
		p.Break()
		p.transaction(i+1, t)
	}
	p.outlook(a.Outlook)
}

func (p *Printer) transaction(number int, t result.Transaction) {
	p.Part(Strong, "Transaction %d at %s", number, t.Level)
	if t.User != "" {
		p.Part(Strong, " by %s", t.User)
	}
	if t.Place.Line > 0 {
		p.Part(Faint, " (%s)", Place(t.Place))
	}
	if !t.Accepted {
		p.Line(Bad, ": rejected")
		p.Line(Plain, "  %s", t.Reason)
		listSome(p, t.Violations, mostItems, func(v result.Violation) {
			v.ID = "" // there is nothing to accept
			p.fields([]field{{label: "breaks", text: ruleName(v.Rule, v.Constraint)}})
			if v.Formula != "" {
				p.fields(ruleFields(v))
			}
			p.fields(evidence(v))
		})
		return
	}
	p.Line(Good, ": accepted")
	if t.Alert {
		p.Line(Caution, "  alert: before restoration, the database was not secure")
	}
	p.changes(t.Changes)
}

func (p *Printer) state(o result.Outlook, when string) {
	if o.Secure {
		p.Line(Good, "Secure %s.", when)
		return
	}
	left := countList([]tally{{len(o.Pending), "pending choice"}, {len(o.Blocked), "blocked constraint"}, {o.Disclosures, "disclosure"}, {o.Unfillable, "unfillable group"}})
	if left == "" {
		left = p.in.Complete(`"coverstory check" says why, and "coverstory repair" mends it`)
	} else if o.Truncated {
		left = "at least " + left
	}
	p.Line(Bad, "NOT SECURE %s: %s.", when, left)
	if o.Disclosures+o.Unfillable > 0 {
		p.Line(Plain, "%s", p.in.Complete(`Restoration does not deal with secrets or blanks; "coverstory check" shows what is left.`))
	}
}

// lostTruths warns of each secret truth that now lies under a cover.
func (p *Printer) lostTruths(changes []result.Change) {
	for _, c := range changes {
		if c.TruthCovered {
			p.Line(Bad, "ALERT: %s was true at %s, and now counts as a lie there.", c.Item.Text(), c.Item.Level)
			p.Line(Plain, "  It is now stored lower down too, where a cover lies on it, and its copy at %s is deleted.", c.Item.Level)
			p.Line(Plain, "  This report and the journal are the only trace that it was true.")
			p.Break()
		}
	}
}

// changes lists automatic changes, each with its reason and the conflict behind it.
func (p *Printer) changes(changes []result.Change) {
	listSome(p, changes, mostEntries, func(c result.Change) {
		p.Part(Strong, "  %s", changeText(c))
		p.Line(Faint, "  [%s]", c.Reason)
		if why := reasonText(c); why != "" {
			p.Line(Plain, "      %s", why)
		}
		if c.Conflict != nil {
			p.Line(Plain, "      %s", conflictText(c))
		}
	})
}

func changeText(c result.Change) string {
	item := c.Item.Text() + " at " + c.Item.Level
	switch c.Action {
	case result.AddCover:
		return "+ cover " + item + followText(c.Item)
	case result.DeleteCover:
		return "- delete the cover on " + item
	case result.AddCopy:
		return "+ store " + item
	default:
		return "- delete " + item
	}
}

func reasonText(c result.Change) string {
	switch c.Reason {
	case result.Forced:
		return "it must be a lie at " + c.Item.Level
	case result.Trigger:
		if c.Action == result.DeleteCover {
			return "it would now call a true fact a lie"
		}
		return "the cover follows the update"
	case result.Downgrade:
		return "it is stored at a lower level too, so it is no secret"
	case result.Dangling:
		return "there is nothing left for it to cover below " + c.Item.Level
	case result.Priority:
		return "a priority rule trusts other facts more"
	case result.Choice:
		return "it was picked among facts that cannot all be true"
	case result.Unblocks:
		return "no cover on a fact could make it hold at " + c.Item.Level
	default:
		return ""
	}
}

// conflictText names the rest of the minimal inconsistent set that a covered fact is in.
func conflictText(c result.Change) string {
	const mostFacts = 5
	text := "it breaks " + strings.Join(c.Conflict.Constraints, ", ")
	var others []string
	for _, item := range c.Conflict.Facts {
		if item.Fact != c.Item.Fact {
			others = append(others, item.Fact)
		}
	}
	if len(others) > 0 {
		text += " together with " + strings.Join(others[:min(len(others), mostFacts)], ", ")
	}
	if len(others) > mostFacts {
		text += fmt.Sprintf(" and %d more", len(others)-mostFacts)
	}
	return text
}

// outlook lists what restoration left to the administrator, with the ways out.
func (p *Printer) outlook(o result.Outlook) {
	p.pending(o.Pending, mostEntries, o.Truncated)
	if len(o.Pending) > 0 {
		p.Break()
		p.fields(p.restoreWays([]string{
			"name the lie yourself, as in " + p.in.commandLine("decide", "--cover", o.Pending[0].OneOf[0]),
			"or rank the levels under priority in the spec",
			p.in.Complete(`or let the tool pick: "coverstory repair --choose fewest", or --choose random`),
		}))
	}
	listSome(p, o.Blocked, mostEntries, p.blocked)
	if o.Unproved {
		p.Break()
		p.Line(Caution, "This repair is minimal, but not proved smallest: the search used up its budget.")
		if o.Bounds != nil {
			p.Line(Plain, "  It picks %s, and no repair can do with fewer than %s. Raise --fewest-budget to search further.", Count(o.Bounds.Covers, "cover"), Count(o.Bounds.LowerBound, "cover"))
		}
	}
}

func (p *Printer) pending(pending []result.Disjunction, most int, truncated bool) {
	if len(pending) > 0 {
		p.Break()
		p.Line(Caution, "Pending: in each line, at least one fact is a cover story, and nothing says which")
	}
	listSome(p, pending, most, func(d result.Disjunction) {
		const mostFacts = 20
		p.Part(Plain, "  at %s: %s", d.Level, strings.Join(d.OneOf[:min(len(d.OneOf), mostFacts)], " or "))
		if len(d.OneOf) > mostFacts {
			p.Part(Plain, " or one of %d more, which --format json lists", len(d.OneOf)-mostFacts)
		}
		p.Line(Plain, "")
	})
	if truncated {
		p.Line(Caution, "  There are more than these; --limit conflicts=N lists more.")
	}
}

func (p *Printer) blocked(b result.Blockage) {
	p.Break()
	p.Line(Bad, "Blocked at %s: %s is false there, whichever facts are covered", b.Level, b.Constraint)
	fields := []field{{label: "rule", text: oneLine(b.Formula)}}
	for _, binding := range b.Bindings {
		if len(binding) > 0 {
			fields = append(fields, field{label: "for", text: BindingText(binding)})
		}
	}
	ways := []string{p.in.Complete(`add the missing fact, or remove one that breaks the rule; "coverstory check" shows them`)}
	if b.Coverable {
		ways = append(ways, "or call the rule itself a cover story at "+b.Level+": "+p.in.commandLine("repair", "--cover-constraints"))
	}
	p.fields(append(fields, p.restoreWays(ways)...))
}

// restoreWays labels the ways out of what a restoration left. They act on the spec's file, so
// what any command but repair did must be written there first.
func (p *Printer) restoreWays(ways []string) []field {
	if !p.in.Written && p.in.Command != "repair" {
		ways = append([]string{"first save this result with --write; then"}, ways...)
	}
	return helpFields(ways)
}
