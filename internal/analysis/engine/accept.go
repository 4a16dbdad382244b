package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// accept marks the findings that the spec accepts, and moves them to the end. It
// returns warnings of the acceptances that did nothing.
func (e *Engine) accept(findings []finding, today time.Time) []result.Warning {
	accepted := e.db.Policy.Accepted
	if len(accepted) == 0 {
		return nil
	}
	if today.IsZero() {
		today = time.Now()
	}
	expired := func(a *model.Acceptance) bool { return !a.Until.IsZero() && !today.Before(a.Until.AddDate(0, 0, 1)) }
	valid, matched := map[string]*model.Acceptance{}, map[string]bool{}
	for i := range accepted {
		if a := &accepted[i]; !expired(a) {
			valid[a.ID] = a
		}
	}
	var open, known []finding
	for _, f := range findings {
		id := e.ID(f.Finding)
		matched[id] = true
		f.acceptance = valid[id]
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
		default:
			continue
		}
		warnings = append(warnings, warning)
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
		empty := slices.DeleteFunc(stored, func(r *model.Relation) bool { return e.countFacts(r, 1) > 0 })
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
