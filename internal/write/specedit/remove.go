package specedit

import (
	"strings"

	"gopkg.in/yaml.v3"
)

// remove takes out the statements of the items to drop. A level or a section that
// is left with nothing goes too, unless it has a comment.
func (e *editor) remove(drop map[identity]bool) {
	if len(drop) == 0 {
		return
	}
	for _, d := range e.docs {
		emptied := map[*yaml.Node][]int{} // places of levels, by their section's key
		for _, g := range e.groups(d) {
			if !e.touched[g.sectionLevel] {
				continue
			}
			whole := e.removeFrom(g, drop)
			if whole {
				emptied[g.outer.key] = append(emptied[g.outer.key], g.index)
			}
		}
		var gone []int
		for i := range size(d.root) {
			s := slot{d.root, child(d.root, i)[0], child(d.root, i)[1]}
			switch levels := emptied[s.key]; {
			case levels == nil:
			case len(levels) == size(s.value) && len(gone) < size(d.root)-1 && d.removable(s):
				gone = append(gone, i)
			default:
				d.remove(s, levels)
			}
		}
		if gone != nil {
			d.remove(slot{value: d.root}, gone)
		}
	}
}

// removeFrom takes the items to drop out of a group. If that would empty it, it changes
// nothing and reports that the whole group can go.
func (e *editor) removeFrom(g *group, drop map[identity]bool) (whole bool) {
	var leaving []statement
	all := true
	for st := range e.statements(g) {
		if drop[identityOf(st.item)] {
			leaving = append(leaving, st)
		} else {
			all = false
		}
	}
	switch {
	case leaving == nil || !g.unshare():
	case all && g.doc.removable(g.slot):
		return true
	case isLiteral(g.value):
		e.removeLines(g, leaving)
	default:
		places := make([]int, len(leaving))
		for i, st := range leaving {
			places[i] = st.at
			g.doc.unshareAll(child(g.value, st.at)...)
		}
		g.doc.remove(g.slot, places)
	}
	return false
}

func (e *editor) removeLines(g *group, leaving []statement) {
	d := g.doc
	removedWhole := map[int]bool{}
	for _, st := range leaving {
		end := d.factEnd(st.start, st.end)
		removedWhole[st.start] = end == st.end
		d.cut(st.start, end, nil)
	}
	d.realign(g.value, func(start int) bool { return removedWhole[start] })
}

// removable reports whether a slot has no comment in or above it, and no anchor.
func (d *document) removable(s slot) bool {
	start := d.start(s.key)
	for n := range within(s.value) {
		if n.Anchor != "" || isLiteral(n) && strings.Contains(n.Value, "#") {
			return false
		}
	}
	end := d.afterComments(d.end(s.value), d.indent(start))
	return s.key.Anchor == "" && len(d.comments(start, end, []*yaml.Node{s.key, s.value})) == 0 &&
		(d.lineStart(start) == 0 || !strings.HasPrefix(strings.TrimSpace(d.lineAbove(start)), "#"))
}
