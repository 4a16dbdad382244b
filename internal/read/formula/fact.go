package formula

import (
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// ParseFact reads a fact such as Salary(Dupont, 1500).
func ParseFact(schema *model.Schema, source Source, limits limit.Set) (model.Fact, error) {
	return NewFactReader(schema, limits).Read(source)
}

// ParsePattern reads a fact in which _ stands for any value.
func ParsePattern(schema *model.Schema, source Source, limits limit.Set) (model.Fact, error) {
	r := NewFactReader(schema, limits)
	r.wildcards = true
	return r.Read(source)
}

// ParseBlank reads a fact in which ? may stand for a withheld cell, as in Salary(Bob, ?). Each
// ? is a wildcard in the result.
func ParseBlank(schema *model.Schema, source Source, limits limit.Set) (model.Fact, error) {
	r := NewFactReader(schema, limits)
	r.blanks = true
	return r.Read(source)
}

// A FactReader reads many facts without allocating for each.
type FactReader struct {
	schema    *model.Schema
	limits    limit.Set
	digits    int
	wildcards bool
	blanks    bool

	source Source
	cells  []span
	values []model.Value
}

// NewFactReader returns a reader of the schema's facts.
func NewFactReader(schema *model.Schema, limits limit.Set) *FactReader {
	return &FactReader{schema: schema, limits: limits, digits: limits.Of(limit.Digits)}
}

// Read is ParseFact, but the fact's Values last only until the next call.
func (r *FactReader) Read(source Source) (model.Fact, error) {
	r.source = source
	name, nameSpan, open, bad := r.head()
	if bad == nil {
		bad = r.split(open)
	}
	if bad != nil {
		return model.Fact{}, bad
	}
	relation := r.schema.Relation(name)
	if relation == nil {
		return model.Fact{}, source.withLine(UnknownRelation(r.schema, name, source.pos(nameSpan)))
	}
	if len(r.cells) != len(relation.Columns) {
		e := source.mistake(span{nameSpan.start, len(source.Text)}, wrongCount(len(r.cells), relation), model.QuoteName(name))
		return model.Fact{}, e.Hint("write %s, and quote a value that holds a comma", heading(relation))
	}
	return r.row(relation)
}

// head reads the relation's name, and finds the bracket after it.
func (r *FactReader) head() (name string, at span, open int, bad *diag.Error) {
	text := r.source.Text
	start := skipSpace(text, 0)
	if strings.HasPrefix(text[start:], "`") {
		name, rest, ok := CutName(text[start:])
		end := len(text) - len(rest)
		open = skipSpace(text, end)
		if ok && strings.HasPrefix(text[open:], "(") {
			return name, span{start, end}, open, nil
		}
	} else if open := strings.IndexByte(text, '('); open > start {
		name = strings.TrimSpace(text[start:open])
		return Normal(name), span{start, start + len(name)}, open, nil
	}
	return "", span{}, 0, r.source.mistake(span{start, len(text)}, "this is not a fact").Hint("write it as in Salary(Dupont, 1500)")
}

// split finds the values between the bracket at open and the one that closes it.
func (r *FactReader) split(open int) *diag.Error {
	text := r.source.Text
	r.cells = r.cells[:0]
	i := open
	for text[i] != ')' {
		start := skipSpace(text, i+1)
		end := bareEnd
		if start < len(text) && isQuote(text[start]) {
			end = quotedEnd
		}
		i = end(text, start)
		if i < 0 {
			return r.source.mistake(span{start, len(text)}, unclosedCause).Hint(unclosedRemedy)
		}
		r.cells = append(r.cells, span{start, start + len(strings.TrimSpace(text[start:i]))})
		i = skipSpace(text, i)
		if i == len(text) {
			return r.source.mistake(span{open, i}, "this bracket is never closed").
				Hint("end the fact with ), and quote a value that holds a bracket")
		}
		if text[i] != ',' && text[i] != ')' {
			return r.source.mistake(span{start, i + 1}, "this value goes on where it should end").
				Hint(`put a comma between values; within double quotes, write \" for a quote and \n for a line break`)
		}
	}
	if rest := skipSpace(text, i+1); rest < len(text) && (!r.source.Commented || text[rest] != '#' || rest == i+1) {
		return r.source.mistake(span{rest, len(text)}, "there is more after the end of the fact").
			Hint(`give one fact a line, each after "- " or all in a block that starts with |`)
	}
	return nil
}

func isQuote(c byte) bool { return c == '"' || c == '\'' }

// bareEnd returns the offset of the comma, line break or unmatched bracket that
// ends a bare value.
func bareEnd(text string, start int) int {
	open := 0
	for i := start; i < len(text); i++ {
		switch text[i] {
		case ',', '\n':
			return i
		case '(':
			open++
		case ')':
			open--
			if open < 0 {
				return i
			}
		}
	}
	return len(text)
}

func (r *FactReader) row(relation *model.Relation) (model.Fact, error) {
	var mistakes diag.List
	r.values = r.values[:0]
	for i, cell := range r.cells {
		v, err := r.value(cell, relation, &relation.Columns[i])
		if err != nil {
			if diag.From(err) == nil {
				return model.Fact{}, err
			}
			mistakes = append(mistakes, diag.From(err)...)
		}
		r.values = append(r.values, v)
	}
	if mistakes != nil {
		return model.Fact{}, mistakes
	}
	return model.Fact{Relation: relation, Values: r.values}, nil
}

func (r *FactReader) value(cell span, relation *model.Relation, column *model.Column) (model.Value, error) {
	text := r.source.Text[cell.start:cell.end]
	switch {
	case text == "null" && column.Optional:
		return model.Null, nil
	case text == "_" && r.wildcards, text == "?" && r.blanks && relation.Withheld != nil && slices.Contains(relation.Withheld.Columns, relation.Column(column.Name)):
		return model.Wildcard, nil
	case text != "" && isQuote(text[0]):
		var ok bool
		text, ok = unquote(text)
		if !ok {
			return model.Null, r.source.mistake(cell, escapeCause).Hint(escapeRemedy)
		}
	default:
		if bad := r.doubtful(cell, relation, column); bad != nil {
			return model.Null, bad
		}
		text = Normal(text)
	}
	v, err := r.schema.Values.Parse(text, column.Type, r.digits)
	if err != nil {
		return model.Null, r.misfit(cell, text, column, err)
	}
	return v, nil
}

// doubtful refuses a bare value that is likely meant as something other than its text.
func (r *FactReader) doubtful(cell span, relation *model.Relation, column *model.Column) *diag.Error {
	text := r.source.Text[cell.start:cell.end]
	switch name, _, assigns := strings.Cut(text, "="); {
	case text == "":
		return r.source.mistake(cell, "the value of %s is missing", column.Name).Hint(`write null for no value, or "" for the empty string`)
	case text == "null":
		return r.source.mistake(cell, "the column %s cannot be null", column.Name).Hint(`declare it optional, or write "null" for the word`)
	case text == "_":
		return r.source.mistake(cell, "_ stands only in the pattern of a pointer").Hint(`give the value, or write "_" for the sign`)
	case startsCurly(text):
		return r.source.mistake(cell, "this value starts with a curly quote").Hint("use straight quotes, in their place or around them")
	case assigns && relation.Column(strings.TrimRightFunc(name, unicode.IsSpace)) >= 0:
		return r.source.mistake(cell, "a fact does not name its columns").Hint("give the values in the order of %s, or quote this one", heading(relation))
	}
	return nil
}

// startsCurly reports whether text opens with a quote that a word processor made.
func startsCurly(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	return first >= utf8.RuneSelf && strings.ContainsRune("“”„‘‚«»", first)
}

func (r *FactReader) misfit(cell span, text string, column *model.Column, why error) error {
	if errors.Is(why, model.ErrTooManyDigits) {
		return r.limits.Exceeded(limit.Digits, r.source.pos(cell).String())
	}
	e := r.source.mistake(cell, "%s does not fit the column %s of type %s: "+why.Error(), model.Quote(text), column.Name, column.Type.String())
	if column.Type.Domain != nil {
		return outsideDomain(e, r.schema.Values, text, column.Type.Domain)
	}
	return e.Hint(`correct the value, or the column's type under "relations"`)
}
