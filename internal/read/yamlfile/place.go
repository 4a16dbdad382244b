package yamlfile

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/support/diag"
)

func (f *File) grid() *Grid {
	if f.lines == nil {
		f.lines = NewGrid(f.Text)
	}
	return f.lines
}

// excerpt returns a line to show, unless it is too long for that.
func (f *File) excerpt(line int) string {
	const longest = 1000
	if line < 1 {
		return ""
	}
	start := f.grid().Offset(line, 1)
	if text := f.Text[start:LineEnd(f.Text, start)]; len(text) <= longest {
		return text
	}
	return ""
}

// posAt returns the place of the text between two offsets, as far as its first line goes.
func (f *File) posAt(start, end int) diag.Pos {
	within := f.Text[start:max(start, end)]
	return diag.Pos{
		File: f.Name, Line: f.grid().lineOf(start), Column: 1 + utf8.RuneCountInString(f.Text[f.grid().LineStart(start):start]),
		Width: utf8.RuneCountInString(within[:LineEnd(within, 0)]),
	}
}

// Pos returns the place of the node.
func (n Node) Pos() diag.Pos {
	if n.Kind != Scalar || n.Style == Literal || n.Style == Folded || n.Style == Plain && n.Value == "" {
		return diag.Pos{File: n.File.Name, Line: n.Line, Column: n.Column}
	}
	return n.File.posAt(n.Span())
}

// PosOf returns the place of a part of a scalar's Value.
func (n Node) PosOf(start, end int) diag.Pos {
	from := n.sourceAfter(start)
	for end > start && from < len(n.File.Text) {
		visible, size := n.charAt(from)
		if visible {
			break
		}
		from += size
	}
	return n.File.posAt(from, n.sourceAfter(end))
}

// Span returns the offsets in the file's Text of a scalar, with its quotes or the
// header of its block, but not its anchor. Of other nodes, it knows the start only.
func (n Node) Span() (start, end int) {
	start = n.afterAnchor()
	if n.Kind != Scalar {
		return start, start
	}
	end = n.sourceAfter(len(n.Value))
	if n.Style == SingleQuoted || n.Style == DoubleQuoted {
		for text := n.File.Text; end < len(text) && text[end] != text[start]; {
			_, size := n.charAt(end) // white space, perhaps in escapes
			end += size
		}
		end = min(end+1, len(n.File.Text))
	}
	return start, end
}

func skipBlank(text string, offset int) int {
	return len(text) - len(strings.TrimLeftFunc(text[offset:], unicode.IsSpace))
}

// afterAnchor returns the offset at which the node's own text starts.
func (n Node) afterAnchor() int {
	text, at := n.File.Text, n.File.grid().Offset(n.Line, max(n.Column, 1))
	if n.Style == InBlock {
		return skipBlank(text, at)
	}
	if !n.Shared || !strings.HasPrefix(text[at:], "&") {
		return at
	}
	at = len(text) - len(strings.TrimLeftFunc(text[at+1:], isAnchorRune))
	for at = skipBlank(text, at); strings.HasPrefix(text[at:], "#"); {
		at = skipBlank(text, LineEnd(text, at))
	}
	return at
}

func isAnchorRune(r rune) bool {
	return r < utf8.RuneSelf && (unicode.IsLetter(r) || unicode.IsDigit(r) || r == '_' || r == '-')
}

// sourceAfter returns the offset in the file just after what stands for
// Value[:offset]. YAML folds and strips white space but keeps all else in order,
// so it is enough to count the other characters.
func (n Node) sourceAfter(offset int) int {
	at := n.afterAnchor()
	switch n.Style {
	case SingleQuoted, DoubleQuoted:
		at = min(at+1, len(n.File.Text))
	case Literal, Folded:
		at = LineEnd(n.File.Text, at)
	default:
	}
	for _, r := range n.Value[:offset] {
		for visible := unicode.IsSpace(r); !visible && at < len(n.File.Text); {
			var size int
			visible, size = n.charAt(at)
			at += size
		}
	}
	return at
}

// charAt returns the size of the character or the escape at an offset in the file,
// and whether it stands for something other than white space.
func (n Node) charAt(at int) (visible bool, size int) {
	text := n.File.Text[at:]
	if n.Style == SingleQuoted && strings.HasPrefix(text, "''") {
		return true, 2
	}
	if n.Style != DoubleQuoted || text[0] != '\\' || len(text) < 2 {
		r, size := utf8.DecodeRuneInString(text)
		return !unicode.IsSpace(r), size
	}
	if i := strings.IndexByte("xuU", text[1]); i >= 0 {
		size = min(2+2<<i, len(text))
		code, _ := strconv.ParseUint(text[2:size], 16, 32) // the parser has checked it
		if utf16.IsSurrogate(rune(code)) {
			size = min(surrogatePair, len(text))
		}
		return !unicode.IsSpace(rune(code)), size
	}
	return strings.IndexByte("tnvfr \t\r\nN_LP", text[1]) < 0, 2
}
