package report

import "github.com/coverstory/coverstory/internal/analysis/result"

// Amendment writes the changes of undo or decide, and all that a check finds after them.
func (p *Printer) Amendment(a *result.Amendment) {
	p.Repair(&a.Repair)
	p.OpenFindings(a.Check)
}

// OpenFindings counts what a check would fail on, by rule and level.
func (p *Printer) OpenFindings(c *result.Check) {
	if c.Status != result.Fail {
		return
	}
	p.Break()
	p.Line(Bad, "%s finds %s:", p.in.commandLine("check"), findingCounts(c))
	listSome(p, c.Groups, mostItems, func(g result.Group) {
		p.Part(Plain, "  %s at %s: %d", ruleName(g.Rule, g.Constraint), g.Level, g.Count)
		if g.Accepted {
			p.Part(Faint, " (accepted)")
		}
		p.Break()
	})
}
