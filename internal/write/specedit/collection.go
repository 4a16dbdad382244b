package specedit

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// A slot is a key of a mapping, with its value. The root has only a value.
type slot struct{ parent, key, value *yaml.Node }

// size returns how many children a list or a mapping has.
func size(n *yaml.Node) int { return len(n.Content) / width(n) }

func width(n *yaml.Node) int {
	if n.Kind == yaml.MappingNode {
		return 2
	}
	return 1
}

// child returns entry i of a list, or key and value i of a mapping.
func child(n *yaml.Node, i int) []*yaml.Node { return n.Content[i*width(n) : (i+1)*width(n)] }

// childEnd returns the offset after child i.
func (d *document) childEnd(n *yaml.Node, i int) int { return d.end(n.Content[(i+1)*width(n)-1]) }

// childStart returns the offset of child i, with its dash.
func (d *document) childStart(n *yaml.Node, i int) int {
	switch {
	case inFlow(n):
		return d.start(child(n, i)[0])
	case i == 0:
		return d.body(n)
	default:
		return d.nextToken(d.childEnd(n, i-1))
	}
}

// margin returns the white space before at, or as many spaces if there is more on the line.
func (d *document) margin(at int) string {
	if d.startsLine(at) {
		return d.text[d.lineStart(at):at]
	}
	return d.indent(at)
}

// add writes the children of v into a slot: after child i, if it has children.
func (d *document) add(s slot, i int, v value) {
	n := s.value
	if len(n.Content) == 0 {
		if d.requireColon(s) {
			d.fill(s, v)
		}
		return
	}
	if n.Kind == yaml.MappingNode && !d.requireColon(slot{n, child(n, i)[0], child(n, i)[1]}) {
		return
	}
	start, end := d.childStart(n, i), d.childEnd(n, i)
	neighbour := child(n, i)[width(n)-1]
	if inFlow(n) {
		d.addInFlow(start, end, v, neighbour)
		return
	}
	indent := d.indent(start)
	separator := "\n" + indent
	if n == d.root && d.blankAbove(start) {
		separator = "\n" + separator // the file has blank lines between its sections
	}
	d.insert(d.afterComments(end, indent), separator+strings.Join(d.style.children(v, false, false, indent, neighbour), separator))
}

// requireColon reports whether a slot's key has its colon, which YAML lets one leave
// out in {U} and "? U". If not, it records that the colon must be added first.
func (d *document) requireColon(s slot) bool {
	end := d.end(s.key)
	if d.has(d.nextToken(end), ":") {
		return true
	}
	d.prerequisites[s.key] = func() {
		if inFlow(s.parent) {
			d.insert(end, ": ")
		} else {
			d.insert(d.lineEnd(end), "\n"+d.indent(d.body(s.parent))+":")
		}
	}
	return false
}

// afterComments returns the end of the line at an offset, or of the comments under
// it that are indented further than indent, and so belong to it.
func (d *document) afterComments(at int, indent string) int {
	for {
		next := d.nextLine(at)
		if !d.has(next, indent+" ") || !d.has(d.blanksAfter(next), "#") {
			return d.lineEnd(at)
		}
		at = next
	}
}

// addInFlow adds after the child between two offsets, on new lines if that has its own.
func (d *document) addInFlow(start, end int, v value, neighbour *yaml.Node) {
	if !d.startsLine(start) {
		d.insert(end, ", "+strings.Join(d.style.children(v, true, false, "", neighbour), ", "))
		return
	}
	indent := d.margin(start)
	lines := "\n" + indent + strings.Join(d.style.children(v, true, true, indent, neighbour), ",\n"+indent)
	switch comma := d.blanksAfter(end); {
	case d.has(comma, ",") && d.endsLine(comma+1):
		d.insert(d.lineEnd(end), lines+",")
	case d.endsLine(end):
		d.insert(end, ",")
		d.insert(d.lineEnd(end), lines)
	default:
		d.insert(end, ","+lines)
	}
}

// fill puts a list or a mapping in the place of a slot's value, which has no children.
func (d *document) fill(s slot, v value) {
	start, end := d.afterAnchor(s.value), d.end(s.value)
	if v.isEmpty() {
		d.replace(start, end, "null")
		return
	}
	notes := d.comments(start, end, []*yaml.Node{s.value})
	if s.key != nil && !inFlow(s.parent) {
		indent := d.indent(d.start(s.key))
		d.replace(d.blanksBefore(start), end, strings.Join(slices.Insert(notes, 0, ""), " "))
		d.insert(d.afterComments(end, indent), d.style.blockValue(v, indent))
		return
	}
	spread, indent, before := false, "", ""
	if s.key != nil && d.startsLine(d.start(s.key)) {
		spread, indent = true, d.margin(d.start(s.key))
	}
	if start > 0 && d.blanksBefore(start) == start {
		before = " "
	}
	for _, note := range notes {
		before += note + "\n" + d.indent(start)
	}
	d.replace(start, end, before+d.style.flowValue(v, spread, indent))
}

// rewrite puts text in the place of a node, and keeps the comments that stood within it.
func (d *document) rewrite(n *yaml.Node, text string) {
	start, end := d.start(n), d.end(n)
	d.replace(start, end, text)
	for _, note := range d.comments(start, end, []*yaml.Node{n}) {
		if d.endsLine(end) {
			d.insert(d.lineEnd(end), " "+note)
		} else {
			d.insert(end, " "+note+"\n"+d.indent(start))
		}
	}
}

// rewriteEntry puts an entry in the place of a node of a list. If the node has a line for each
// key and loses none, only its values change, so that each comment stays beside its key.
func (d *document) rewriteEntry(n *yaml.Node, e entry, flow bool) {
	values := map[string]*yaml.Node{}
	for key, value := range pairs(n) {
		if d.start(value) < d.end(value) {
			values[resolved(key).Value] = value
		}
	}
	added := slices.DeleteFunc(slices.Clone(e.fields), func(f field) bool { return values[f.key] != nil })
	if n.Kind != yaml.MappingNode || inFlow(n) || len(e.fields)-len(added) < size(n) {
		d.rewrite(n, d.style.entry(e, flow, d.indent(d.start(n)), n))
		return
	}
	for _, f := range e.fields {
		if value := values[f.key]; value != nil && resolved(value).Value != f.value {
			d.rewrite(value, d.style.fieldValue(f, false))
		}
	}
	if len(added) > 0 {
		indent := d.indent(d.childStart(n, 0))
		d.insert(d.lineEnd(d.end(n)), "\n"+indent+d.style.entry(entry{fields: added}, false, indent, n))
	}
}

// remove takes some children out of a slot, given by their rising places. Comments stay.
func (d *document) remove(s slot, places []int) {
	n := s.value
	if inFlow(n) {
		d.removeInFlow(n, places)
		return
	}
	if len(places) == size(n) {
		d.markEmpty(s)
	}
	for _, i := range places {
		start := d.childStart(n, i)
		if n == d.root && d.blankAbove(start) {
			d.replace(d.previousLineEnd(d.previousLineEnd(start)), d.previousLineEnd(start), "")
		}
		d.cut(start, d.childEnd(n, i), d.comments(start, d.childEnd(n, i), child(n, i)))
	}
}

// markEmpty writes [] or {} for a block that is about to lose all its children.
func (d *document) markEmpty(s slot) {
	empty := " []"
	if s.value.Kind == yaml.MappingNode {
		empty = " {}"
	}
	at := d.afterAnchor(s.value)
	if at == d.start(s.value) {
		at = d.nextToken(d.end(s.key)) + len(":")
	}
	d.insert(at, empty)
}

func (d *document) removeInFlow(n *yaml.Node, places []int) {
	for len(places) > 0 {
		// Neighbours on one line go as one.
		run := 1
		for run < len(places) && places[run] == places[0]+run &&
			d.lineStart(d.childEnd(n, places[run]-1)) == d.lineStart(d.childStart(n, places[run])) {
			run++
		}
		first, last := places[0], places[run-1]
		start, end := d.childStart(n, first), d.childEnd(n, last)
		final := size(n)-first == len(places) // no child stays after these
		if final && first > 0 && !d.has(d.nextToken(d.childEnd(n, size(n)-1)), ",") {
			d.dropComma(d.childEnd(n, first-1))
		}
		if comma := d.blanksAfter(end); d.has(comma, ",") {
			end = comma + 1
		} else {
			d.dropComma(end)
		}
		if !d.endsLine(end) && !final {
			end = d.blanksAfter(end)
		} else if !d.startsLine(start) {
			start = d.blanksBefore(start)
		}
		d.cut(start, end, d.comments(start, end, n.Content[first*width(n):(last+1)*width(n)]))
		places = places[run:]
	}
}

// dropComma removes the comma that follows an offset, if one does.
func (d *document) dropComma(after int) {
	if at := d.nextToken(after); d.has(at, ",") {
		d.replace(at, at+1, "")
	}
}

// cut removes the text between two offsets but for the given comments in it, and
// its lines if nothing else is on them.
func (d *document) cut(start, end int, comments []string) {
	notes := ""
	for _, note := range comments {
		notes += note + "\n" + d.indent(start)
	}
	rest := d.blanksAfter(end)
	switch {
	case !d.startsLine(start) && notes != "":
		d.replace(start, end, " "+notes)
	case !d.startsLine(start):
		d.replace(start, end, "")
	case rest == len(d.text) || strings.ContainsRune("\r\n", rune(d.text[rest])):
		if notes != "" {
			d.replace(start, rest, strings.TrimRight(notes, " \n"))
		} else if d.lineStart(start) == 0 {
			d.replace(0, d.nextLine(rest), "")
		} else {
			d.replace(d.previousLineEnd(start), rest, "")
		}
	default:
		d.replace(start, rest, notes)
	}
}

// previousLineEnd returns the offset of the line break before the line that holds at.
func (d *document) previousLineEnd(at int) int {
	return min(d.lineStart(at), d.lineEnd(d.lineStart(max(0, d.lineStart(at)-1))))
}

// lineAbove returns the line before the one that holds at, which is not the first.
func (d *document) lineAbove(at int) string {
	end := d.previousLineEnd(at)
	return d.text[d.lineStart(end):end]
}

func (d *document) blankAbove(at int) bool { return d.previousLineEnd(at) > 0 && d.lineAbove(at) == "" }
