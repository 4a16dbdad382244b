package diff

import (
	"context"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/imply"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// weakenings lists the ways in which the later policy lets pass what the earlier did not.
func (c *comparison) weakenings(ctx context.Context) ([]result.Weakening, error) {
	all := []result.Weakening{}
	if c.before.Marked && !c.after.Marked {
		all = append(all, Unmarked(c.after.Check.Spec))
	}
	for _, find := range []func(context.Context) ([]result.Weakening, error){
		c.weakerConstraints, c.weakerSecrets, c.higherUsers, c.widerAcceptances, c.weakerRelations,
	} {
		found, err := find(ctx)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	for i := range all {
		all[i].Spec = c.after.Check.Spec
	}
	return all, nil
}

// Gone is the weakening of a spec that the later folder lacks.
func Gone(spec string) result.Weakening {
	return result.Weakening{Spec: spec, Kind: result.DeclaredSpec, Name: spec, How: result.Dropped, Message: "is gone"}
}

// Unmarked is the weakening of a spec that lost the key by which it is found in a folder.
func Unmarked(spec string) result.Weakening {
	return result.Weakening{
		Spec: spec, Kind: result.DeclaredSpec, Name: spec, How: result.Unmarked, Place: result.Place{File: spec},
		Message: `has lost its "coverstory:" key, so a check of its folder passes it over`,
	}
}

// reachesFurther reports whether some clearance dominates one of the later labels, and none of the earlier.
func (c *comparison) reachesFurther(ctx context.Context, earlier, later []model.Label) (bool, error) {
	copies := func(labels []model.Label) []model.Mark {
		marks := make([]model.Mark, len(labels))
		for i, label := range labels {
			marks[i] = model.Mark{Kind: model.FactCopy, Level: label}
		}
		return marks
	}
	gained, err := c.gains.onlyHere(ctx, copies(later), copies(earlier))
	return len(gained) > 0, err
}

// higherUsers lists the users who are cleared for more, and new ones above the lowest level.
func (c *comparison) higherUsers(context.Context) ([]result.Weakening, error) {
	var all []result.Weakening
	earlier, later := c.before.DB.Lattice, c.after.DB.Lattice
	for _, name := range slices.Sorted(maps.Keys(c.after.DB.Policy.Users)) {
		is := c.after.DB.Policy.Users[name]
		w := result.Weakening{Kind: result.DeclaredUser, Name: name, How: result.HigherClearance, Level: later.Text(is)}
		switch was, known := c.before.DB.Policy.Users[name]; {
		case !known && is != later.Bottom():
			w.Message = "is new, and cleared for " + w.Level
		case known && earlier.Text(was) == w.Level && c.seesMore(was, is):
			w.Message = "is cleared for more, since other levels now lie below " + w.Level
		case known && c.seesMore(was, is):
			w.Message = "is cleared for " + w.Level + ", and was for " + earlier.Text(was)
		default:
			continue
		}
		if c.opts.Redact {
			w.Name = ""
		}
		all = append(all, w)
	}
	return all, nil
}

// seesMore reports whether a later clearance is not at or below an earlier one in both lattices.
func (c *comparison) seesMore(was, is model.Label) bool {
	earlier, later := c.before.DB.Lattice, c.after.DB.Lattice
	for level, name := range later.LevelNames() {
		counterpart := slices.Index(earlier.LevelNames(), name)
		if counterpart >= 0 && levelLeq(later, level, later.LevelOf(is)) && !levelLeq(earlier, counterpart, earlier.LevelOf(was)) {
			return true
		}
	}
	reached, _ := c.losses.reach(was, is)
	return reached != was
}

// widerAcceptances lists the accept entries that let more pass than any earlier one with their id.
func (c *comparison) widerAcceptances(ctx context.Context) ([]result.Weakening, error) {
	earlier, findings := map[string][]model.Acceptance{}, map[string]*result.Violation{}
	for _, a := range c.before.DB.Policy.Accepted {
		earlier[a.ID] = append(earlier[a.ID], a)
	}
	for i, v := range c.after.Check.Violations {
		findings[v.ID] = &c.after.Check.Violations[i]
	}
	var all []result.Weakening
	stricter := map[string]bool{} // by the name of a constraint, once it is known
	for _, a := range c.after.DB.Policy.Accepted {
		v := findings[a.ID]
		if v == nil && c.isPartial() { // it may be of a finding above
			continue
		}
		w := result.Weakening{Kind: result.DeclaredAccept, Name: a.ID, Place: c.after.place(a.Origin)}
		w.How, w.Message = compareAcceptance(earlier[a.ID], a)
		if w.How == "" && v != nil && v.Accepted && v.Rule == result.RuleConstraint {
			if _, known := stricter[v.Constraint]; !known {
				same, err := c.failsNoMore(ctx, v.Constraint)
				if err != nil {
					return nil, err
				}
				stricter[v.Constraint] = !same
			}
			if stricter[v.Constraint] {
				w.How, w.Message = result.WiderAcceptance, "now excuses a rule that demands more, or something else"
			}
		}
		if w.How == "" {
			continue
		}
		if v != nil {
			w.Level = v.Level
			w.Message += " (" + v.About() + " at " + v.Level + ")"
		}
		if c.opts.Redact {
			w.Name = ""
		}
		all = append(all, w)
	}
	return all, nil
}

func compareAcceptance(earlier []model.Acceptance, is model.Acceptance) (result.Loss, string) {
	asLong := slices.DeleteFunc(slices.Clone(earlier), func(was model.Acceptance) bool {
		return !was.Until.IsZero() && (is.Until.IsZero() || is.Until.After(was.Until))
	})
	switch {
	case len(earlier) == 0:
		return result.NewAcceptance, "is new"
	case len(asLong) == 0:
		return result.LongerAcceptance, "lasts longer"
	case !slices.ContainsFunc(asLong, func(was model.Acceptance) bool { return was.Exposes.Allows(is.Exposes) }):
		return result.WiderAcceptance, "lets its finding expose more"
	}
	return "", ""
}

// failsNoMore reports whether each false instance of the later constraints of a name was false
// before. An id names a constraint and a binding but no formula, so another rule could
// otherwise be moved under an accepted finding.
func (c *comparison) failsNoMore(ctx context.Context, name string) (bool, error) {
	for _, item := range c.after.DB.RulesNamed(name) {
		if !item.IsCopy() || c.isKept(item.Constraint) {
			continue
		}
		later := item.Constraint
		i := slices.IndexFunc(c.rules, func(r earlierRule) bool {
			return r.Name == name && r.restated != nil &&
				slices.EqualFunc(r.Vars, later.Vars, func(a, b *model.Var) bool { return a.Type.Base.Kind() == b.Type.Base.Kind() })
		})
		if i < 0 {
			return false, nil
		}
		earlier, terms := c.rules[i].restated, map[*model.Var]*model.Expr{}
		for place, v := range earlier.Vars {
			terms[v] = model.Use(later.Vars[place])
		}
		proved, err := c.provesAll(ctx, later.Vars, []*model.Expr{imply.Implies(later.Body, earlier.Body.Substitute(terms))})
		if err != nil || !proved {
			return false, err
		}
	}
	return true, nil
}

// weakerRelations lists the relations that may come to hold lies, or of whose hidden rows readers learn more.
func (c *comparison) weakerRelations(ctx context.Context) ([]result.Weakening, error) {
	var all []result.Weakening
	for _, was := range c.before.DB.Relations {
		if is := c.after.DB.Relation(was.Name); was.NeverCover && (is == nil || !is.NeverCover) {
			all = append(all, result.Weakening{
				Kind: result.DeclaredNeverCover, Name: was.Name, How: result.Dropped, Message: "is dropped, so the relation may be given lies",
			})
		}
	}
	for _, is := range c.after.DB.Relations {
		if is.Withheld == nil {
			continue
		}
		w := result.Weakening{Kind: result.DeclaredWithheld, Name: is.Name, How: result.TellsMore, Place: c.after.place(is.Withheld.Origin)}
		var err error
		w.Message, err = c.tellsMore(ctx, c.before.DB.Relation(is.Name), is)
		if err != nil {
			return nil, err
		}
		if w.Message != "" {
			all = append(all, w)
		}
		for _, column := range c.widenedBlanks(is) {
			w.How, w.Message = result.WiderType, "has a wider type in the blank column "+model.QuoteName(column)+", so less is found to be deducible"
			all = append(all, w)
		}
	}
	return all, nil
}

// widenedBlanks names the blank columns of a relation that can hold more than they could. To a
// reader who works out a blank, its type is one more constraint.
func (c *comparison) widenedBlanks(is *model.Relation) []string {
	was := c.before.DB.Relation(is.Name)
	if was == nil || was.Withheld == nil {
		return nil
	}
	var names []string
	for _, column := range was.Withheld.Columns {
		place := laterColumn(was, is, column)
		if slices.Contains(is.Withheld.Columns, place) && !c.holdsNoMore(is.Columns[place], was.Columns[column]) {
			names = append(names, is.Columns[place].Name)
		}
	}
	return names
}

// holdsNoMore reports whether an earlier column could hold each value that a later one can.
func (c *comparison) holdsNoMore(is, was model.Column) bool {
	narrower := is.Type.Base == was.Type.Base || is.Type.Base == model.BaseInt && was.Type.Base == model.BaseDecimal
	earlier, later := c.translator().domain(was.Type.Domain), is.Type.Domain
	switch {
	case !narrower || is.Optional && !was.Optional:
		return false
	case earlier == nil || later == nil:
		return earlier == nil
	}
	return earlier.From <= later.From && later.To <= earlier.To &&
		!slices.ContainsFunc(later.Listed, func(v model.Value) bool { return !earlier.Contains(v) })
}

// tellsMore says what more the blanks of a withheld relation tell than before, or returns "".
func (c *comparison) tellsMore(ctx context.Context, was, is *model.Relation) (string, error) {
	if was == nil || was.Withheld == nil {
		further, err := c.reachesFurther(ctx, nil, is.Withheld.From)
		if !further { // of those whom the reader dominates
			return "", err
		}
		return "is new, so readers are told of the relation's hidden rows", nil
	}
	harmless := slices.Clone(is.Withheld.Columns) // the columns that are blank, or were shown before
	for column := range was.Columns {
		if !slices.Contains(was.Withheld.Columns, column) {
			harmless = append(harmless, laterColumn(was, is, column))
		}
	}
	for column := range is.Columns {
		if !slices.Contains(harmless, column) {
			return "tells readers the " + model.QuoteName(is.Columns[column].Name) + " of hidden rows", nil
		}
	}
	further, err := c.reachesFurther(ctx, was.Withheld.From, is.Withheld.From)
	if !further {
		return "", err
	}
	return "tells lower clearances of hidden rows", nil
}
