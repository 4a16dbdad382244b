package specedit

import (
	"iter"
	"strings"

	"gopkg.in/yaml.v3"
)

// A literal block holds one fact a line. A line may end in a comment, or be one.

func isLiteral(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Style == yaml.LiteralStyle }

// blockLines yields where the text of each line of a block starts and ends, but for blank ones.
func (d *document) blockLines(n *yaml.Node) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for at, last := d.nextLine(d.body(n)), d.end(n); at < last; at = d.nextLine(at) {
			start, end := d.blanksAfter(at), d.blanksBefore(d.lineEnd(at))
			if start < end && strings.TrimSpace(d.text[start:end]) != "" && !yield(start, end) {
				return
			}
		}
	}
}

// factEnd returns the end of the fact on a line, before any comment.
func (d *document) factEnd(start, end int) int {
	for at := start; at < end; at++ {
		if d.text[at] == '#' && d.isFact(d.text[start:at]) {
			return d.blanksBefore(at)
		}
	}
	return end
}

// addLines adds to a block after the line that holds an offset.
func (d *document) addLines(s slot, after int, entries []entry) {
	indent := ""
	if after > d.headerEnd(s.value) {
		indent = d.margin(d.blanksAfter(d.lineStart(after)))
	} else {
		indent = d.indent(d.start(s.key)) + d.style.step
		if digit := strings.Trim(d.text[d.body(s.value):after], "|+-"); digit != "" {
			indent = d.indent(d.start(s.key)) + strings.Repeat(" ", int(digit[0]-'0'))
		}
	}
	for _, e := range entries {
		d.insert(d.lineEnd(after), "\n"+indent+e.text)
	}
}

// realign removes any extra indent from the first line that stays in a block, since YAML
// prepareFor the indent of the whole block from that line.
func (d *document) realign(n *yaml.Node, goes func(start int) bool) {
	base := -1
	for start := range d.blockLines(n) {
		if base < 0 {
			base = len(d.text[d.lineStart(start):start]) - len(strings.TrimLeft(d.text[d.lineStart(start):start], " "))
		}
		if !goes(start) {
			d.replace(min(start, d.lineStart(start)+base), start, "")
			return
		}
	}
}

// blockToList turns a block into a list, for an entry that cannot be a line.
func (d *document) blockToList(s slot) {
	indent, facts := "", 0
	for start, end := range d.blockLines(s.value) {
		if indent == "" {
			indent = d.indent(start)
		}
		if !d.has(start, "#") {
			facts++
			end = d.factEnd(start, end)
			d.replace(d.lineStart(start), end, indent+"- "+d.style.text(d.text[start:end], false, nil))
		}
	}
	header := ""
	if facts == 0 {
		header = " []"
	}
	d.replace(d.blanksBefore(d.body(s.value)), d.headerEnd(s.value), header)
}
