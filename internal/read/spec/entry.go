package spec

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// An entry is one stored item, and where it is written.
type entry struct {
	Item   model.Item
	Label  yamlfile.Node // the key that gives its level
	Within yamlfile.Node // that key's value: a list, a block or a mapping
	Name   yamlfile.Node // of a constraint, its key
	Node   yamlfile.Node // the item of the list, the line of the block, or the formula
}

// stored yields the valid entries under one key of all documents. To save allocations
// it reuses one entry, so a caller that keeps it must copy it.
func (l *loader) stored(section string, read func(*entry) iter.Seq[bool]) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		for _, mapping := range l.sections(section) {
			for key, within := range mapping.Pairs() {
				e := &entry{Item: model.Item{Level: l.reader.Label(key)}, Label: key, Within: within}
				for valid := range read(e) {
					if valid && e.Item.Level != model.NoLabel && !yield(e) {
						return
					}
				}
			}
		}
	}
}

// constraints, facts and covers each walk e.Within. For each item they fill in e, and
// then yield whether the item is valid.

func (r *Reader) constraints(e *entry) iter.Seq[bool] {
	return func(yield func(bool) bool) {
		level := e.Item.Level
		for e.Name, e.Node = range e.Within.Pairs() {
			var ok bool
			e.Item, ok = r.constraint(e.Name, e.Node, level)
			if !yield(ok) {
				return
			}
		}
	}
}

func (r *Reader) facts(e *entry) iter.Seq[bool] {
	return func(yield func(bool) bool) {
		reader := formula.NewFactReader(r.db.Schema, r.limits)
		source := formula.Source{Pos: func(start, end int) diag.Pos { return e.Node.PosOf(start, end) }}
		e.Item.Origin = r.origin(e.Label)
		for e.Node = range listOrBlock(e.Within) {
			if !e.Node.HasText() {
				continue
			}
			var err error
			source.Text, source.Commented = e.Node.Value, e.Node.Style == yamlfile.InBlock
			e.Item.Origin.Line = int32(e.Node.Line)
			e.Item.Fact, err = reader.Read(source)
			if !yield(r.parsed(e.Node, err)) {
				return
			}
		}
	}
}

func (r *Reader) covers(e *entry) iter.Seq[bool] {
	return func(yield func(bool) bool) {
		level := e.Item.Level
		for e.Node = range listOrBlock(e.Within) {
			var ok bool
			e.Item, ok = r.Cover(e.Node, level)
			if !yield(ok) {
				return
			}
		}
	}
}

func listOrBlock(n yamlfile.Node) iter.Seq[yamlfile.Node] {
	switch {
	case n.Style == yamlfile.Literal:
		return n.Lines()
	case n.Kind == yamlfile.Scalar && !n.IsEmpty():
		n.Mistake("expected a list or a block, found a single value").
			Hint(`give one fact a line, each after "- " or all in a block that starts with |`)
		return slices.Values([]yamlfile.Node(nil))
	default:
		return n.Items()
	}
}
