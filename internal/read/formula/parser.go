package formula

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A parser reads one formula. After a mistake of syntax, or past a limit, it
// stops: it sees only the end of the text, and what it builds is thrown away.
type parser struct {
	schema *model.Schema
	source Source
	limits limit.Set

	token   token // the next one
	lastEnd int   // of the one before
	depth   int

	scope     []*model.Var // innermost last
	free      []*model.Var
	allowFree bool            // in a query
	row       *model.Relation // in a check, whose columns are its free variables

	variables map[*model.Var]*variable
	heights   map[*model.Expr]int
	quoted    map[*model.Expr]string // constants that wait for their type
	implied   map[*model.Expr]bool   // each b = true that was written as b

	stopped  bool
	mistakes diag.List
	exceeded error
}

// A variable is what is known of a model.Var while its formula is read.
type variable struct {
	span
	typed        bool
	declared     bool          // its type is settled by "in", or by the column that it names
	columnDomain *model.Domain // of the last column that it stands in and that has one
}

func newParser(schema *model.Schema, source Source, limits limit.Set) *parser {
	return &parser{
		schema: schema, source: source, limits: limits, token: lex(source.Text, 0),
		variables: map[*model.Var]*variable{}, heights: map[*model.Expr]int{},
		quoted: map[*model.Expr]string{}, implied: map[*model.Expr]bool{},
	}
}

// ParseQuery reads a formula whose free variables are asked for.
func ParseQuery(schema *model.Schema, source Source, limits limit.Set) (*model.Query, error) {
	p := newParser(schema, source, limits)
	query := p.query()
	if err := p.err(); err != nil {
		return nil, err
	}
	return query, nil
}

func (p *parser) query() *model.Query {
	p.allowFree = true
	body := p.formula()
	p.expectEnd()
	p.analyse(&model.Expr{Op: model.OpExists, Vars: p.free, Args: []*model.Expr{body}})
	return &model.Query{Vars: p.free, Body: body}
}

// analyse settles types and ranges, each unless what came before went wrong.
func (p *parser) analyse(root *model.Expr) {
	if p.err() == nil {
		p.settleTypes(root)
	}
	if p.err() == nil {
		p.settleRanges(root)
		p.refuseMergingSums(root)
	}
}

func (p *parser) err() error {
	if p.exceeded != nil {
		return p.exceeded
	}
	return p.mistakes.Err()
}

// record notes a mistake, and goes on.
func (p *parser) record(e *diag.Error) {
	const mostMistakes = 20
	if !p.stopped {
		p.mistakes = append(p.mistakes, p.source.withLine(e))
	}
	if len(p.mistakes) == mostMistakes {
		p.stop()
	}
}

// A reporter records a mistake at a place that it knows.
type reporter func(cause string, quoted ...string) Recorded

func (p *parser) at(where span) reporter {
	return func(cause string, quoted ...string) Recorded {
		e := diag.New(p.pos(where), cause, quoted...)
		p.record(e)
		return Recorded{e}
	}
}

// pos spares the search for a place once nothing more is recorded.
func (p *parser) pos(where span) diag.Pos {
	if p.stopped {
		return diag.Pos{}
	}
	return p.source.pos(where)
}

func (p *parser) about(e *model.Expr) reporter { return p.at(span{e.Start, e.End}) }

func (p *parser) written(e *model.Expr) string { return p.source.Text[e.Start:e.End] }

func (p *parser) stop() {
	p.stopped, p.token = true, token{span: span{p.lastEnd, p.lastEnd}}
}

// bound stops the parser if n is past the limit on nesting.
func (p *parser) bound(n int) {
	if n > p.limits.Of(limit.Nesting) {
		p.exceed(limit.Nesting)
	}
}

func (p *parser) exceed(name limit.Name) {
	if !p.stopped {
		p.exceeded = p.limits.Exceeded(name, p.pos(p.token.span).String())
		p.stop()
	}
}

// seek goes on reading at an offset.
func (p *parser) seek(offset int) {
	if !p.stopped {
		p.lastEnd, p.token = offset, lex(p.source.Text, offset)
	}
}

func (p *parser) next() token {
	t := p.token
	p.seek(t.end)
	return t
}

// second returns the text of the token after the next.
func (p *parser) second() string { return lex(p.source.Text, p.token.end).text }

func (p *parser) take(text string) bool {
	found := p.token.text == text
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(text string) {
	if !p.take(text) {
		p.unexpected(`"` + text + `"`)
	}
}

func (p *parser) expectEnd() {
	if p.token.kind != tokenEnd {
		p.unexpected("an operator or the end of the formula")
	}
}

// spellings holds what to write for the signs of other languages.
var spellings = map[string]string{
	"==": "=", "<>": "!=", "&&": "and", "&": "and", "||": "or", "|": "or", "!": "not", "~": "not",
	"=>": "->", "implies": "->", "<=>": "<->", "iff": "<->", ":": ".", "is": "= null or != null",
	"and": "and", "or": "or", "references": "references", "enforced": "enforced", "“": `"`, "‘": "'",
}

// unexpected stops at the next token, which is not what was wanted.
func (p *parser) unexpected(wanted string) {
	defer p.stop()
	t, report := p.token, p.at(p.token.span)
	if t.kind == tokenEnd {
		report("the formula ends where " + wanted + " should follow").Hint("complete it")
		return
	}
	if t.kind == tokenUnclosed {
		report(unclosedCause).Hint(unclosedRemedy)
		return
	}
	e := report("expected "+wanted+", found %s", t.text)
	switch spelling := spellings[strings.ToLower(t.text)]; {
	case spelling != "" && spelling != t.text:
		e.Hint("write " + spelling)
	case t.text == "_":
		e.Hint("_ stands only for a whole column of an atom")
	case t.text == "/":
		e.Hint("there is no division; multiply the other side")
	case t.text == "#":
		e.Hint("a formula holds no comment; put it on the line above the constraint's name")
	case comparisons[t.text] != 0:
		e.Hint(`compare two values at a time, and join comparisons with "and"`)
	case t.kind == tokenKeyword:
		e.Hint("if it is meant as a name, put it in backquotes")
	default:
		e.Hint("look for a missing operator, comma or bracket before it")
	}
}

// name reads a name. Where no keyword can stand, one is taken as a name too.
func (p *parser) name(wanted string, keywordToo bool) token {
	if p.token.kind != tokenName && (!keywordToo || p.token.kind != tokenKeyword) {
		p.unexpected(wanted)
	}
	return p.next()
}

// node makes an expression that was written from start up to here.
func (p *parser) node(op model.Op, start int, args ...*model.Expr) *model.Expr {
	e := &model.Expr{Op: op, Args: args, Start: min(start, p.lastEnd), End: p.lastEnd}
	if len(args) > 0 {
		height := 0
		for _, arg := range args {
			height = max(height, p.heights[arg])
		}
		p.heights[e] = height + 1
		p.bound(height + 1)
	}
	return e
}

// nested reads something one step deeper.
func (p *parser) nested(read func() *model.Expr) *model.Expr {
	p.depth++
	p.bound(p.depth)
	e := read()
	p.depth--
	return e
}
