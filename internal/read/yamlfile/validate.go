package yamlfile

import (
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/support/limit"
)

// A validator walks the tree once, in the order of the text.
type validator struct {
	file        *File
	limits      limit.Set
	mayHaveTags bool
	sizes       map[*yaml.Node]int // of the anchors that are complete
	aliased     int                // the total size reached through aliases
	steps       int
	cyclic      bool
}

// validate records the tags, merge keys and repeated keys that YAML would accept silently, and reports whether the tree
// is safe to walk.
func (f *File) validate(root *yaml.Node, limits limit.Set) bool {
	v := validator{file: f, limits: limits, mayHaveTags: strings.Contains(f.Text, "!"), sizes: map[*yaml.Node]int{}}
	v.visit(root)
	return !v.cyclic && !f.stopped(0)
}

// visit returns the size of n, in nodes plus bytes, with aliases expanded.
func (v *validator) visit(n *yaml.Node) int {
	v.steps++
	if v.file.stopped(v.steps) {
		return 0
	}
	if n.Kind == yaml.AliasNode {
		return v.alias(n)
	}
	if v.mayHaveTags {
		v.refuseTag(v.file.node(n))
	}
	if n.Style&yaml.FlowStyle != 0 {
		v.file.rejoin(n)
	}
	size := 1 + len(n.Value)
	for _, child := range n.Content {
		r := v.file.runs[child]
		size += v.visit(child) + r.end - r.start
	}
	if n.Kind == yaml.MappingNode {
		v.keys(n)
	}
	if n.Anchor != "" {
		v.sizes[n] = size
	}
	return size
}

func (v *validator) alias(n *yaml.Node) int {
	size, complete := v.sizes[n.Alias]
	if !complete {
		v.cyclic = true
		v.file.node(n).Mistake("this alias stands within what it names").Hint("write the content out")
	}
	v.aliased += size
	if v.aliased > v.limits.Of(limit.Aliases) {
		v.file.Report(v.limits.Exceeded(limit.Aliases, v.file.node(n).Pos().String()))
	}
	return size
}

// refuseTag looks at the text, since the parser keeps no trace of a lone "!".
func (v *validator) refuseTag(n Node) {
	if at := n.afterAnchor(); strings.HasPrefix(v.file.Text[at:], "!") {
		v.file.mistake(v.file.posAt(at, at+1), `YAML takes "!" here for a tag, and would drop it`).
			Hint(`in a formula write "not"; otherwise remove the tag, or quote the text`)
	}
}

func (v *validator) keys(mapping *yaml.Node) {
	lines := map[string]int{}
	kept := mapping.Content[:0]
	for i := 0; i < len(mapping.Content) && !v.file.stopped(i); i += 2 {
		key := Node{File: v.file}.child(mapping.Content[i])
		line, repeated := lines[key.normal()]
		switch {
		case key.Kind != Scalar:
			key.Mistake("a key must be text").Hint("quote it")
			continue
		case key.Value == "<<" && key.Style == Plain:
			key.Mistake("merge keys are not read").Hint(`write the entries out, or share them with "include"`)
			continue
		case repeated:
			v.file.node(mapping.Content[i]).Mistake("the key %s is given twice, first on line %s", key.Value, strconv.Itoa(line)).
				Hint("merge the two entries, or rename one")
		default:
			lines[key.normal()] = mapping.Content[i].Line
		}
		kept = append(kept, mapping.Content[i:i+2]...)
	}
	mapping.Content = kept
}
