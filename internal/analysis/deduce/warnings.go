package deduce

import (
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A Warning says that a declaration does less than its author may think. It holds no value.
type Warning struct {
	Code    result.WarningCode
	Message string
	Origin  model.Origin
}

// Warnings returns the warnings on the secrets and on the withheld relations.
func (d *Deducer) Warnings() ([]Warning, error) {
	if err := d.findAnswers(); err != nil {
		return nil, err
	}
	warnings := PolicyWarnings(d.db.Policy.Secrets)
	for _, s := range d.secrets {
		switch {
		case d.truth != d.db.Lattice.Top(): // lower down, its answers are rightly hidden
		case !s.answered:
			warnings = append(warnings, Warning{result.SecretWithoutAnswer, fmt.Sprintf("secret %s has no answer, so it protects nothing", s.Name), s.Origin})
		case s.count == 0:
			message := fmt.Sprintf(`secret %s has no "level" and all its answers are stored at the lowest one, so it is kept from nobody; give it a level`, s.Name)
			warnings = append(warnings, Warning{result.SecretKeptFromNobody, message, s.Origin})
		}
	}
	for _, r := range d.db.Relations {
		if r.Withheld != nil {
			warnings = append(warnings, d.warnOfWithheld(r)...)
		}
	}
	return warnings, nil
}

// PolicyWarnings returns the warnings on some secrets that hold whatever the facts are.
func PolicyWarnings(secrets []*model.Secret) []Warning {
	var warnings []Warning
	for _, s := range secrets {
		r := s.Atom.Relation
		if s.Value == nil || r.Withheld == nil || !slices.Contains(r.Withheld.Columns, s.Column) {
			continue
		}
		for _, column := range r.Withheld.Columns {
			if v := s.Atom.Args[column].Var; v != s.Value && slices.Contains(s.Ask.Vars, v) {
				message := fmt.Sprintf(`secret %s counts %s as disclosed only if readers can work out the blank %s too; write _ for it, or bind it with "exists"`,
					s.Name, model.QuoteName(s.Value.Name), model.QuoteName(v.Name))
				warnings = append(warnings, Warning{result.ValueNeedsOtherBlank, message, s.Origin})
			}
		}
	}
	return warnings
}

func (d *Deducer) warnOfWithheld(r *model.Relation) []Warning {
	var warnings []Warning
	warn := func(code result.WarningCode, format string, args ...any) {
		warnings = append(warnings, Warning{code, fmt.Sprintf(format, args...), r.Withheld.Origin})
	}
	name := model.QuoteName(r.Name)
	var ids []blank.ID
	var truths []model.Ref
	shared := false
	for id := range blank.ID(d.blanks.Len()) {
		if d.blanks.Relation(id) == r && slices.ContainsFunc(r.Withheld.From, func(from model.Label) bool { return d.blanks.Exists(id, from) }) {
			ids, truths = append(ids, id), d.blanks.AppendTruths(truths[:0], id, d.truth)
			shared = shared || len(truths) > 1
		}
	}
	if shared {
		warn(result.BlankOverSeveral, "one blank of %s stands for several true facts, and readers take it for one; make the other columns a key", name)
	}
	if !slices.ContainsFunc(d.secrets, func(s *secret) bool { return slices.Contains(s.ask.Relations(), r) }) {
		warn(result.WithheldWithoutSecret, "%s is withheld, but no secret speaks of it, so nothing checks that its blanks stay unknown", name)
	}
	for _, s := range d.secrets {
		if len(ids) > 0 && d.beingBlankTells(s, r, ids) {
			warn(result.BlankTells, "every blank of %s is an answer of secret %s, which picks rows by the withheld value, so being blank tells; withhold other rows too",
				name, s.Name)
		}
	}
	return warnings
}

// beingBlankTells reports whether a secret picks rows of a relation by a withheld value, and some
// blanks all hide rows that it picks.
func (d *Deducer) beingBlankTells(s *secret, r *model.Relation, ids []blank.ID) bool {
	picked := map[blank.ID]bool{}
	for atom := range s.Ask.Body.All() {
		if atom.Op != model.OpAtom || atom.Relation != r || !picksByWithheldValue(s.Ask.Body, atom) {
			continue
		}
		for i := range s.count {
			for _, ref := range d.factsLike(r, s.appendPattern(nil, atom, s.answer(i)), d.truth) {
				if id, ok := d.blanks.Named(d.db.FactOf(ref)); ok {
					picked[id] = true
				}
			}
		}
	}
	return !slices.ContainsFunc(ids, func(id blank.ID) bool { return !picked[id] })
}
