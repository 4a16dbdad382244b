package yamlfile

import (
	"iter"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/read/formula"
)

// A Kind is the shape of a node.
type Kind uint8

// The kinds. Absent is the value of a key that is not given.
const (
	Absent Kind = iota
	Scalar
	List
	Mapping
)

// A Style is how a node is written.
type Style uint8

// The styles. A list or a mapping is Plain or Flow.
const (
	Plain Style = iota
	SingleQuoted
	DoubleQuoted
	Literal // a block that starts with |
	Folded  // a block that starts with >
	Flow    // in [...] or {...}
	InBlock // one line of a Literal block, as Lines yields it
)

// A Node is a scalar, a list or a mapping. An alias is the node that it names.
type Node struct {
	File         *File
	Kind         Kind
	Style        Style
	InFlow       bool   // it stands within [...] or {...}
	Shared       bool   // it is, or stands within, an anchor or an alias
	Line, Column int    // where it starts, or its anchor does; Column is 0 for InBlock
	Value        string // of a scalar, with accents as written

	content []*yaml.Node
}

func (f *File) node(y *yaml.Node) Node {
	n := Node{File: f, Kind: Scalar, Line: y.Line, Column: y.Column, Value: y.Value, Shared: y.Anchor != "", content: y.Content}
	switch y.Kind {
	case yaml.SequenceNode:
		n.Kind = List
	case yaml.MappingNode:
		n.Kind = Mapping
	default:
	}
	switch y.Style &^ yaml.TaggedStyle {
	case yaml.SingleQuotedStyle:
		n.Style = SingleQuoted
	case yaml.DoubleQuotedStyle:
		n.Style = DoubleQuoted
	case yaml.LiteralStyle:
		n.Style = Literal
	case yaml.FoldedStyle:
		n.Style = Folded
	case yaml.FlowStyle:
		n.Style = Flow
	default:
	}
	return n
}

func (n Node) child(y *yaml.Node) Node {
	if y.Kind == yaml.AliasNode {
		y = y.Alias
	}
	c := n.File.node(y)
	c.InFlow, c.Shared = n.InFlow || n.Style == Flow, c.Shared || n.Shared
	return c
}

// Mistake records a mistake at the node, in the manner of diag.New.
func (n Node) Mistake(cause string, quoted ...string) formula.Recorded {
	return n.File.mistake(n.Pos(), cause, quoted...)
}

// IsEmpty reports whether n is absent, or YAML's null. That reads as a list or a
// mapping with nothing in it.
func (n Node) IsEmpty() bool {
	return n.Kind == Absent || n.Kind == Scalar && n.Style == Plain && (n.Value == "" || n.Value == "~" || n.Value == "null")
}

// IsBare reports whether n is given, but is null or a collection of nothing.
func (n Node) IsBare() bool {
	return n.Kind != Absent && (n.IsEmpty() || n.Kind != Scalar && len(n.content) == 0)
}

// is records a mistake unless n is of a kind, or absent.
func (n Node) is(kind Kind) bool {
	if n.Kind == kind || n.Kind == Absent || kind == Scalar && n.splitAtColon() {
		return n.Kind == kind
	}
	found := [...]string{Scalar: "a single value", List: "a list", Mapping: `"key: value" entries`}
	remedy := [...]string{
		Scalar:  `give one value, in quotes if it holds ": " or starts with a bracket`,
		List:    `write [a, b], or one "- item" a line`,
		Mapping: `write "key: value", with a space after the colon and no dash before the key`,
	}
	n.Mistake("expected " + found[kind] + ", found " + found[n.Kind]).Hint(remedy[kind])
	return false
}

// Source returns a scalar for package formula to read; see [Node.Report].
func (n Node) Source() (formula.Source, bool) {
	return formula.Source{Text: n.Value, Pos: n.PosOf, Commented: n.Style == InBlock}, n.HasText()
}

// HasText reports whether n is a scalar that is not left blank. It records a
// mistake if it is anything else but absent.
func (n Node) HasText() bool {
	if n.Kind == Scalar && n.Style == Plain && n.Value == "" {
		n.Mistake("a value is missing here").Hint("give one, or remove the entry")
		return false
	}
	return n.is(Scalar)
}

// Text returns a scalar, with accents composed unless escapes spell them.
func (n Node) Text() (string, bool) { return n.normal(), n.HasText() }

func (n Node) normal() string {
	text := formula.Normal(n.Value)
	if n.Style == Plain {
		return strings.TrimSpace(text) // YAML leaves a no-break space on
	}
	if text != n.Value && n.Style == DoubleQuoted {
		if start, end := n.Span(); formula.Normal(n.File.Text[start:end]) == n.File.Text[start:end] {
			return n.Value
		}
	}
	return text
}

// Bool returns true or false. An absent node is false.
func (n Node) Bool() bool {
	text, ok := n.Text()
	if ok && !strings.EqualFold(text, "true") && !strings.EqualFold(text, "false") {
		n.Mistake("%s is neither true nor false", text).Hint("write true or false")
	}
	return strings.EqualFold(text, "true")
}

// Items yields the items of a list.
func (n Node) Items() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if n.IsEmpty() || !n.is(List) {
			return
		}
		for i, y := range n.content {
			if n.File.stopped(i) || !yield(n.child(y)) {
				return
			}
			if r, ok := n.File.runs[y]; ok && !r.items(n, yield) {
				return
			}
		}
	}
}

// Lines yields the lines of a Literal block, but for blank ones and # comments.
func (n Node) Lines() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		line := Node{File: n.File, Kind: Scalar, Style: InBlock, Shared: n.Shared, Line: n.Line}
		if n.Shared {
			line.Line = n.File.posAt(n.afterAnchor(), 0).Line
		}
		for text := range strings.Lines(n.Value) {
			line.Line++
			line.Value = strings.TrimSpace(text)
			if n.File.stopped(line.Line) || line.Value != "" && line.Value[0] != '#' && !yield(line) {
				return
			}
		}
	}
}

// Pairs yields the keys and values of a mapping. Each key is a scalar.
func (n Node) Pairs() iter.Seq2[Node, Node] {
	return func(yield func(key, value Node) bool) {
		if n.IsEmpty() || !n.is(Mapping) {
			return
		}
		for i := 0; i < len(n.content) && !n.File.stopped(i); i += 2 {
			if !yield(n.child(n.content[i]), n.child(n.content[i+1])) {
				return
			}
		}
	}
}

// Fields are the values of a mapping whose keys are known beforehand. A key that
// is not given has an Absent node.
type Fields map[string]Node

// Fields reads a mapping with some of the known keys. It reports false after a
// mistake, so that the caller does not also report a misspelt key as missing.
func (n Node) Fields(known ...string) (Fields, bool) {
	fields := Fields{}
	if n.splitAtColon() {
		return fields, false
	}
	ok := n.IsEmpty() || n.Kind == Mapping
	for key, value := range n.Pairs() {
		if !slices.Contains(known, key.Value) {
			ok = false
			key.Mistake("unknown key %s", key.Value).Suggest(key.Value, known, "use one of "+strings.Join(known, ", "))
		} else if fields[key.Value].Kind == Absent {
			fields[key.Value] = value
		}
	}
	return fields, ok
}

// Has reports whether a key is given.
func (f Fields) Has(key string) bool { return f[key].Kind != Absent }

// Require records a mistake for each of the keys that the mapping n lacks, and
// reports whether it has them all.
func (n Node) Require(fields Fields, keys ...string) bool {
	ok := true
	for _, key := range keys {
		if !fields.Has(key) {
			ok = false
			n.Mistake(`the key "` + key + `" is missing`).Hint("add it")
		}
	}
	return ok
}
