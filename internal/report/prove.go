package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// A ProofRun is the answer of one prove command.
type ProofRun struct {
	Results []*result.Proof `json:"results"`
	// PassedOver counts the YAML files in the folders that are not specs.
	PassedOver int  `json:"passed_over"`
	Redacted   bool `json:"redacted"`

	Strict  bool   `json:"-"` // a warning fails its spec
	Version string `json:"-"` // of coverstory
	Written string `json:"-"` // the file that holds the counterexample
}

// Prove writes the text report of a run. Over several specs, the verdict on all comes first.
func (p *Printer) Prove(run *ProofRun) {
	several := len(run.Results) > 1 || run.PassedOver > 0
	if several {
		p.proofSummary(run)
	}
	for _, proof := range run.Results {
		if several {
			p.Break()
		}
		p.proof(proof, several)
	}
	if run.Written != "" {
		p.Break()
		p.Line(Plain, "The counterexample is in %s.", run.Written)
	}
}

func (p *Printer) proofSummary(run *ProofRun) {
	counts, tone := map[string]int{}, Good
	for _, proof := range run.Results {
		words := map[result.ProofStatus]string{result.ProofError: "with mistakes", result.ProofUnknown: "with no verdict"}[proof.Status]
		if words == "" {
			words = string(proof.Status)
		}
		counts[words]++
		if !proof.Passed {
			tone = Bad
		}
	}
	var parts []string
	for _, words := range []string{"proved", "refuted", "contradictory", "with mistakes", "with no verdict"} {
		if counts[words] > 0 {
			parts = append(parts, fmt.Sprint(counts[words], " ", words))
		}
	}
	p.Line(tone, "%s: %s", Count(len(run.Results), "spec"), strings.Join(parts, ", "))
	p.Line(Plain, "A proof speaks of databases with %s, and is relative to the constraints.", boundText(run.Results[0].Rows))
	if run.PassedOver > 0 {
		p.Line(Plain, `Passed over %s with no "coverstory:" key.`, Count(run.PassedOver, "YAML file"))
	}
}

func boundText(rows int) string { return "at most " + Count(rows, "row") + " in each relation" }

// proofVerdict sums a proof up in a few words, which state its bound.
func proofVerdict(proof *result.Proof) string {
	bound := " for " + boundText(proof.Rows)
	switch {
	case proof.Status == result.ProofError:
		return "not proved, for mistakes in the input"
	case proof.Status == result.ProofUnknown:
		return "no verdict" + bound
	case proof.Status != result.Proved:
		return strings.ToUpper(string(proof.Status)) + bound
	case !proof.Passed:
		return "FAILS --strict, with " + Count(len(proof.Warnings), "warning") + "; otherwise proved" + bound
	case slices.ContainsFunc(proof.Warnings, func(w result.ProofWarning) bool { return w.Code == result.NothingClassified }):
		return "proved" + bound + ", but the policy hides nothing"
	}
	return "proved" + bound
}

func (p *Printer) proof(proof *result.Proof, brief bool) {
	p.Part(Strong, "%s: ", proof.Spec)
	p.Line(statusTone(proof.Gate()), "%s", proofVerdict(proof))
	switch proof.Status {
	case result.ProofError:
		p.Mistakes(proof.Mistakes)
	case result.ProofUnknown:
		p.Line(Plain, "  %s", undecidedText(proof))
	case result.Contradictory:
		p.Line(Plain, "%s", contradictionHeadline)
		p.fields(append(contradictionFields(proof), helpFields([]string{"correct one of them or, if they only ask for more rows, raise --rows"})...))
	case result.Refuted:
		p.refutation(proof)
	case result.Proved:
		if !brief {
			p.Line(Plain, "No database of that size that follows the policy has a leak or a disclosure.")
			p.Line(Plain, "That is relative to its %s and %s.", Count(len(proof.Constraints), "constraint"), Count(proof.Secrets, "secret"))
		}
		if proof.Enforced {
			p.Line(Plain, "A proof does not cover probes of enforced keys; check finds those.")
		}
	}
	if len(proof.Warnings) > 0 && (!brief || proof.Status == result.Refuted) {
		p.Break()
	}
	for _, w := range proof.Warnings {
		p.Warnings([]result.Warning{w.Warning})
	}
}

func undecidedText(proof *result.Proof) string {
	if proof.ClearedRows == 0 {
		return proof.Error
	}
	return proof.Error + ". There is no counterexample with " + boundText(proof.ClearedRows) + "."
}

const contradictionHeadline = "No database of that size satisfies these constraints together; each of them is needed for that."

// contradictionFields states each constraint of a contradiction.
func contradictionFields(proof *result.Proof) []field {
	var fields []field
	for _, c := range proof.Constraints {
		if slices.Contains(proof.Contradiction, c.Name) {
			fields = append(fields, field{"rule", strings.TrimSuffix(c.Name+": "+oneLine(c.Formula), ": "), c.Stated})
		}
	}
	return fields
}

func counterexampleHeadline(proof *result.Proof) string {
	if len(proof.Counterexample) == 0 {
		return "Even the database with no rows is not secure."
	}
	return "This database of " + Count(len(proof.Counterexample), "row") + " follows the policy, and is not secure. No smaller one does that."
}

const blankTellsNote = "It takes a reader who knows which rows the policy hides. Check does not assume one, so it passes this database."

func (p *Printer) refutation(proof *result.Proof) {
	p.Line(Plain, "%s", counterexampleHeadline(proof))
	width := 0
	for _, item := range proof.Counterexample {
		width = widen(width, item.Level)
	}
	if len(proof.Counterexample) > 0 {
		p.Break()
	}
	for _, item := range proof.Counterexample {
		p.Part(Faint, "  %s  ", padRight(item.Level, width))
		p.Line(Plain, "%s", item.Text())
	}
	for _, v := range proof.Violations {
		p.Break()
		p.Line(Bad, "%s", title(v))
		p.Line(Plain, "  %s.", capital(Headline(v)))
		p.fields(policyFields(proof, v))
	}
}

// policyFields states a finding in a counterexample, and how the policy could rule it out.
func policyFields(proof *result.Proof, v result.Violation) []field {
	fields := slices.Concat(ruleFields(v), evidence(v))
	if proof.BlankTells {
		fields = append(fields, field{label: "note", text: blankTellsNote})
	}
	return append(fields, helpFields(policyWaysOut(proof, v))...)
}

func policyWaysOut(proof *result.Proof, v result.Violation) []string {
	switch {
	case v.Rule == result.RuleDuplicate || v.Rule == result.RuleDangling:
		return []string{"delete the higher of the two copies, or the cover"}
	case proof.BlankTells:
		return []string{"classify the other rows of the relation too, so that a blank says nothing", "or do not withhold it from " + v.Level}
	case v.Rule == result.RuleDisclosure:
		return []string{"add a secret that classifies what they see above " + v.Level, "or add a constraint that rules such a database out"}
	}
	return []string{
		"add a secret that classifies what they see as high as what it exposes",
		"or, if readers at " + v.Level + " do not expect the rule to hold, store it higher",
		"or keep a cover story for each such row, and run check on the data",
	}
}
