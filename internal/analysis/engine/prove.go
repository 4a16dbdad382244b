package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/deduce"
	policy "github.com/coverstory/coverstory/internal/analysis/prove"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// The usual bound of a proof on the rows of each relation, and the highest.
const (
	DefaultRows = policy.DefaultRows
	MostRows    = 1000
)

// A Proof is the verdict on a policy, with the database that refutes it, if any.
type Proof struct {
	Answer         *result.Proof
	Counterexample *model.Database
}

// Prove speaks of every database that follows the policy, with at most so many rows in each
// relation. After an error the answer has no verdict, and says how far the search came.
func (e *Engine) Prove(ctx context.Context, rows int) (Proof, error) {
	proof := Proof{Answer: result.NewProof(rows)}
	bare := e.db.WithoutFacts()
	if e.partial() {
		bare = bare.WithoutLines() // the counterexample is checked at the top
	}
	prover := policy.New(ctx, bare, policy.Options{Rows: rows, Solvers: e.checker.Solvers, Limits: e.checker.Limits, Stats: e.checker.Stats})
	if err := e.judgePolicy(ctx, prover, &proof); err != nil {
		proof.Answer.ClearedRows = prover.Cleared()
		return proof, err
	}
	out := proof.Answer
	if out.Status == result.Contradictory {
		return proof, nil
	}
	review, err := prover.Review()
	switch {
	case err == nil:
		out.Warnings = e.reviewWarnings(review, rows)
	case out.Status == result.Refuted:
		out.Warnings = append(out.Warnings, result.ProofWarning{Warning: result.Warning{
			Code: result.ReviewUnfinished, Message: "the search for vacuous, redundant and forbidding constraints did not end: " + err.Error(),
		}})
	default:
		out.Status, out.ClearedRows = result.ProofUnknown, rows
		return proof, fmt.Errorf("in the search for warnings, %w", err)
	}
	out.Passed = out.Status == result.Proved
	return proof, nil
}

// judgePolicy fills in all of a proof but its warnings.
func (e *Engine) judgePolicy(ctx context.Context, prover *policy.Prover, proof *Proof) error {
	out, bare := proof.Answer, prover.Policy()
	checked, err := e.checkMadeUp(ctx, bare)
	if err != nil {
		return err
	}
	out.Constraints, out.Secrets = checked.Constraints, len(bare.Policy.Secrets)
	out.Enforced = slices.ContainsFunc(bare.Constraints(), func(c *model.Constraint) bool { return c.Enforced })
	// A constraint that is stored twice, or a cover on none, spoils every database.
	faults := slices.DeleteFunc(checked.Violations, func(v result.Violation) bool {
		return v.Rule != result.RuleDuplicate && v.Rule != result.RuleDangling
	})
	if len(faults) > 0 {
		out.Status, out.Violations, proof.Counterexample = result.Refuted, faults, bare
		return nil
	}
	contradiction, err := prover.Contradiction()
	if err != nil {
		return err
	}
	if contradiction != nil {
		out.Status, out.Contradiction = result.Contradictory, constraintNames(contradiction)
		return nil
	}
	found, err := prover.Counterexample()
	if err != nil {
		return err
	}
	if found == nil {
		out.Status = result.Proved
		return nil
	}
	proof.Counterexample = found.DB
	return e.confirm(ctx, found, out)
}

// checkMadeUp checks a database of the prover's.
func (e *Engine) checkMadeUp(ctx context.Context, db *model.Database) (*result.Check, error) {
	checker := New(db, Options{SolverOnly: e.checker.SolverOnly, Limits: e.checker.Limits, Stats: e.checker.Stats, Solvers: e.checker.Solvers})
	defer checker.Close()
	return checker.Check(ctx, CheckOptions{})
}

// confirm runs a counterexample through check, and takes the findings from there.
func (e *Engine) confirm(ctx context.Context, found *policy.Counterexample, out *result.Proof) error {
	checked, err := e.checkMadeUp(ctx, found.DB)
	if err != nil {
		return err
	}
	consistent, violations := checked.Consistent, checked.Violations
	blankTells := checked.Secure && len(found.Known) > 0
	if blankTells {
		informed := found.DB.View(found.DB.Lattice.Top())
		for _, item := range found.Known {
			informed.Add(item)
		}
		checked, err = e.checkMadeUp(ctx, informed)
		if err != nil {
			return err
		}
		violations = slices.DeleteFunc(checked.Violations, func(v result.Violation) bool { return v.Level != informed.Lattice.Text(found.Reader) })
	}
	violations = slices.DeleteFunc(violations, func(v result.Violation) bool { return v.Rule == result.RuleProbe })
	if !consistent || len(violations) == 0 {
		return errors.New("a database that seemed to refute the policy was not confirmed by check; please report this bug")
	}
	for i := range violations {
		violations[i].ID = "" // an acceptance speaks of real facts
	}
	out.Status, out.Violations, out.BlankTells = result.Refuted, violations, blankTells
	facts := slices.DeleteFunc(slices.Collect(found.DB.Items()), func(item model.Item) bool { return item.Kind != model.FactCopy })
	out.Counterexample = e.Placed(facts)
	return nil
}

func constraintNames(constraints []*model.Constraint) []string {
	var names []string
	for _, c := range constraints {
		names = append(names, c.Name)
	}
	slices.Sort(names)
	return names
}

// reviewWarnings gives each constraint one warning at most, in order of name. Those on secrets follow.
func (e *Engine) reviewWarnings(review *policy.Review, rows int) []result.ProofWarning {
	warnings, warned := []result.ProofWarning{}, map[*model.Constraint]bool{}
	bound := fmt.Sprintf("at --rows %d", rows)
	warn := func(code result.WarningCode, c *model.Constraint, others []string, message string) {
		if !warned[c] {
			place, _ := e.Stated(c, e.at)
			warning := result.Warning{Code: code, Message: "constraint " + c.Name + " " + message, Place: place}
			warnings, warned[c] = append(warnings, result.ProofWarning{Warning: warning, Constraint: c.Name, Others: others}), true
		}
	}
	for _, c := range review.Vacuous {
		warn(result.Vacuous, c, nil, "holds in every database "+bound+", so the proof says nothing of it")
	}
	for _, r := range review.Redundant {
		from := constraintNames(r.From)
		warn(result.Redundant, r.Constraint, from, "follows from "+strings.Join(from, ", ")+" "+bound)
	}
	for _, p := range review.Forbidding {
		for i, c := range p.By {
			others, with := constraintNames(slices.Delete(slices.Clone(p.By), i, i+1)), ""
			if len(others) > 0 {
				with = ", together with " + strings.Join(others, ", ")
			}
			warn(result.Forbidding, c, others, "allows no row in "+model.QuoteName(p.Relation.Name)+" "+bound+with)
		}
	}
	slices.SortStableFunc(warnings, func(a, b result.ProofWarning) int { return cmp.Compare(a.Constraint, b.Constraint) })
	for _, w := range deduce.PolicyWarnings(e.db.Policy.Secrets) {
		warnings = append(warnings, result.ProofWarning{Warning: e.placedWarning(w)})
	}
	if review.Classifies {
		return warnings
	}
	return slices.Insert(warnings, 0, result.ProofWarning{Warning: result.Warning{
		Code: result.NothingClassified, Message: `no secret classifies any fact, so nothing is hidden; give a secret a "level" above the lowest`,
	}})
}
