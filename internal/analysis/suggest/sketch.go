package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A sketch is one guess at the rows that would mend an instance.
type sketch struct {
	source ground.Instance // none for a stand-in
	parent *sketch         // that broke the source, if any
	drops  []model.Ref     // what a stand-in takes the place of
	rows   []*draft
	dice   dice
}

// A draft is a row of a sketch.
type draft struct {
	relation *model.Relation
	cells    []*cell
	// anchor is the cells that the rule dictates, as a pattern. The hidden rows that fit
	// it are the secret which the draft stands for.
	anchor []model.Value
	secret secret
}

// A cell is a value that one draft holds, or that several share.
type cell struct {
	value model.Value
	free  bool // another value might do
	novel bool // the value must be one that is not in use
	home  column
	draft *draft // the first to hold it
}

func (d *draft) fact() model.Fact {
	values := make([]model.Value, len(d.cells))
	for i, c := range d.cells {
		values[i] = c.value
	}
	return model.Fact{Relation: d.relation, Values: values}
}

// freeCells returns the free cells of a sketch, each once.
func (k *sketch) freeCells() []*cell {
	var cells []*cell
	for _, d := range k.rows {
		for place, c := range d.cells {
			if c.free && c.draft == d && c.home.place == place {
				cells = append(cells, c)
			}
		}
	}
	return cells
}

// lineage returns a sketch and those that it builds on, the first of them last.
func (k *sketch) lineage() (all []*sketch) {
	for ; k != nil; k = k.parent {
		all = append(all, k)
	}
	return all
}

// supposing takes some sketches for true, with those that they build on. It returns their own rows.
func (s *site) supposing(sketches ...*sketch) []model.Ref {
	var refs []model.Ref
	what := supposition{}
	for _, k := range sketches {
		for _, part := range k.lineage() {
			for _, ref := range part.drops {
				what[ref] = false
			}
			for _, d := range part.rows {
				ref := s.place(d.fact())
				if s.inventable(ref) {
					what[ref] = true
				}
				if part == k {
					refs = append(refs, ref)
				}
			}
		}
	}
	s.suppose(what)
	return refs
}
