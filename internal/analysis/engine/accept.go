package engine

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// accept marks the findings that the spec accepts, and moves them to the end. It
// returns warnings of the acceptances that did nothing, or more than it seems.
func (e *Engine) accept(ctx context.Context, deducer *deduce.Deducer, findings []finding, today time.Time) ([]result.Warning, error) {
	accepted := e.db.Policy.Accepted
	if len(accepted) == 0 {
		return nil, nil
	}
	if today.IsZero() {
		today = time.Now()
	}
	expired := func(a *model.Acceptance) bool { return !a.Until.IsZero() && !today.Before(a.Until.AddDate(0, 0, 1)) }
	valid := map[string][]*model.Acceptance{}
	for i := range accepted {
		if a := &accepted[i]; !expired(a) {
			valid[a.ID] = append(valid[a.ID], a)
		}
	}
	ids, matched := make([]string, len(findings)), map[string]bool{}
	var recorded []finding
	for i, f := range findings {
		ids[i] = e.ID(f.Finding)
		matched[ids[i]] = true
		if slices.ContainsFunc(valid[ids[i]], func(a *model.Acceptance) bool { return a.Exposes != "" }) {
			recorded = append(recorded, f)
		}
	}
	exposed, err := e.exposures(ctx, deducer, recorded)
	if err != nil {
		return nil, err
	}
	var open, known []finding
	for i, f := range findings {
		for _, a := range valid[ids[i]] {
			if a.Exposes.Allows(exposed[a.ID]) {
				f.acceptance = a
			}
		}
		if f.acceptance == nil {
			open = append(open, f)
		} else {
			known = append(known, f)
		}
	}
	copy(findings, append(open, known...))

	var warnings []result.Warning
	for _, a := range accepted {
		warning := result.Warning{Place: e.Place(a.Origin)}
		switch {
		case !matched[a.ID] && e.partial(): // it may be of a finding above
			continue
		case !matched[a.ID]:
			warning.Code, warning.Message = result.AcceptUnused, "an accept entry matches no finding; remove it"
		case expired(&a):
			warning.Code = result.AcceptExpired
			warning.Message = "an accept entry has run out; mend the finding, or accept it again"
		case !a.Exposes.Allows(exposed[a.ID]):
			warning.Code = result.AcceptOutgrown
			warning.Message = "a finding exposes something that it did not when it was accepted; mend it, or accept it again"
		default:
			continue
		}
		warnings = append(warnings, warning)
	}
	return append(warnings, e.uncheckedBlanks(known)...), nil
}

// uncheckedBlanks warns of each accepted finding that is a group with no filling. The blanks of
// such a group disclose nothing, so the entry lets more pass than its finding shows.
func (e *Engine) uncheckedBlanks(accepted []finding) []result.Warning {
	var warnings []result.Warning
	for _, f := range accepted {
		if f.deduced == nil || f.deduced.Secret != nil || len(e.db.Policy.Secrets) == 0 {
			continue
		}
		message := fmt.Sprintf("an accepted finding leaves a group of blanks at %s with no filling, so no secret is checked on any of them; mend the finding",
			e.db.Lattice.Text(f.Level))
		warnings = append(warnings, result.Warning{Code: result.BlanksUnchecked, Message: message, Place: e.Place(f.acceptance.Origin)})
	}
	return warnings
}

// exposures returns what each of some findings exposes, by its id.
func (e *Engine) exposures(ctx context.Context, deducer *deduce.Deducer, findings []finding) (map[string]model.Exposure, error) {
	if err := prove(deducer, findings); err != nil {
		return nil, err
	}
	violations, err := e.explain(ctx, findings)
	return Exposures(violations), err
}

// Exposures returns, by id, the records that accept keeps of some findings. Specs store
// them, so they must never be worked out in another way.
func Exposures(findings []result.Violation) map[string]model.Exposure {
	label := func(text string) string { // whatever the order in which compartments are declared
		level, compartments, _ := strings.Cut(text, ":")
		return level + ":" + strings.Join(slices.Sorted(strings.SplitSeq(compartments, "+")), "+")
	}
	records := map[string]model.Exposure{}
	for _, v := range findings {
		items := make([]string, len(v.Exposes))
		for i, item := range v.Exposes {
			words := []string{v.ID, item.Fact, item.Constraint, item.Pointer, label(item.From), label(item.Level), strconv.FormatBool(item.Cover)}
			items[i] = strings.Join(words, "\x00")
		}
		records[v.ID] = records[v.ID].Union(model.ExposureOf(items))
	}
	return records
}

// UserWarnings warns of each transaction that names no user, if the spec declares any: no
// clearance was checked for it.
func UserWarnings(db *model.Database, transactions []result.Transaction) []result.Warning {
	warnings := []result.Warning{}
	for _, t := range transactions {
		if t.User == "" && len(db.Policy.Users) > 0 {
			message := fmt.Sprintf(`a transaction at %s names no user, so no clearance was checked; give it a "user"`, t.Level)
			warnings = append(warnings, result.Warning{Code: result.NoUser, Message: message, Place: t.Place})
		}
	}
	return warnings
}

// vacuityWarnings warns where a pass would prove little: no constraint, or one over no facts.
func (e *Engine) vacuityWarnings() []result.Warning {
	warnings := []result.Warning{}
	constraints := e.db.Constraints()
	if len(constraints) == 0 {
		return append(warnings, result.Warning{
			Code: result.NoConstraints, Message: "there is no constraint, so no leak can be found", Place: e.Place(model.Origin{File: e.db.FirstFile()}),
		})
	}
	for _, c := range constraints {
		stored, _ := c.Body.Relations()
		empty := slices.DeleteFunc(stored, func(r *model.Relation) bool { return e.countFacts(r, 1)+len(e.db.CutRows(r)) > 0 })
		for _, r := range empty {
			place, _ := e.Stated(c, e.at)
			message := fmt.Sprintf("constraint %s speaks of %s, which has no facts", c.Name, model.QuoteName(r.Name))
			warnings = append(warnings, result.Warning{Code: result.EmptyRelation, Message: message, Place: place})
		}
	}
	slices.SortStableFunc(warnings, func(a, b result.Warning) int { return strings.Compare(a.Message, b.Message) })
	return warnings
}

// PickFindings returns the findings to accept: one for each id or, with no ids, all that
// are open. It also counts the open ones that it leaves. An unknown id is a mistake at pos.
func PickFindings(findings []result.Violation, ids []string, pos diag.Pos) (picked []result.Violation, open int, _ error) {
	named, taken := map[string]bool{}, map[string]bool{}
	for _, id := range ids {
		named[id] = true
	}
	for _, v := range findings {
		switch {
		case taken[v.ID]:
		case named[v.ID] || len(ids) == 0 && !v.Accepted:
			picked, taken[v.ID] = append(picked, v), true
		case !v.Accepted:
			open++
		}
	}
	var mistakes diag.List
	for _, id := range slices.Sorted(slices.Values(ids)) {
		if !taken[id] {
			mistakes = append(mistakes, diag.New(pos, "no finding has the id %s", id).Hint(`"coverstory check" shows the ids`))
		}
	}
	return picked, open, mistakes.Err()
}
