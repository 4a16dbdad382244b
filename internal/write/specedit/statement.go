package specedit

import (
	"encoding/binary"
	"iter"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
)

// A section is a top-level key of a spec.
type section string

const (
	constraintsSection section = "constraints"
	factsSection       section = "facts"
	coversSection      section = "covers"
	acceptSection      section = "accept"
)

// sections are those that hold items, level by level.
var sections = []section{constraintsSection, factsSection, coversSection}

// A sectionLevel is one level of one section.
type sectionLevel struct {
	section section
	level   model.Label
}

func sectionLevelOf(item model.Item) sectionLevel {
	switch item.Kind {
	case model.FactCopy:
		return sectionLevel{factsSection, item.Level}
	case model.ConstraintCopy:
		return sectionLevel{constraintsSection, item.Level}
	default:
		return sectionLevel{coversSection, item.Level}
	}
}

// An identity tells the items of a spec apart. A constraint is known by its name,
// and a cover by what it covers, whether or not it follows.
type identity struct {
	sectionLevel
	kind     model.ItemKind
	from     model.Label
	relation *model.Relation
	what     string
}

func identityOf(item model.Item) identity {
	id := identity{sectionLevelOf(item), item.Kind, item.From, item.Fact.Relation, item.Name}
	if item.Constraint != nil {
		id.what = item.Constraint.Name
	} else if id.relation != nil {
		packed := make([]byte, 0, 64)
		for _, v := range item.Fact.Values {
			packed = binary.AppendUvarint(packed, uint64(v))
		}
		id.what = string(packed)
	}
	return id
}

// A group is the list in which one file states the items of one section and level. Several
// files, or several spellings of the level, may each have one.
type group struct {
	sectionLevel
	doc   *document
	outer slot // the section
	slot
	index int // in the section
}

// A statement is one place that states an item. A constraint has only its name.
type statement struct {
	group      *group
	item       model.Item
	at         int // its place in a list or a mapping
	start, end int // of its line, in a block
}

// slotOf returns a section's slot, which has no key or value if the file lacks it.
func (d *document) slotOf(name section) slot {
	for key, value := range pairs(d.root) {
		if resolved(key).Value == string(name) {
			return slot{d.root, key, value}
		}
	}
	return slot{parent: d.root}
}

// groups returns the groups of a file, section by section.
func (e *editor) groups(d *document) []*group {
	var groups []*group
	for _, name := range sections {
		outer := d.slotOf(name)
		if outer.value == nil {
			continue
		}
		levels, index := resolved(outer.value), 0
		for key, value := range pairs(levels) {
			groups = append(groups, &group{sectionLevel{name, e.label(key)}, d, outer, slot{levels, key, value}, index})
			index++
		}
	}
	return groups
}

// spellings returns the text of a scalar in NFC and, if that differs, as it was written.
func spellings(n *yaml.Node) []string {
	n = resolved(n)
	if normal := formula.Normal(n.Value); normal != n.Value {
		return []string{normal, n.Value}
	}
	return []string{n.Value}
}

func (e *editor) label(n *yaml.Node) model.Label {
	for _, text := range spellings(n) {
		if label, err := e.db.Lattice.Parse(text); err == nil {
			return label
		}
	}
	return model.NoLabel
}

// name reads the name of a constraint as the edits know it.
func (e *editor) name(n *yaml.Node) string {
	texts := spellings(n)
	if last := texts[len(texts)-1]; resolved(n).Style == yaml.DoubleQuotedStyle && e.names[last] {
		return last
	}
	return texts[0]
}

func (e *editor) fact(text string) (model.Fact, error) {
	return e.facts.Read(formula.Source{Text: text, Pos: nowhere, Commented: true})
}

func (e *editor) isFact(text string) bool {
	_, err := e.fact(text)
	return err == nil
}

// statements yields what a group states. A fact's values last only until the next.
func (e *editor) statements(g *group) iter.Seq[statement] {
	return func(yield func(statement) bool) {
		n := resolved(g.value)
		if isLiteral(n) {
			for start, end := range g.doc.blockLines(n) {
				if g.doc.has(start, "#") {
					continue
				}
				item, ok := e.item(g, &yaml.Node{Kind: yaml.ScalarNode, Value: g.doc.text[start:end]})
				if e.ctx.Err() != nil || ok && !yield(statement{group: g, item: item, start: start, end: end}) {
					return
				}
			}
		}
		for i := range size(n) {
			item, ok := e.item(g, resolved(child(n, i)[0]))
			if e.ctx.Err() != nil || ok && !yield(statement{group: g, item: item, at: i}) {
				return
			}
		}
	}
}

// item reads an entry, or the name of a constraint.
func (e *editor) item(g *group, n *yaml.Node) (model.Item, bool) {
	item := model.Item{Kind: model.FactCover, Level: g.level}
	switch g.section {
	case constraintsSection:
		item.Kind, item.Name = model.ConstraintCopy, e.name(n)
		return item, true
	case factsSection:
		item.Kind = model.FactCopy
	default:
	}
	var err error
	if n.Kind == yaml.ScalarNode {
		item.Fact, err = e.fact(n.Value)
	}
	for key, value := range pairs(n) {
		value = resolved(value)
		switch resolved(key).Value {
		case "fact":
			item.Fact, err = e.fact(value.Value)
		case "pointer":
			item.Kind = model.Pointer
			item.Fact, err = formula.ParsePattern(e.db.Schema, formula.Source{Text: value.Value, Pos: nowhere}, e.limits)
		case "from":
			item.From = e.label(value)
		case "constraint":
			item.Kind, item.Name = model.ConstraintCover, e.name(value)
		}
	}
	return item, err == nil
}
