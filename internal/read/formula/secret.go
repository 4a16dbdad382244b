package formula

import (
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// ParseSecret reads the query of a secret. The result has no level and no value yet.
func ParseSecret(schema *model.Schema, name string, source Source, limits limit.Set) (*model.Secret, error) {
	p := newParser(schema, source, limits)
	s := &model.Secret{Name: name, Text: strings.TrimRightFunc(source.Text, unicode.IsSpace), Level: model.NoLabel}
	s.Ask = p.query()
	s.Atom = s.Ask.Body.Find(model.OpAtom)
	if s.Atom == nil && p.err() == nil {
		p.about(s.Ask.Body)("this secret names no relation").Hint("ask for the rows to keep, as in Agent(name, station)")
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	s.Tokens = p.tokens()
	return s, nil
}
