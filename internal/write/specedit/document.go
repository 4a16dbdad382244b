package specedit

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// errLayout says that the text is laid out in a way that cannot be edited safely.
var errLayout = errors.New("its layout cannot be edited in place; use -o to write a copy")

const lineBreaks = "\r\n"

// A document is YAML text with its tree, and the splices to make in it.
type document struct {
	text    string
	root    *yaml.Node
	grid    *yamlfile.Grid
	newline string
	style   style
	isFact  func(string) bool
	splices []splice
	// prerequisites holds the changes to make to some nodes before the pass is run again.
	prerequisites map[*yaml.Node]func()
	aliases       map[*yaml.Node][]*yaml.Node // by their anchor; made when first needed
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
		isFact: isFact, prerequisites: map[*yaml.Node]func(){},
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
	at = d.lineEnd(at)
	if d.has(at, "\r\n") {
		return at + 2
	}
	return min(at+1, len(d.text))
}

// indent returns spaces as wide as what stands before at on its line.
func (d *document) indent(at int) string {
	return strings.Repeat(" ", utf8.RuneCountInString(d.text[d.lineStart(at):at]))
}

// startsLine reports whether nothing stands before at on its line.
func (d *document) startsLine(at int) bool { return d.blanksBefore(at) == d.lineStart(at) }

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
