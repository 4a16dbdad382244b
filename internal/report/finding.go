package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// mostItems is how many facts a text lists in one place. JSON lists all.
const mostItems = 10

// Headline says in a sentence who can tell what from a violation. It holds no value.
func Headline(v result.Violation) string {
	readers := "readers at " + v.Level
	switch {
	case v.Rule == result.RuleDisclosure:
		return readers + " can work out a secret"
	case v.Deduction != nil:
		return readers + " see blanks that no values can fill, since these rules cannot all hold"
	case v.Rule == result.RuleProbe && v.Form == model.FormReferences:
		return "writers at " + v.Level + " can detect hidden rows by what the database refuses or allows"
	case v.Rule == result.RuleProbe:
		return "writers at " + v.Level + " can find a hidden key by having an insert refused"
	case v.Rule == result.RuleDuplicate:
		return readers + " see the same thing stored at two levels, one above the other"
	case v.Rule == result.RuleDangling:
		return readers + " see a cover that has nothing below it to call a lie"
	case v.Kind == result.Leak:
		return readers + " see this rule broken, so they can tell that something is hidden"
	default:
		return readers + " see this rule broken, and nothing in this view accounts for it"
	}
}

// WaysOut lists what would end a violation, with commands that run as they stand. It holds no value.
func WaysOut(v result.Violation, in Invocation) []string {
	ways := waysOut(v)
	for i, way := range ways {
		ways[i] = in.Complete(way)
	}
	return ways
}

func waysOut(v result.Violation) []string {
	switch {
	case v.Rule == result.RuleDisclosure && v.Deduction != nil && len(v.Constraints)+len(v.Facts) == 0 && len(v.Blanks) > 0:
		return []string{
			`the blank row itself tells it: under "withheld", blank more columns or raise "from"`,
			"or, if they may know it, narrow the secret",
		}
	case v.Rule == result.RuleDisclosure:
		return []string{
			"hide more from " + v.Level + `, so that other values fit too: "coverstory suggest --by raise"`,
			"or, if they may know it, narrow the secret",
		}
	case v.Rule == result.RuleProbe && v.Form == model.FormReferences:
		return []string{`store each row at the level of the row that it refers to, or stop enforcing the foreign key across levels and drop "enforced"`}
	case v.Rule == result.RuleProbe:
		return []string{`put the level or the tenant in the key, or let the database generate it; then drop "enforced"`}
	case v.Rule == result.RuleDuplicate:
		return []string{`delete the lower copy if it is meant to be secret`, `or else delete the higher one: "coverstory repair"`}
	case v.Rule == result.RuleDangling:
		return []string{"store what it covers below " + v.Level, `or delete the cover: "coverstory repair"`}
	case v.Kind == result.Leak:
		return []string{
			"give " + v.Level + ` a cover story, a false fact that fits the rule: "coverstory suggest"`,
			"or move the facts that give it away above " + v.Level + `: "coverstory suggest --by raise"`,
			"or, if it need not be secret, store what is exposed at " + v.Level,
		}
	default:
		return []string{
			"correct the data: add what is missing, or remove what is wrong",
			`or, if a lower fact is a lie, mark it as a cover story: "coverstory repair"`,
		}
	}
}

// title names a finding's kind, level and rule, as in "leak at U: has-salary".
func title(v result.Violation) string {
	if v.Rule == result.RuleDisclosure {
		return "disclosure at " + v.Level + ": " + v.Secret
	}
	kind := "inconsistency"
	if v.Rule == result.RuleProbe {
		kind = "probe"
	} else if v.Kind == result.Leak {
		kind = "leak"
	}
	return kind + " at " + v.Level + ": " + ruleName(v.Rule, v.Constraint)
}

func ruleName(rule result.Rule, constraint string) string {
	if rule == result.RuleConstraint || rule == result.RuleProbe {
		return constraint
	}
	if rule == result.RuleDisclosure {
		return secretPrefix + constraint
	}
	return string(rule)
}

// secretPrefix starts the name of the rule that a secret is kept.
const secretPrefix = "secret/"

// storedText is an item's text, with the level and whether it is a cover.
func storedText(item result.Item) string {
	if item.Cover {
		return "the cover on " + item.Text() + " at " + item.Level
	}
	return item.Text() + " at " + item.Level
}

// BindingText writes the values of a finding's variables, as in "x = Dupont, y = 1500".
func BindingText(binding result.Binding) string {
	parts := make([]string, len(binding))
	for i, bound := range binding {
		parts[i] = bound.Name + " = " + bound.Value.Shown
	}
	return strings.Join(parts, ", ")
}

// oneLine joins the lines of a formula.
func oneLine(formula string) string {
	var lines []string
	for line := range strings.Lines(formula) {
		lines = append(lines, strings.TrimSpace(line))
	}
	return strings.TrimSpace(strings.Join(lines, " "))
}

// A field is one labelled line of a finding.
type field struct {
	label, text string
	place       result.Place
}

// ruleFields states the constraint of a violation, if it has one.
func ruleFields(v result.Violation) []field {
	if v.Rule == result.RuleDisclosure {
		return []field{{"secret", cmp.Or(oneLine(v.Formula), v.Secret), v.Stated}}
	}
	if ruleName(v.Rule, v.Constraint) != v.Constraint {
		return nil
	}
	text := oneLine(v.Formula)
	if text == "" {
		text = v.Constraint
	}
	return []field{{"rule", text, v.Stated}}
}

// evidence lists what sets one violation apart from the others of its rule.
func evidence(v result.Violation) []field {
	var fields []field
	if len(v.Binding) > 0 {
		fields = append(fields, field{label: "for", text: BindingText(v.Binding)})
	}
	switch {
	case v.Deduction != nil:
		fields = append(fields, deductionFields(v)...)
	case len(v.Facts) > 0:
		fields = append(fields, itemFields("they see", v.Facts)...)
	case v.Rule == result.RuleConstraint:
		fields = append(fields, field{label: "they see", text: "no fact that would make it true"})
	}
	for _, total := range v.Totals {
		fields = append(fields, field{label: "total", text: oneLine(total.Term) + " comes to " + total.Value})
	}
	fields = append(fields, itemFields("exposes", v.Exposes)...)
	if v.Unproved {
		fields = append(fields, field{label: "note", text: "some of these facts may cancel out; there are too many to try every group"})
	}
	if v.Reason != "" {
		fields = append(fields, field{label: "accepted", text: strings.TrimSpace(v.Reason)})
	}
	if v.ID != "" {
		fields = append(fields, field{label: "id", text: v.ID})
	}
	return fields
}

func itemFields(label string, items []result.Item) []field {
	return someItemFields(label, items, mostItems)
}

func someItemFields(label string, items []result.Item, most int) []field {
	var fields []field
	for _, item := range items[:min(len(items), most)] {
		fields = append(fields, field{label, storedText(item), item.Place})
	}
	if more := len(items) - most; more > 0 {
		fields = append(fields, field{label: label, text: andMore(more)})
	}
	return fields
}

func andMore(n int) string { return "… and " + thousands(fmt.Sprint(n)) + " more" }

func helpFields(ways []string) []field {
	var fields []field
	for _, way := range ways {
		fields = append(fields, field{label: "to mend", text: way})
	}
	return fields
}

// fields writes labelled lines. A label that repeats stands once.
func (p *Printer) fields(fields []field) {
	for i, f := range fields {
		if i > 0 && fields[i-1].label == f.label {
			f.label = ""
		}
		p.Part(Faint, "  %-10s", f.label)
		p.Part(Plain, "%s", f.text)
		if f.place.File != "" {
			p.Part(Faint, "  (%s)", Place(f.place))
		}
		p.Break()
	}
}

// capital starts one of our own sentences with a capital letter.
func capital(sentence string) string { return strings.ToUpper(sentence[:1]) + sentence[1:] }

// message says all that is known of a violation, in safe lines, for a CI system.
func message(v result.Violation, in Invocation) []string {
	lines := []string{Safe(capital(title(v)) + ". " + capital(Headline(v)) + ".")}
	return append(lines, fieldLines(slices.Concat(ruleFields(v), evidence(v), helpFields([]string{strings.Join(WaysOut(v, in), "; ")})))...)
}

// fieldLines writes each field as a safe line.
func fieldLines(fields []field) (lines []string) {
	for _, f := range fields {
		line := capital(f.label) + ": " + f.text
		if f.place.File != "" {
			line += " (" + Place(f.place) + ")"
		}
		lines = append(lines, Safe(line))
	}
	return lines
}
