package specedit

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/yamlfile"
)

// errLayout says that the text is laid out in a way that cannot be edited safely.
var errLayout = errors.New("its layout cannot be edited in place; use -o to write a copy")

const lineBreaks = "\r\n"

// A document is YAML text with its tree, and the splices to make in it. The
// library tells where each node starts; the methods here find where it ends.
type document struct {
	text    string
	root    *yaml.Node
	grid    *yamlfile.Grid
	newline string
	style   style
	isFact  func(string) bool
	splices []splice
	// first holds what must be done to some nodes before the splices can be worked out.
	first   map[*yaml.Node]func()
	aliases map[*yaml.Node][]*yaml.Node // by their anchor; made when first needed
}

// A splice puts text in the place of the bytes from start to end.
type splice struct {
	start, end int
	text       string
}

// parseDocument reads text that package yamlfile has found sound: it has no tag,
// no merge key, and no line break but CR and LF.
func parseDocument(ctx context.Context, text string, encoding yamlfile.Encoding, isFact func(string) bool) (*document, error) {
	root, err := yamlfile.Tree(ctx, text)
	if err != nil || root.Kind != yaml.MappingNode {
		return nil, cmp.Or(ctx.Err(), errLayout)
	}
	d := &document{
		text: text, root: root, grid: yamlfile.NewGrid(text), newline: "\n", style: styleOf(root, encoding),
		isFact: isFact, first: map[*yaml.Node]func(){},
	}
	if at := strings.IndexAny(text, "\r\n"); at >= 0 {
		d.newline = text[at:d.nextLine(at)]
	}
	return d, nil
}

// replace notes a splice. Each \n in text becomes the file's own line end.
func (d *document) replace(start, end int, text string) {
	d.splices = append(d.splices, splice{start, end, strings.ReplaceAll(text, "\n", d.newline)})
}

func (d *document) insert(at int, text string) { d.replace(at, at, text) }

// spliced returns the text with the splices made. Those at one place keep their
// order, and removals may overlap.
func (d *document) spliced() string {
	slices.SortStableFunc(d.splices, func(a, b splice) int { return cmp.Compare(a.start, b.start) })
	var b strings.Builder
	b.Grow(len(d.text))
	done := 0
	for _, s := range d.splices {
		b.WriteString(d.text[done:max(done, s.start)])
		b.WriteString(s.text)
		done = max(done, s.end)
	}
	b.WriteString(d.text[done:])
	return b.String()
}

func (d *document) lineEnd(at int) int   { return yamlfile.LineEnd(d.text, at) }
func (d *document) lineStart(at int) int { return d.grid.LineStart(at) }

// nextLine returns the start of the line after the one that holds at.
func (d *document) nextLine(at int) int {
	if at = d.lineEnd(at); d.has(at, "\r\n") {
		return at + 2
	}
	return min(at+1, len(d.text))
}

// indent returns spaces as wide as what stands before at on its line.
func (d *document) indent(at int) string {
	return strings.Repeat(" ", utf8.RuneCountInString(d.text[d.lineStart(at):at]))
}

// leads reports whether nothing stands before at on its line.
func (d *document) leads(at int) bool { return d.blanksBefore(at) == d.lineStart(at) }

func (d *document) blanksBefore(at int) int { return len(strings.TrimRight(d.text[:at], " \t")) }
func (d *document) blanksAfter(at int) int {
	return len(d.text) - len(strings.TrimLeft(d.text[at:], " \t"))
}

// has reports whether prefix stands at an offset.
func (d *document) has(at int, prefix string) bool { return strings.HasPrefix(d.text[at:], prefix) }

// endsLine reports whether nothing but a comment follows at on its line.
func (d *document) endsLine(at int) bool {
	at = d.blanksAfter(at)
	return at == len(d.text) || strings.IndexByte("#"+lineBreaks, d.text[at]) >= 0
}

// nextToken skips white space and comments.
func (d *document) nextToken(at int) int {
	for at < len(d.text) && d.endsLine(at) {
		at = d.nextLine(at)
	}
	return d.blanksAfter(at)
}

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
		return d.spelling(d.nextLine(d.body(n)), n.Value)
	case n.Value == "":
		return d.afterAnchor(n)
	default:
		return d.spelling(d.body(n), n.Value)
	}
}

func isBlockScalar(n *yaml.Node) bool { return n.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0 }

// headerEnd returns the offset after the | or > of a block, and its indicators.
func (d *document) headerEnd(n *yaml.Node) int {
	return len(d.text) - len(strings.TrimLeft(d.text[d.body(n):], "|>+-123456789"))
}

// spelling returns the end of a value that is spelt out from at on, but for white space.
func (d *document) spelling(at int, value string) int {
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
