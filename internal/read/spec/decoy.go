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

// readDecoys reads the values that invented facts may use. The lists of several files are merged.
func (l *loader) readDecoys() {
	for n, list := range l.declarations("decoys") {
		r, place := l.decoyColumn(n)
		if r == nil {
			continue
		}
		if list.IsBare() {
			n.node.Mistake("%s has no decoys", n.text).Hint("list some values, or remove the key")
		}
		if r.Decoys == nil {
			r.Decoys = make([][]model.Value, len(r.Columns))
		}
		for item := range list.Items() {
			if v, ok := l.decoy(item, r.Columns[place]); ok {
				r.Decoys[place] = append(r.Decoys[place], v)
			}
		}
		slices.SortFunc(r.Decoys[place], l.reader.db.Values.Compare)
		r.Decoys[place] = slices.Compact(r.Decoys[place])
	}
}

// decoyColumn reads Relation.column, where either name may hold dots. It returns nil after a mistake.
func (l *loader) decoyColumn(n name) (*model.Relation, int) {
	var named *model.Relation
	for _, r := range l.reader.db.Relations {
		column, ok := strings.CutPrefix(n.text, r.Name+".")
		if ok && r.Column(column) >= 0 {
			return r, r.Column(column)
		}
		if ok {
			named = r
		}
	}
	switch relation, _, dotted := strings.Cut(n.text, "."); {
	case named != nil:
		n.node.File.Report(formula.UnknownColumn(named, n.text[len(named.Name)+1:], n.node.Pos()))
	case !dotted:
		n.node.Mistake("%s names no column", n.text).Hint("give the relation and the column, as in Salary.amount")
	case !slices.Contains(l.reader.broken, relation):
		n.node.File.Report(formula.UnknownRelation(l.reader.db.Schema, relation, n.node.Pos()))
	}
	return nil, 0
}

func (l *loader) decoy(item yamlfile.Node, column model.Column) (model.Value, bool) {
	if item.Kind == yamlfile.Scalar && item.Value == "null" && item.Style == yamlfile.Plain {
		item.Mistake("a decoy cannot be null").Hint(`remove it, or write "null" for the word`)
		return model.Null, false
	}
	text, ok := item.Text()
	if !ok {
		return model.Null, false
	}
	v, err := l.reader.db.Values.Parse(text, column.Type, l.reader.limits.Of(limit.Digits))
	switch {
	case errors.Is(err, model.ErrTooManyDigits):
		l.report(l.reader.limits.Exceeded(limit.Digits, item.Pos().String()))
	case err != nil:
		item.Mistake("%s does not fit the column %s of type %s: "+err.Error(), model.Quote(text), column.Name, column.Type.String()).
			Hint(`correct the value, or the column's type under "relations"`)
	}
	return v, err == nil
}
