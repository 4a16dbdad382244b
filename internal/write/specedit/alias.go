package specedit

import (
	"strings"

	"gopkg.in/yaml.v3"
)

// An edit within an anchor would show wherever an alias names it. So such aliases
// are first expanded, and the others are left alone.

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// unshare reports whether the inside of some nodes can be edited with no effect elsewhere.
// If not, it records the aliases that must be expanded first.
func (d *document) unshare(nodes ...*yaml.Node) bool {
	ready := true
	for _, n := range nodes {
		shared := d.aliasesOf(n)
		if n.Kind == yaml.AliasNode {
			shared = []*yaml.Node{n}
		}
		for _, alias := range shared {
			d.prerequisites[alias], ready = func() { d.expandAlias(alias) }, false
		}
	}
	return ready
}

// unshareAll is unshare for nodes that will be removed, with all the anchors in them.
func (d *document) unshareAll(nodes ...*yaml.Node) bool {
	ready := true
	for _, top := range nodes {
		for n := range within(top) {
			ready = (n.Anchor == "" || d.unshare(n)) && ready
		}
	}
	return ready
}

func (d *document) aliasesOf(anchor *yaml.Node) []*yaml.Node {
	if anchor.Anchor == "" {
		return nil
	}
	if d.aliases == nil {
		d.aliases = map[*yaml.Node][]*yaml.Node{}
		for n := range within(d.root) {
			if n.Kind == yaml.AliasNode {
				d.aliases[n.Alias] = append(d.aliases[n.Alias], n)
			}
		}
	}
	return d.aliases[anchor]
}

// expandAlias replaces an alias by what it names: as a block where it stands for
// stored items, and else on its own line.
func (d *document) expandAlias(alias *yaml.Node) {
	for _, name := range sections {
		s := d.slotOf(name)
		if s.value == nil {
			continue
		}
		var whole value
		for key, held := range pairs(resolved(s.value)) {
			v := d.valueOf(resolved(held))
			if held == alias && s.value.Kind == yaml.MappingNode {
				d.fill(slot{s.value, key, held}, v)
				return
			}
			if !v.isEmpty() {
				whole.members = append(whole.members, member{resolved(key).Value, v})
			}
		}
		if s.value == alias {
			d.fill(s, whole)
			return
		}
	}
	d.replace(d.start(alias), d.end(alias), d.style.inline(alias))
}

// valueOf copies what one level holds in a section.
func (d *document) valueOf(n *yaml.Node) value {
	var v value
	switch {
	case n.Kind == yaml.MappingNode:
		for name, formula := range pairs(n) {
			v.members = append(v.members, member{resolved(name).Value, value{text: resolved(formula).Value}})
		}
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			e := entry{text: resolved(item).Value}
			for key, held := range pairs(resolved(item)) {
				name := resolved(key).Value
				e.fields = append(e.fields, field{key: name, value: resolved(held).Value, bare: name == "follow"})
			}
			v.entries = append(v.entries, e)
		}
	case isLiteral(n):
		for start, end := range d.blockLines(n) {
			if !d.has(start, "#") {
				v.entries = append(v.entries, entry{text: d.text[start:d.factEnd(start, end)]})
			}
		}
	}
	return v
}

func isNull(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && n.Style == 0 && (n.Value == "" || n.Value == "~" || n.Value == "null")
}

// inline writes any node on one line.
func (s style) inline(n *yaml.Node) string {
	var parts []string
	n = resolved(n)
	switch {
	case n.Kind == yaml.MappingNode:
		for key, held := range pairs(n) {
			parts = append(parts, s.inline(key)+": "+s.inline(held))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case n.Kind == yaml.SequenceNode:
		for _, item := range n.Content {
			parts = append(parts, s.inline(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case isNull(n):
		return "null"
	default:
		return s.text(n.Value, true, nil)
	}
}
