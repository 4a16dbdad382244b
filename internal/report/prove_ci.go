package report

import (
	"cmp"
	"io"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// ProofSARIF writes a run as [SARIF] does.
func ProofSARIF(w io.Writer, run *ProofRun) error {
	return writeSARIF(w, run.suites(), run.Version, false)
}

// ProofJUnit writes a run as [JUnit] does. The name of each suite states the bound.
func ProofJUnit(w io.Writer, run *ProofRun) error { return writeJUnit(w, run.suites()) }

// ProofGitHub writes a run as [GitHub] does.
func ProofGitHub(w io.Writer, run *ProofRun) error {
	p := annotateAll(w, run.suites())
	p.proofSummary(run)
	return p.Flush()
}

func (r *ProofRun) suites() []*suite {
	return lists.Map(r.Results, r.suite)
}

func (r *ProofRun) suite(proof *result.Proof) *suite {
	if proof.Status == result.ProofError || proof.Status == result.ProofUnknown {
		return undecidedSuite(proof.Spec, proof.Mistakes, capital(proofVerdict(proof))+": "+undecidedText(proof))
	}
	s := &suite{spec: proof.Spec, decided: true, bound: boundText(proof.Rows), ownRules: []string{"contradiction"}}
	verdict := "The policy is " + strings.ToLower(proofVerdict(proof)) + ". "
	if proof.Status == result.Proved {
		s.constraints = proof.Constraints // a counterexample says nothing of the other constraints
	}
	if rules := contradictionFields(proof); len(rules) > 0 {
		s.add(note{
			rule: "contradiction", own: true, title: "contradiction: " + strings.Join(proof.Contradiction, ", "),
			lines: append([]string{verdict + contradictionHeadline}, fieldLines(rules)...), place: rules[0].place, fails: true,
		})
	}
	for _, v := range proof.Violations {
		lines := []string{capital(title(v)) + ". " + capital(Headline(v)) + ".", verdict + counterexampleHeadline(proof)}
		for _, item := range proof.Counterexample {
			lines = append(lines, "Row: "+storedText(item))
		}
		s.add(note{
			rule: ruleName(v.Rule, v.Constraint), own: v.Rule == result.RuleDuplicate || v.Rule == result.RuleDangling, title: title(v),
			lines: append(lines, fieldLines(policyFields(proof, v))...), place: cmp.Or(v.Stated, v.Place), fails: true, violation: &v,
		})
	}
	for _, w := range proof.Warnings {
		s.addWarning(w.Warning, r.Strict)
	}
	return s
}
