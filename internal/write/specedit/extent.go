package specedit

import (
	"strings"

	"gopkg.in/yaml.v3"
)

// The YAML library gives only the start of each node. This file finds its end, and the
// comments within it.

// start returns the offset of a node, with its anchor.
func (d *document) start(n *yaml.Node) int { return d.grid.Offset(n.Line, n.Column) }

// afterAnchor returns the offset just after a node's anchor, or its start if it has none.
func (d *document) afterAnchor(n *yaml.Node) int {
	if n.Anchor == "" {
		return d.start(n)
	}
	return d.start(n) + len("&") + len(n.Anchor)
}

// body returns the offset of a node, after its anchor.
func (d *document) body(n *yaml.Node) int { return d.nextToken(d.afterAnchor(n)) }

// end returns the offset after the last character of a node.
func (d *document) end(n *yaml.Node) int {
	switch {
	case n.Kind == yaml.AliasNode:
		return d.start(n) + len("*") + len(n.Value)
	case n.Kind == yaml.ScalarNode:
		return d.scalarEnd(n)
	case !d.bracketed(n):
		return d.end(n.Content[len(n.Content)-1])
	}
	at := d.body(n) + 1
	if len(n.Content) > 0 {
		at = d.end(n.Content[len(n.Content)-1])
	}
	for at = d.nextToken(at); d.has(at, ",") || d.has(at, ":"); {
		at = d.nextToken(at + 1)
	}
	return min(at+1, len(d.text))
}

// bracketed reports whether a collection stands in brackets of its own, as the
// mapping in [a: b] does not.
func (d *document) bracketed(n *yaml.Node) bool {
	return n.Style&yaml.FlowStyle != 0 && (n.Kind == yaml.SequenceNode || d.has(d.body(n), "{"))
}

func (d *document) scalarEnd(n *yaml.Node) int {
	switch {
	case n.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0:
		return d.quoteEnd(d.body(n))
	case isBlockScalar(n) && strings.Trim(n.Value, " \t"+lineBreaks) == "":
		return d.headerEnd(n)
	case isBlockScalar(n):
		return d.plainEnd(d.nextLine(d.body(n)), n.Value)
	case n.Value == "":
		return d.afterAnchor(n)
	default:
		return d.plainEnd(d.body(n), n.Value)
	}
}

func isBlockScalar(n *yaml.Node) bool { return n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 }

// headerEnd returns the offset after the | or > of a block, and its indicators.
func (d *document) headerEnd(n *yaml.Node) int {
	return len(d.text) - len(strings.TrimLeft(d.text[d.body(n):], "|>+-123456789"))
}

// plainEnd returns the offset after an unquoted value that starts at at. It matches the
// value character by character and skips white space, which YAML may have folded.
func (d *document) plainEnd(at int, value string) int {
	for i := range len(value) {
		if value[i] > ' ' {
			for at < len(d.text) && d.text[at] != value[i] {
				at++
			}
			at = min(at+1, len(d.text))
		}
	}
	return at
}

func (d *document) quoteEnd(at int) int {
	quote := d.text[at]
	for at++; at < len(d.text); at++ {
		switch {
		case quote == '"' && d.text[at] == '\\', quote == '\'' && d.has(at, "''"):
			at++
		case d.text[at] == quote:
			return at + 1
		}
	}
	return len(d.text)
}

// comments returns the comments between two offsets, given the nodes that stand there.
func (d *document) comments(from, to int, nodes []*yaml.Node) []string {
	var found []string
	between := func(from, to int) {
		for from < to {
			i := strings.IndexByte(d.text[from:to], '#')
			if i < 0 {
				return
			}
			found, from = append(found, d.text[from+i:d.lineEnd(from+i)]), d.lineEnd(from+i)
		}
	}
	for _, n := range nodes {
		for leaf := range within(n) {
			if leaf.Kind == yaml.ScalarNode && leaf.Value != "" {
				between(from, d.body(leaf))
				if isBlockScalar(leaf) {
					between(d.body(leaf), d.lineEnd(d.body(leaf)))
				}
				from = d.end(leaf)
			}
		}
	}
	between(from, to)
	return found
}
