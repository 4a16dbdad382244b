package smt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/coverstory/coverstory/internal/support/lists"
)

// Limits on one reply, far above any real one, so that a broken solver cannot
// exhaust the stack or the memory.
const (
	maxDepth = 1000
	maxBytes = 256 << 20
)

// An Expr is an s-expression: an atom, or else a list.
type Expr struct {
	// Atom is the token as it was written, with any quotes or bars.
	// It is empty for a list.
	Atom string
	List []Expr
}

// String returns e in SMT-LIB's syntax.
func (e Expr) String() string {
	if e.Atom != "" {
		return e.Atom
	}
	return "(" + strings.Join(lists.Map(e.List, Expr.String), " ") + ")"
}

// Applied returns x if e is the list (name x).
func (e Expr) Applied(name string) (x Expr, ok bool) {
	if len(e.List) != 2 || e.List[0].Atom != name {
		return Expr{}, false
	}
	return e.List[1], true
}

// Bool reads a value of the sort Bool.
func (e Expr) Bool() (bool, error) {
	if e.Atom != "true" && e.Atom != "false" {
		return false, unexpected(e, "true or false")
	}
	return e.Atom == "true", nil
}

func unexpected(got Expr, want string) error {
	return fmt.Errorf("z3 answered %.200q, not %s", got.String(), want)
}

// A replyReader parses a solver's output. It never waits for input past the
// end of a reply's line.
type replyReader struct {
	in   *bufio.Reader
	left int // bytes that this reply may still take
}

// read returns the next reply, or io.EOF if the output ends before a whole one.
func (r *replyReader) read() (Expr, error) {
	r.left = maxBytes
	first, err := r.skipSpace()
	if err != nil {
		return Expr{}, err
	}
	return r.expr(first, 0)
}

func (r *replyReader) expr(first byte, depth int) (Expr, error) {
	switch first {
	case '(':
		return r.list(depth + 1)
	case ')':
		return Expr{}, errors.New("a parenthesis closes nothing")
	default:
		return r.atom(first)
	}
}

func (r *replyReader) list(depth int) (Expr, error) {
	if depth > maxDepth {
		return Expr{}, fmt.Errorf("lists nest more than %d deep", maxDepth)
	}
	var list Expr
	for {
		first, err := r.skipSpace()
		if err != nil || first == ')' {
			return list, err
		}
		item, err := r.expr(first, depth)
		if err != nil {
			return Expr{}, err
		}
		if list.List == nil {
			list.List = make([]Expr, 0, 2) // most lists are pairs
		}
		list.List = append(list.List, item)
	}
}

// atom reads up to a delimiter outside quotes. The "" that stands for a quote
// inside a string needs no care: it closes the string and opens it again.
func (r *replyReader) atom(first byte) (Expr, error) {
	token := make([]byte, 0, 16)
	var quote byte
	for c := first; quote != 0 || !isSpace(c) && c != '(' && c != ')' && c != ';'; {
		token = append(token, c)
		if quote == 0 && (c == '"' || c == '|') {
			quote = c
		} else if c == quote {
			quote = 0
		}
		var err error
		c, err = r.next()
		if err != nil {
			return Expr{}, err
		}
	}
	return Expr{Atom: string(token)}, r.in.UnreadByte()
}

// skipSpace returns the next byte that is neither space nor comment.
func (r *replyReader) skipSpace() (byte, error) {
	for inComment := false; ; {
		c, err := r.next()
		inComment = c == ';' || inComment && c != '\n'
		if err != nil || !inComment && !isSpace(c) {
			return c, err
		}
	}
}

func (r *replyReader) next() (byte, error) {
	r.left--
	if r.left < 0 {
		return 0, fmt.Errorf("it is longer than %d bytes", maxBytes)
	}
	c, err := r.in.ReadByte()
	if err != nil {
		return 0, io.EOF // a broken pipe ends the output too
	}
	return c, nil
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }
