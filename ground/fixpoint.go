package ground

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A component is a strongly connected set of derived rows: the truth of each reads that of
// all the others. Unless the data hold a cycle, it is one row.
type component struct{ rows []tableRow }

// findComponents works out which rows each derived row reads, and groups the rows by
// Tarjan's algorithm. It does so for those relations whose tables have grown.
func (g *Grounder) findComponents(ctx context.Context, relations []*model.Relation) error {
	s := &componentSearch{tables: g.derivations.tables, places: map[*derivedTable][]int32{}}
	// With gates, a formula asks about every row that could matter in any world.
	s.ev = g.Builder(ctx, circuit.New(), func(t *model.Table, row model.Row) truth {
		s.asked = append(s.asked, tableRow{t, row})
		return s.ev.gates.Input(len(s.asked))
	}).ev
	s.ev.deriving = true
	stale := slices.DeleteFunc(slices.Clone(relations), func(r *model.Relation) bool { return s.tables[r].dependents != nil })
	for _, r := range stale {
		d := s.tables[r]
		d.components, d.dependents = make([]*component, d.table.Len()), &dependents{}
		s.places[d] = make([]int32, d.table.Len())
	}
	for _, r := range stale {
		d := s.tables[r]
		for row := 0; row < d.table.Len() && s.ev.err == nil; row++ {
			if d.components[row] == nil {
				s.visit(tableRow{d.table, model.Row(row)})
			}
		}
	}
	for _, r := range stale {
		if s.ev.err != nil {
			s.tables[r].dependents = nil
		}
	}
	return s.ev.err
}

type componentSearch struct {
	ev     *evaluator
	tables map[*model.Relation]*derivedTable
	asked  []tableRow
	stack  []tableRow
	places map[*derivedTable][]int32 // 1 + the place of each row on the stack, or 0
}

// visit returns the lowest place on the stack that a row reaches.
func (s *componentSearch) visit(at tableRow) int {
	d, place := s.tables[at.table.Relation], len(s.stack)
	s.places[d][at.row], s.stack = int32(place+1), append(s.stack, at)
	first := len(s.asked)
	s.ev.gates.Reset()
	s.ev.begin(0, placeOf(at.table.Relation))
	s.ev.definitionAt(at)
	lowest := place
	for _, read := range s.asked[first:] {
		d.dependents.add(read, at.row)
		other := s.tables[read.table.Relation]
		if other == nil || other.components[read.row] != nil {
			continue
		}
		reached := int(s.places[other][read.row]) - 1
		if reached < 0 {
			reached = s.visit(read)
		}
		lowest = min(lowest, reached)
	}
	s.asked = s.asked[:first]
	if lowest == place {
		c := &component{slices.Clone(s.stack[place:])}
		slices.Reverse(c.rows) // so that most rows come after those that they read
		for _, member := range c.rows {
			s.tables[member.table.Relation].components[member.row] = c
		}
		s.stack = s.stack[:place]
	}
	return lowest
}

// definitionAt returns the truth of a definition's body for one row, on variables of its own.
func (ev *evaluator) definitionAt(at tableRow) truth {
	d, outer := ev.g.derivations.tables[at.table.Relation], ev.env
	ev.env = make([]model.Value, d.slots)
	for column := range at.table.Relation.Columns {
		ev.env[column] = at.table.Value(at.row, column)
	}
	t := d.body.truth(ev, circuit.True)
	ev.env = outer
	return t
}

// fixpoints holds the truths of the derived rows that an evaluator has worked out.
type fixpoints struct {
	truths map[tableRow]truth
	labels []model.Label // for which they hold, where bits grow
	busy   bool
}

// derivedFact returns the truth of a row of a recursive relation.
func (ev *evaluator) derivedFact(t *model.Table, row model.Row) truth {
	if ev.deriving {
		return ev.world(t, row)
	}
	f := &ev.fixpoints
	if f.busy {
		return ev.leastFixedPoint(tableRow{t, row})
	}
	if f.truths == nil || ev.bits != nil && !slices.Equal(f.labels, ev.bits.labels) {
		f.truths = sets.Emptied(f.truths)
	}
	if ev.bits != nil {
		f.labels = append(f.labels[:0], ev.bits.labels...)
	}
	f.busy = true
	holds := ev.leastFixedPoint(tableRow{t, row})
	f.busy = false
	if ev.bits != nil && (ev.bits.full || len(f.labels) != len(ev.bits.labels)) {
		f.truths = nil // they lack the labels that were met on the way
	}
	return holds
}

// leastFixedPoint starts the rows of a component at false, and works out their definitions
// until nothing changes. In any one world, each round makes a further row true, so as many
// rounds as rows are enough. That bound is what ends the work on gates.
func (ev *evaluator) leastFixedPoint(at tableRow) truth {
	truths := ev.fixpoints.truths
	if holds, ok := truths[at]; ok {
		return holds
	}
	if ev.err != nil { // the components may be missing
		return circuit.False
	}
	rows := ev.g.derivations.tables[at.table.Relation].components[at.row].rows
	for _, row := range rows {
		truths[row] = circuit.False
	}
	for round, changed := 0, true; changed && round < len(rows); round++ {
		changed = false
		for _, row := range rows {
			if ev.countStep() {
				return circuit.False
			}
			holds := ev.definitionAt(row)
			truths[row], changed = holds, changed || holds != truths[row]
		}
	}
	return truths[at]
}
