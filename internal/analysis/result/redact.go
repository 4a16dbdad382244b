package result

// RedactViolations takes every value, id, formula and reason out of some violations, in
// place. It keeps rules, levels, files, lines and the names of constraints and relations.
func RedactViolations(violations []Violation) {
	for i, v := range violations {
		violations[i] = Violation{
			Rule: v.Rule, Kind: v.Kind, Level: v.Level, Constraint: v.Constraint, Secret: v.Secret, Accepted: v.Accepted,
			Facts: redactItems(v.Facts), Exposes: redactItems(v.Exposes),
			Place: v.Place, Form: v.Form, Stated: v.Stated,
		}
		if v.Deduction != nil {
			violations[i].Deduction = &Deduction{Constraints: v.Constraints, Blanks: []string{}}
		}
	}
}

func redactItems(items []Item) []Item {
	safe := make([]Item, len(items))
	for i, item := range items {
		item.Fact, item.Pointer = "", ""
		safe[i] = item
	}
	return safe
}
