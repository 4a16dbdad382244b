package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// listUntestedBranches lists the tables whose policies have a branch that no made-up row takes.
// Stored rows are the application's own, but made-up ones may just lack the values that it asks for.
func (a *auditor) listUntestedBranches() {
	if a.allBlind() {
		return
	}
	for _, table := range a.in.Tables {
		if len(table.Policies) == 0 || a.countMade(table) == 0 || a.findings.wasCutOff(table.String()) {
			continue
		}
		untested := sets.Add(a.untestedBranches(a.in.ReadRule(table), pgschema.Select),
			a.untestedBranches(a.in.WriteRule(table), pgschema.Insert, pgschema.Update, pgschema.Delete)...)
		if len(untested) > 0 {
			reason := "no made-up row meets this part of its policies, so what that admits was not seen: " + untested[0]
			if len(untested) > 1 {
				reason += fmt.Sprintf(", and %d more", len(untested)-1)
			}
			a.findings.skip(gapBranch, table.String(), a.in.Place(table, nil), reason, nil)
		}
	}
}

// untestedBranches returns the branches of the policies for some commands that hold for no reader and
// no row. It leaves out one that has a term which keeps it within the rule, or which is for other readers.
func (a *auditor) untestedBranches(rule intent.Rule, commands ...pgschema.Command) []string {
	table := rule.Table
	var doubted []pgschema.Branch
	met, held, heldTooWidely := map[string]bool{}, map[string]bool{}, map[string]bool{} // a branch, and terms
	for _, r := range a.readers {
		grant, may := r.rights.On(table), a.admission(rule, r)
		branches := branchesFor(grant, commands)
		terms := slices.Concat(branches...)
		holds, refusal := a.evaluate(r, table, terms, a.pool(table))
		if refusal != nil { // her own statements tell whether that matters
			continue
		}
		if !may.all {
			doubted = append(doubted, branchesFor(grant, slices.DeleteFunc(slices.Clone(commands), func(c pgschema.Command) bool { return !grant.Has(c) }))...)
		}
		for _, row := range a.pool(table) {
			fails := func(term string) bool { return !holds.of(term, row) }
			for _, term := range slices.DeleteFunc(slices.Clone(terms), fails) {
				held[term], heldTooWidely[term] = true, heldTooWidely[term] || !may.has(row.ID)
			}
			for _, b := range branches {
				if !slices.ContainsFunc(b, fails) {
					met[b.String()] = true
				}
			}
		}
	}
	harmless := func(term string) bool {
		return held[term] && !heldTooWidely[term] || !held[term] && len(table.Mentioned(term)) == 0
	}
	var untested []string
	for _, b := range doubted {
		if !met[b.String()] && !slices.ContainsFunc(b, harmless) {
			untested = sets.Add(untested, strings.Join(strings.Fields(b.String()), " "))
		}
	}
	return untested
}

// branchesFor returns those of the conditions that a role's policies put on some commands.
func branchesFor(grant *pgschema.Grant, commands []pgschema.Command) []pgschema.Branch {
	var conditions []string
	for _, c := range commands {
		if c != pgschema.Insert {
			conditions = sets.Add(conditions, grant.Using(c))
		}
		if c == pgschema.Insert || c == pgschema.Update {
			conditions = sets.Add(conditions, grant.Check(c))
		}
	}
	var branches []pgschema.Branch
	for _, condition := range conditions {
		branches = append(branches, pgschema.Branches(condition)...)
	}
	return branches
}
