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
	allowFree bool                   // in a query or a secret
	oneWorld  bool                   // in a query, where an aggregate has one value and so can supply it
	untyped   map[*model.Column]bool // columns of derived relations whose types are not known yet
	used      []*model.Definition    // those that the formula names
	row       *model.Relation        // in a check, whose columns are its free variables

	variables map[*model.Var]*variable
	heights   map[*model.Expr]int
	quoted    map[*model.Expr]string // constants that wait for their type
	implied   map[*model.Expr]bool   // each b = true that was written as b
	averages  map[*model.Expr]bool   // each sum that was written as avg
	totals    []*model.Expr          // the aggregates that were written

	stopped  bool
	mistakes diag.List
	exceeded error
}

// A variable is what is known of a model.Var while its formula is read.
type variable struct {
	span
	typed        bool
	inAtom       bool          // it stands alone in a column of some atom
	declared     bool          // its type is settled by "in", or by the column that it names
	columnDomain *model.Domain // of the last column that it stands in and that has one
}

func newParser(schema *model.Schema, source Source, limits limit.Set) *parser {
	return &parser{
		schema: schema, source: source, limits: limits, token: lex(source.Text, 0),
		variables: map[*model.Var]*variable{}, heights: map[*model.Expr]int{},
		quoted: map[*model.Expr]string{}, implied: map[*model.Expr]bool{}, averages: map[*model.Expr]bool{},
	}
}

// ParseQuery reads a formula whose free variables are asked for.
func ParseQuery(schema *model.Schema, source Source, limits limit.Set) (*model.Query, error) {
	p := newParser(schema, source, limits)
	p.oneWorld = true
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
	root := p.analyse(&model.Expr{Op: model.OpExists, Vars: p.free, Args: []*model.Expr{body}})
	return &model.Query{Vars: p.free, Body: p.multiplyOut(root.Args[0])}
}

// analyse settles types, spells out dates, averages and derived relations, and
// settles ranges. Each step runs only if those before it found no mistake.
func (p *parser) analyse(root *model.Expr) *model.Expr {
	p.boundSize(root)
	if p.err() == nil {
		p.inferTypes(root)
		p.checkTypes(root)
	}
	if p.err() != nil {
		return root
	}
	p.refuseMergingSums(root)
	p.spellOutDates(root)
	p.spellOutAverages(root)
	if p.boundSize(root) {
		root = root.Rewrite(p.inline)
	}
	if p.boundSize(root) {
		p.refuseSumsOfComputedExtrema(root)
		p.restrictRanges(root)
	}
	return root
}

// boundSize stops the parser if e has grown too large, and reports whether it still runs.
// Lists, averages and definitions repeat parts of a formula, and the grounder repeats what
// surrounds a minimum or a maximum. Nested, they would multiply.
func (p *parser) boundSize(e *model.Expr) bool {
	const partsPerLevel, partsPerByte, copiesPerExtremum = 500, 4, 4
	left := min(p.limits.Of(limit.Nesting), 1<<20)*partsPerLevel + partsPerByte*len(p.source.Text)
	var count func(e *model.Expr, copies int)
	count = func(e *model.Expr, copies int) {
		left -= copies
		if !e.Op.IsTerm() || e.Op.IsAggregate() {
			for range e.DirectExtrema() {
				copies = min(copies*copiesPerExtremum, 1<<30)
			}
		}
		for i := 0; i < len(e.Args) && left >= 0; i++ {
			count(e.Args[i], copies)
		}
	}
	if !p.stopped {
		count(e, 1)
	}
	if left < 0 {
		p.exceed(limit.Nesting)
	}
	return !p.stopped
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
func (p *parser) second() string { return p.after(p.token).text }

func (p *parser) after(t token) token { return lex(p.source.Text, t.end) }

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
	_, isComparison := model.Comparison(t.text)
	switch spelling := spellings[strings.ToLower(t.text)]; {
	case spelling != "" && spelling != t.text:
		e.Hint("write " + spelling)
	case t.text == "_":
		e.Hint("_ stands only for a whole column of an atom")
	case t.text == "/":
		e.Hint("there is no division; multiply the other side")
	case t.text == "#":
		e.Hint("a formula holds no comment; put it on the line above the constraint's name")
	case isComparison:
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
