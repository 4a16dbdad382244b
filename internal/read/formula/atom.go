package formula

import (
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

// anyRelation reads the name of a stored or a derived relation.
func (p *parser) anyRelation() *model.Relation {
	d := p.schema.Definition(p.token.name())
	if d == nil {
		return p.relation()
	}
	p.next()
	p.used = append(p.used, d)
	return d.Relation
}

// relation reads the name of a stored relation. It returns nil for an unknown one.
func (p *parser) relation() *model.Relation {
	t := p.name("the name of a relation", true)
	r := p.schema.Relation(t.name())
	if r == nil {
		p.record(UnknownRelation(p.schema, t.name(), p.pos(t.span)))
	}
	return r
}

// column reads the name of a column of r, which may be nil, and returns its
// place or -1. It adds that to taken, where it must not be yet.
func (p *parser) column(r *model.Relation, taken map[int]bool) int {
	t := p.name("the name of a column", true)
	if r == nil {
		return -1
	}
	place := r.Column(t.name())
	if place < 0 {
		p.record(UnknownColumn(r, t.name(), p.pos(t.span)))
	} else if taken[place] {
		p.at(t.span)("the column %s is named twice", t.text).Hint("name it once")
	}
	taken[place] = true
	return place
}

func (p *parser) atom() *model.Expr {
	start := p.token.start
	r := p.anyRelation()
	p.expect("(")
	var args []*model.Expr
	if p.second() == "=" {
		args = p.namedArguments(r)
	} else {
		for more := true; more; more = p.take(",") {
			args = append(args, p.argument())
		}
	}
	p.expect(")")
	e := p.node(model.OpAtom, start, args...)
	e.Relation = r
	switch {
	case r == nil:
	case len(args) != len(r.Columns):
		p.about(e)(wrongCount(len(args), r), model.QuoteName(r.Name)).Hint("write %s, with _ for any value", heading(r))
	default:
		p.typeByColumns(e)
	}
	return e
}

// wrongCount is the cause of an atom or a fact with n values. Its %s is the relation.
func wrongCount(n int, r *model.Relation) string {
	columns := "1 column"
	if len(r.Columns) > 1 {
		columns = strconv.Itoa(len(r.Columns)) + " columns"
	}
	return "%s has " + columns + ", not " + strconv.Itoa(n)
}

func (p *parser) argument() *model.Expr {
	if start := p.token.start; p.take("_") {
		return p.literal(start, model.Wildcard)
	}
	return p.asTerm(p.nested(p.addition))
}

func (p *parser) namedArguments(r *model.Relation) []*model.Expr {
	var args []*model.Expr
	if r != nil {
		args = anyRow(r).Args
	}
	taken := map[int]bool{}
	for more := true; more; more = p.take(",") {
		place := p.column(r, taken)
		p.expect("=")
		if arg := p.argument(); place >= 0 {
			args[place] = arg
		}
	}
	return args
}

// anyRow returns the atom R(_, ..., _).
func anyRow(r *model.Relation) *model.Expr {
	e := &model.Expr{Op: model.OpAtom, Relation: r, Args: make([]*model.Expr, len(r.Columns))}
	for i := range e.Args {
		e.Args[i] = model.Const(model.Wildcard)
	}
	return e
}
