package sqltext

import (
	"errors"
	"fmt"
	"strings"
)

// Why a condition has no formula. Each completes "it is left out because".
var (
	errInexact  = errors.New("floating-point arithmetic does not give the exact result")
	errOverflow = errors.New("its arithmetic may pass 64 bits")
	errCompare  = errors.New("the database compares those values in its own way")
	errTooDeep  = errors.New("it is nested too deeply")
	errNoColumn = errors.New("it names no column")
)

const maxDepth = 60

// TranslateCheck returns the condition of a `check` formula that passes and
// fails the same rows as the SQL condition, or says why there is none.
func TranslateCheck(d Dialect, sql string, columns []Operand) (string, error) {
	p := &checkParser{dialect: d, rest: Lex(d, sql), columns: columns}
	v := p.condition(p.disjunction())
	if len(p.rest) > 0 {
		p.unknown()
	}
	if !p.sawColumn {
		p.fail(errNoColumn)
	}
	if p.err != nil {
		return "", p.err
	}
	return v.text, nil
}

// A checkParser keeps its first error and drops the tokens that are left, so
// that every loop ends.
//
// Comparisons do not chain, which keeps clear of the one place where the
// dialects' precedence differs.
type checkParser struct {
	dialect   Dialect
	rest      Tokens
	columns   []Operand
	depth     int
	sawColumn bool
	err       error
}

func (p *checkParser) fail(err error) value {
	if p.err == nil {
		p.err = err
	}
	p.rest = nil
	return value{}
}

// unknown gives up at the next token. It never quotes a value.
func (p *checkParser) unknown() value {
	if t := p.rest.At(0); t.Text != "" && (t.Kind == Word || t.Kind == Symbol) {
		return p.fail(fmt.Errorf("formulas have nothing that means the same as %q", t.Text))
	}
	return p.fail(errors.New("formulas have nothing that means the same"))
}

// accept takes the given keywords or symbols if they come next.
func (p *checkParser) accept(texts ...string) bool {
	for i, text := range texts {
		if !p.rest.At(i).Is(text) {
			return false
		}
	}
	p.rest = p.rest[len(texts):]
	return true
}

func (p *checkParser) expect(text string) {
	if !p.accept(text) {
		p.unknown()
	}
}

// nested reads one level deeper.
func (p *checkParser) nested(read func() value) value {
	p.depth++
	if p.depth > maxDepth {
		return p.fail(errTooDeep)
	}
	defer func() { p.depth-- }()
	return read()
}

func (p *checkParser) disjunction() value { return p.chain("or", p.conjunction) }

func (p *checkParser) conjunction() value { return p.chain("and", p.negation) }

func (p *checkParser) chain(word string, read func() value) value {
	parts := []value{read()}
	for p.accept(word) {
		parts = append(parts, read())
	}
	return p.connect(word, parts...)
}

// connect joins conditions with "and" or "or".
func (p *checkParser) connect(word string, parts ...value) value {
	if len(parts) == 1 {
		return parts[0]
	}
	joined := value{Operand: Operand{Sort: truth}, binding: bindsOr, definite: true}
	if word == "and" {
		joined.binding = bindsAnd
	}
	texts := make([]string, len(parts))
	for i, part := range parts {
		part = p.condition(part)
		texts[i] = part.within(joined.binding)
		joined.definite = joined.definite && part.definite
	}
	joined.text = strings.Join(texts, " "+word+" ")
	return joined
}

func (p *checkParser) negation() value {
	if p.accept("not") {
		return p.not(p.nested(p.negation))
	}
	return p.predicate()
}

func (p *checkParser) not(v value) value {
	v = p.condition(v)
	v.text = "not " + v.within(bindsAtom)
	v.binding = bindsNot
	return v
}

// condition returns v where SQL wants true or false.
func (p *checkParser) condition(v value) value {
	switch v.Sort {
	case truth:
		return v
	case Boolean:
		return comparison(v, "=", "true")
	default:
		if len(p.rest) > 0 {
			return p.unknown()
		}
		return p.fail(errCompare)
	}
}

var comparisons = [][2]string{{"=", "="}, {"==", "="}, {"<>", "!="}, {"!=", "!="}, {"<", "<"}, {"<=", "<="}, {">", ">"}, {">=", ">="}}

func (p *checkParser) predicate() value {
	left := p.sum()
	for _, op := range comparisons {
		if !p.accept(op[0]) {
			continue
		}
		switch {
		case p.dialect == Postgres && p.accept("any"):
			return p.compareEach("or", left, op[1], p.array())
		case p.dialect == Postgres && p.accept("all"):
			return p.compareEach("and", left, op[1], p.array())
		default:
			return p.compare(left, op[1], p.sum())
		}
	}
	switch {
	case p.accept("is", "null"), p.accept("isnull"):
		return p.nullTest(left, "=")
	case p.accept("is", "not", "null"), p.accept("notnull"), p.accept("not", "null"):
		return p.nullTest(left, "!=")
	case p.accept("in", "("):
		return p.compareEach("or", left, "=", p.list(")"))
	case p.accept("not", "in", "("):
		return p.compareEach("and", left, "!=", p.list(")"))
	case p.dialect == Postgres && p.accept("~~"):
		return p.like(left, postgresPattern)
	case p.dialect == Postgres && p.accept("!~~"):
		return p.not(p.like(left, postgresPattern))
	case p.dialect == SQLite && p.accept("like"):
		return p.like(left, sqlitePattern)
	case p.dialect == SQLite && p.accept("not", "like"):
		return p.not(p.like(left, sqlitePattern))
	case p.dialect == SQLite && p.accept("glob"):
		return p.like(left, globPattern)
	case p.dialect == SQLite && p.accept("not", "glob"):
		return p.not(p.like(left, globPattern))
	case p.accept("between"):
		return p.between(left)
	case p.accept("not", "between"):
		return p.not(p.between(left))
	default:
		return left
	}
}

func (p *checkParser) nullTest(v value, op string) value {
	if v.Name == "" {
		return p.fail(errCompare)
	}
	test := comparison(v, op, "null")
	test.definite = true
	return test
}

func (p *checkParser) between(v value) value {
	low := p.compare(v, ">=", p.sum())
	p.expect("and")
	return p.connect("and", low, p.compare(v, "<=", p.sum()))
}

func (p *checkParser) compareEach(word string, left value, op string, items []value) value {
	for i, item := range items {
		if item.Sort == truth { // the left side would be written twice at every depth
			return p.fail(errCompare)
		}
		items[i] = p.compare(left, op, item)
	}
	return p.connect(word, items...)
}

// list reads one or more terms, and the symbol that ends them.
func (p *checkParser) list(end string) []value {
	items := []value{p.nested(p.sum)}
	for p.accept(",") {
		items = append(items, p.nested(p.sum))
	}
	p.expect(end)
	return items
}

// array reads (ARRAY[a, b]) or ((ARRAY[a, b])::type[]), as PostgreSQL writes IN.
func (p *checkParser) array() []value {
	p.expect("(")
	cast := p.accept("(")
	p.expect("array")
	p.expect("[")
	items := p.list("]")
	if cast {
		p.expect(")")
		p.expect("::")
		name := p.typeName()
		p.expect("[")
		p.expect("]")
		for i, item := range items {
			items[i] = p.cast(item, name)
		}
	}
	p.expect(")")
	return items
}
