package specedit

import (
	"iter"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// A style is how a file is written, so that what we add looks like the rest.
type style struct {
	step     string // the indent of a mapping under its key
	dash     string // the indent of a list under its key
	json     bool
	encoding yamlfile.Encoding
}

// within yields n and all the nodes in it, in the order of the text.
func within(n *yaml.Node) iter.Seq[*yaml.Node] {
	var walk func(*yaml.Node, func(*yaml.Node) bool) bool
	walk = func(n *yaml.Node, yield func(*yaml.Node) bool) bool {
		more := yield(n)
		for i := 0; more && i < len(n.Content); i++ {
			more = walk(n.Content[i], yield)
		}
		return more
	}
	return func(yield func(*yaml.Node) bool) { walk(n, yield) }
}

// pairs yields the keys and values of a mapping, and nothing for any other node.
func pairs(n *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; n.Kind == yaml.MappingNode && i < len(n.Content); i += 2 {
			if !yield(n.Content[i], n.Content[i+1]) {
				return
			}
		}
	}
}

func inFlow(n *yaml.Node) bool { return n.Style&yaml.FlowStyle != 0 }

// styleOf takes each indent from the first place that shows it.
func styleOf(root *yaml.Node, encoding yamlfile.Encoding) style {
	depth := func(kind yaml.Kind, usual string) string {
		for n := range within(root) {
			for key, value := range pairs(n) {
				if value.Kind != kind || len(value.Content) == 0 || value.Content[0].Line == key.Line {
					continue
				}
				if kind == yaml.MappingNode {
					return strings.Repeat(" ", max(1, value.Content[0].Column-key.Column))
				}
				if !inFlow(value) && value.Line > key.Line {
					return strings.Repeat(" ", max(0, value.Column-key.Column))
				}
			}
		}
		return usual
	}
	s := style{step: depth(yaml.MappingNode, "  "), encoding: encoding}
	s.dash = depth(yaml.SequenceNode, s.step)
	s.json = inFlow(root) && len(root.Content) > 0 && root.Content[0].Style == yaml.DoubleQuotedStyle
	return s
}

// lacks reports whether the file's encoding lacks a character of text.
func (s style) lacks(text string) bool {
	if s.encoding == (yamlfile.Encoding{}) {
		return false
	}
	_, err := s.encoding.Encode(text)
	return err != nil
}

// text writes a scalar, in the quotes of its neighbour if it has one.
func (s style) text(text string, flow bool, neighbour *yaml.Node) string {
	var quotes yaml.Style
	if neighbour != nil {
		quotes = neighbour.Style
	}
	switch {
	case s.lacks(text):
		return asciiYAML(text)
	case s.json:
		return model.Quote(text)
	case quotes&yaml.DoubleQuotedStyle != 0:
		return doubleQuoted(text)
	case quotes&yaml.SingleQuotedStyle != 0 && literal(text):
		return singleQuoted(text)
	case flow:
		return flowScalar(text)
	default:
		return scalar(text)
	}
}

// entry writes an entry of a list. In a block it follows a dash, and ends at indent.
func (s style) entry(e entry, flow bool, indent string, neighbour *yaml.Node) string {
	if e.fields == nil {
		return s.text(e.text, flow, neighbour)
	}
	lines := !flow && len(e.fields) == 1
	if !flow && neighbour != nil && neighbour.Kind == yaml.MappingNode {
		lines = !inFlow(neighbour)
	}
	fields := make([]string, len(e.fields))
	for i, f := range e.fields {
		fields[i] = s.text(f.key, true, nil) + ": " + s.fieldValue(f, !lines)
	}
	if lines {
		return strings.Join(fields, "\n"+indent)
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

func (s style) fieldValue(f field, flow bool) string {
	if !f.bare || s.json && f.value != "true" {
		return s.text(f.value, flow, nil)
	}
	return f.value
}

// A value is something new to write: a text, a list of entries, or a mapping.
type value struct {
	text    string
	entries []entry
	members []member
}

func (v value) isEmpty() bool { return v.text == "" && v.entries == nil && v.members == nil }

type member struct {
	key   string
	value value
}

// children writes each entry or member of v, for lines that start with indent.
// In brackets, what they hold is spread over lines of its own only if spread is set.
func (s style) children(v value, flow, spread bool, indent string, neighbour *yaml.Node) []string {
	var texts []string
	for _, e := range v.entries {
		if flow {
			texts = append(texts, s.entry(e, true, "", neighbour))
		} else {
			texts = append(texts, "- "+s.entry(e, false, indent+"  ", neighbour))
		}
	}
	for _, m := range v.members {
		switch {
		case flow:
			texts = append(texts, s.text(m.key, true, nil)+": "+s.flowValue(m.value, spread, indent))
		case m.value.entries == nil && m.value.members == nil:
			texts = append(texts, s.key(indent, m.key)+" "+s.text(m.value.text, false, neighbour))
		default:
			texts = append(texts, s.key(indent, m.key)+s.blockValue(m.value, indent))
		}
	}
	return texts
}

// blockValue writes a list or a mapping on the lines under a key at indent.
func (s style) blockValue(v value, indent string) string {
	if v.entries != nil {
		indent += s.dash
	} else {
		indent += s.step
	}
	return "\n" + indent + strings.Join(s.children(v, false, false, indent, nil), "\n"+indent)
}

// flowValue writes v within brackets, after a key at indent.
func (s style) flowValue(v value, spread bool, indent string) string {
	open, shut := "{", "}"
	switch {
	case v.entries != nil:
		open, shut = "[", "]"
	case v.members == nil:
		return s.text(v.text, true, nil)
	}
	inner := indent + s.step
	children := s.children(v, true, spread, inner, nil)
	if spread {
		return open + "\n" + inner + strings.Join(children, ",\n"+inner) + "\n" + indent + shut
	}
	return open + strings.Join(children, ", ") + shut
}

// key writes a key of a block mapping, with its colon. The caller has written indent.
func (s style) key(indent, key string) string {
	const longest = 1000 // that YAML takes with no "?" before it
	key = s.text(key, true, nil)
	if len(key) > longest {
		return "? " + key + "\n" + indent + ":"
	}
	return key + ":"
}
