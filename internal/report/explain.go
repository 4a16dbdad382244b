package report

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// Explanation writes a fact's standing at each clearance, or how a finding comes about.
func (p *Printer) Explanation(x *result.Explanation) {
	if x.Blank != nil {
		p.blank(x.Blank)
		return
	}
	if x.Fact == "" {
		for _, v := range x.Findings {
			p.chain(v, x.Level)
		}
		return
	}
	p.Line(Strong, "%s", x.Fact)
	for i, s := range x.Clearances {
		if i == 0 || i < len(x.Clearances)-1 || !sameStanding(s, x.Clearances[i-1]) || x.Truncated {
			p.standing(s)
		}
	}
	switch {
	case x.Truncated:
		p.Break()
		p.Line(Faint, "At any other clearance, it is true if they see a copy and no cover above that copy.")
	case len(x.Clearances) > 1:
		p.Break()
		p.Line(Faint, "Any other clearance goes by the highest of these below it.")
	}
	p.pending(x.Pending, mostItems, false)
	if len(x.Findings) > 0 {
		p.Break()
		p.Line(Bad, "It plays a part in %s:", Count(len(x.Findings), "finding"))
		listSome(p, x.Findings, mostItems, func(v result.Violation) { p.Line(Plain, "  %s  %s", v.ID, title(v)) })
		p.Line(Faint, "To see how a finding comes about, give its id: %s", p.in.commandLine("explain", x.Findings[0].ID))
	}
}

func sameStanding(a, b result.Standing) bool {
	return a.Belief == b.Belief && slices.Equal(a.Because, b.Because) && len(a.Clashes) == len(b.Clashes)
}

func (p *Printer) standing(s result.Standing) {
	p.Break()
	switch s.Belief {
	case result.Believed:
		p.Line(Good, "At %s it is true: they see it, and no cover above it.", s.Level)
	case result.Hidden:
		p.Line(Caution, "At %s it is hidden: they see no copy, and take it for false.", s.Level)
	case result.Lie:
		p.Line(Bad, "At %s it is a lie: they see it, and a cover that says so.", s.Level)
	default:
		p.Line(Plain, "At %s it is false: no copy is stored at or below that level.", s.Level)
	}
	var fields []field
	for _, item := range s.Because {
		switch {
		case item.Pointer != "":
			fields = append(fields, field{"covered", "at " + item.Level + ", by the pointer " + item.Text(), item.Place})
		case item.Cover:
			fields = append(fields, field{"covered", "at " + item.Level, item.Place})
		default:
			fields = append(fields, field{"stored", "at " + item.Level, item.Place})
		}
	}
	for _, c := range s.Clashes {
		fields = append(fields, field{"if true", "it would break " + c.Constraint + ": " + oneLine(c.Formula), c.Place})
		fields = append(fields, itemFields("given", c.With)...)
	}
	p.fields(fields)
}

// chain writes the steps by which a finding comes about.
func (p *Printer) chain(v result.Violation, asker string) {
	p.Line(Bad, "%s", title(v))
	number := 0
	step := func(sentence string, fields ...field) {
		number++
		p.Break()
		p.Line(Strong, "%d. %s.", number, sentence)
		p.fields(fields)
	}
	if rule := ruleFields(v); v.Rule == result.RuleDisclosure {
		step("Readers at "+v.Level+" must not learn an answer of the secret "+v.Secret, rule...)
	} else if rule != nil {
		step("Readers at "+v.Level+" know the rule "+v.Constraint, rule...)
	}
	switch v.Rule {
	case result.RuleConstraint:
		seen := v
		seen.Exposes, seen.ID, seen.Reason = nil, "", ""
		step("In their world it is false", evidence(seen)...)
		if v.Kind == result.Leak {
			step("At "+asker+" it is not broken, because of what they cannot see", itemFields("hidden", v.Exposes)...)
			step("So they can tell that something is hidden")
		} else {
			step("At " + asker + " it is still false, so the data is inconsistent")
		}
	case result.RuleDisclosure:
		step("They can work one out", deductionFields(v)...)
		step("That gives away "+cmp.Or(BindingText(v.Binding), "that it holds"), itemFields("hidden", v.Exposes)...)
	case result.RuleProbe:
		step("The database system enforces it on rows that they cannot see", itemFields("hidden", v.Exposes)...)
		step("So " + Headline(v))
	default:
		step(capital(Headline(v)), itemFields("they see", v.Facts)...)
	}
	p.Break()
	if v.Accepted {
		p.fields([]field{{label: "accepted", text: oneLine(v.Reason)}})
	}
	p.fields(helpFields(WaysOut(v, p.in)))
}
