package spec

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// readSecrets reads what the owner wants kept.
func (l *loader) readSecrets() {
	policy, nodes := &l.reader.db.Policy, map[string]yamlfile.Node{}
	for n, entry := range l.declarations("secrets") {
		s := l.secret(n, entry)
		if s == nil {
			continue
		}
		first := policy.Secret(s.Name)
		if first == nil {
			policy.Secrets, nodes[s.Name] = append(policy.Secrets, s), n.node
		} else if !first.Same(s) {
			reportConflict("secret", n, nodes[s.Name])
		}
	}
	slices.SortFunc(policy.Secrets, func(a, b *model.Secret) int { return strings.Compare(a.Name, b.Name) })
}

// secret reads one secret. It returns nil if its query has a mistake.
func (l *loader) secret(n name, entry yamlfile.Node) *model.Secret {
	if entry.Kind == yamlfile.Scalar && entry.Value != "" {
		entry.Mistake(`the query of a secret goes under "ask"`).Hint("write {ask: %s}", model.Quote(entry.Value))
		return nil
	}
	fields, ok := entry.Fields("ask", "level", "value", "within", "each-side")
	if !ok || !entry.Require(fields, "ask") {
		return nil
	}
	source, ok := fields["ask"].Source()
	if !ok {
		return nil
	}
	s, err := formula.ParseSecret(l.reader.db.Schema, n.text, source, l.reader.limits)
	if !l.reader.parsed(fields["ask"], err) {
		return nil
	}
	s.Origin, s.Level, s.EachSide = l.reader.origin(n.node), l.reader.Label(fields["level"]), fields["each-side"].Bool()
	for _, key := range []string{"within", "each-side"} {
		if fields.Has(key) && !fields.Has("value") {
			fields[key].Mistake(`"` + key + `" needs a value to measure`).Hint(`name a number or a date of the first atom under "value"`)
		}
	}
	s.Value, s.Column = secretValue(s, fields["value"])
	if s.Value != nil {
		s.Within = l.margin(fields["within"], s.Atom.Relation.Columns[s.Column].Type)
	}
	return s
}

// secretValue reads the name of a variable, and returns that with its column in
// the secret's first atom. It returns nil after a mistake, or for an absent node.
func secretValue(s *model.Secret, n yamlfile.Node) (*model.Var, int) {
	text, ok := n.Text()
	if !ok {
		return nil, 0
	}
	if !isNeeded(s.Atom, s.Ask.Body, true) {
		n.Mistake("%s is measured in the first atom, which is of %s, and an answer need not have such a row", text, model.QuoteName(s.Atom.Relation.Name)).
			Hint(`keep that atom out of "or", "not" and totals, in derived relations too; give each relation a secret of its own`)
		return nil, 0
	}
	var known []string
	for place, arg := range s.Atom.Args {
		if !slices.Contains(s.Ask.Vars, arg.Var) {
			continue
		}
		base := s.Atom.Relation.Columns[place].Type.Base
		measurable := base.Kind() == model.KindNumber || base == model.BaseDate
		switch {
		case arg.Var.Name == text && measurable:
			return arg.Var, place
		case arg.Var.Name == text:
			n.Mistake("%s is of type "+model.BaseNames[base]+", and only a number or a date has a margin", text).
				Hint(`leave "value" out, to keep the exact answer`)
			return nil, 0
		case measurable:
			known = append(known, arg.Var.Name)
		}
	}
	n.Mistake("%s is no free variable of the first atom, which is of %s", text, model.QuoteName(s.Atom.Relation.Name)).
		Suggest(text, known, "put first the atom that holds the number or the date")
	return nil, 0
}

// isNeeded reports whether a formula can come out as wanted only if one of its atoms is true.
func isNeeded(atom, e *model.Expr, want bool) bool {
	if e == atom {
		return want
	}
	needsAll := e.Op == model.OpNot ||
		want && (e.Op == model.OpAnd || e.Op == model.OpExists) ||
		!want && (e.Op == model.OpOr || e.Op == model.OpImplies || e.Op == model.OpForall)
	for i, arg := range e.Args {
		flips := e.Op == model.OpNot || e.Op == model.OpImplies && i == 0
		if needsAll && isNeeded(atom, arg, want != flips) {
			return true
		}
	}
	return false
}

// margin reads an amount or a percentage.
func (l *loader) margin(n yamlfile.Node, of model.Type) model.Margin {
	text, ok := n.Text()
	if !ok {
		return model.Margin{}
	}
	digits, percent := strings.CutSuffix(text, "%")
	amount, err := model.ParseNumber(strings.TrimSpace(digits), l.reader.limits.Of(limit.Digits))
	switch {
	case errors.Is(err, model.ErrTooManyDigits):
		l.report(l.reader.limits.Exceeded(limit.Digits, n.Pos().String()))
	case of.Base == model.BaseDate && (err != nil || percent || amount.Sign() < 0 || !amount.IsInt()):
		n.Mistake("%s is no margin for a date", text).Hint("give a whole number of days, as in 30")
	case err != nil || amount.Sign() < 0:
		n.Mistake("%s is no margin", text).Hint("give an amount or a percentage, of 0 or more, as in 500 or 10%")
	}
	return model.Margin{Amount: amount, Percent: percent}
}

// readWithheld reads which relations show their hidden rows as blanks.
func (l *loader) readWithheld() {
	nodes := map[*model.Relation]yamlfile.Node{}
	for _, list := range l.sections("withheld") {
		for entry := range list.Items() {
			r, w := l.withholding(entry)
			switch {
			case w == nil:
			case r.Withheld == nil:
				r.Withheld, nodes[r] = w, entry
			case !slices.Equal(r.Withheld.Columns, w.Columns):
				reportConflict("withheld relation", name{r.Name, entry}, nodes[r])
			default:
				r.Withheld.From = lowest(l.reader.db.Lattice, append(r.Withheld.From, w.From...))
			}
		}
	}
}

// lowest returns, in order and once each, the labels that are above no other.
func lowest(lattice *model.Lattice, labels []model.Label) []model.Label {
	sorted := slices.Compact(slices.SortedFunc(slices.Values(labels), lattice.Compare))
	return slices.DeleteFunc(sorted, func(label model.Label) bool {
		return slices.ContainsFunc(labels, func(other model.Label) bool { return lattice.Less(other, label) })
	})
}

// withholding reads one entry of "withheld". It returns nil after a mistake.
func (l *loader) withholding(entry yamlfile.Node) (*model.Relation, *model.Withholding) {
	before := l.mistakeCount()
	fields, ok := entry.Fields("relation", "columns", "from")
	if !ok || !entry.Require(fields, "relation", "columns") {
		return nil, nil
	}
	from := l.reader.db.Lattice.Bottom()
	if fields.Has("from") {
		from = l.reader.Label(fields["from"])
	}
	r := l.reader.relation(fields["relation"])
	if r == nil {
		return nil, nil
	}
	w := &model.Withholding{From: []model.Label{from}, Origin: l.reader.origin(entry)}
	for _, column := range distinctNames(fields["columns"]) {
		place := r.Column(column.text)
		if place < 0 {
			column.node.File.Report(formula.UnknownColumn(r, column.text, column.node.Pos()))
		}
		w.Columns = append(w.Columns, place)
	}
	slices.Sort(w.Columns)
	if fields["columns"].IsBare() {
		fields["columns"].Mistake("no column is withheld").Hint("list those that readers see as blanks")
	}
	if l.mistakeCount() > before || from == model.NoLabel {
		return nil, nil
	}
	return r, w
}
