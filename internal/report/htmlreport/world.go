package htmlreport

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// How a fact stands at one clearance.
const (
	stateTrue    = 't'
	stateCovered = 'c'
	stateUnseen  = '-'
)

// A storedFact is a row of a table, with the index of its labelling.
type storedFact struct {
	table     *model.Table
	row       model.Row
	labelling int
}

// A worldBuilder groups the facts of a database by the levels of their copies and covers.
type worldBuilder struct {
	db         *model.Database
	labels     []model.Label
	labellings []labelling
	byMarks    map[string]int
	key        []byte
	// lies are the first facts that are not true for the page's reader, and truths the first others.
	lies, truths []storedFact
}

// newWorld says of each fact where it is true. If there are too many to list, it lists the lies first.
func newWorld(ctx context.Context, db *model.Database, labels []model.Label) (world, error) {
	c := worldBuilder{db: db, labels: labels, byMarks: map[string]int{}}
	total := 0
	for _, relation := range db.Relations {
		n, err := c.count(ctx, db.Table(relation))
		if err != nil {
			return world{}, err
		}
		total += n
	}
	listed := slices.Concat(c.lies, c.truths)
	listed = listed[:min(len(listed), mostRows)]
	slices.SortFunc(listed, c.compare)
	w := world{Labellings: c.labellings}
	for _, p := range listed {
		w.Facts, w.LabellingOf = append(w.Facts, text(db.Values.ShowFact(p.table.Fact(p.row)))), append(w.LabellingOf, p.labelling)
	}
	if total == 0 {
		w.Note = "No fact is stored."
	} else if total > len(listed) {
		w.Note = "The list holds " + report.Count(len(listed), "fact") + " of " + report.Count(total, "fact") + ", lies before others. The counts are whole."
	}
	return w, ctx.Err()
}

// count adds the facts of a table that have a copy, and returns their number.
func (c *worldBuilder) count(ctx context.Context, t *model.Table) (int, error) {
	var marks []model.Mark
	n := 0
	for row := range model.Row(t.Len()) {
		if row%4096 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		marks = t.Marks(marks[:0], row)
		if !slices.ContainsFunc(marks, model.Mark.IsCopy) {
			continue
		}
		n++
		p := storedFact{t, row, c.labellingOf(marks)}
		c.labellings[p.labelling].Count++
		into := &c.lies
		if c.labellings[p.labelling].States[len(c.labels)-1] == stateTrue {
			into = &c.truths
		}
		if len(*into) < mostRows {
			*into = append(*into, p)
		}
	}
	return n, nil
}

func (c *worldBuilder) labellingOf(marks []model.Mark) int {
	c.key = c.key[:0]
	for _, m := range marks {
		c.key = binary.AppendUvarint(append(c.key, byte(m.Kind)), uint64(m.Level))
	}
	place, ok := c.byMarks[string(c.key)]
	if !ok {
		place = len(c.labellings)
		c.byMarks[string(c.key)], c.labellings = place, append(c.labellings, c.newLabelling(marks))
	}
	return place
}

func (c *worldBuilder) newLabelling(marks []model.Mark) labelling {
	lattice := c.db.Lattice
	states := make([]byte, len(c.labels))
	for i, at := range c.labels {
		switch {
		case lattice.Stands(marks, at):
			states[i] = stateTrue
		case slices.ContainsFunc(marks, func(m model.Mark) bool { return m.IsCopy() && lattice.Leq(m.Level, at) }):
			states[i] = stateCovered
		default:
			states[i] = stateUnseen
		}
	}
	var copies, covers []string
	for _, m := range slices.SortedFunc(slices.Values(marks), func(a, b model.Mark) int { return lattice.Compare(a.Level, b.Level) }) {
		if m.IsCopy() {
			copies = append(copies, lattice.Text(m.Level))
		} else {
			covers = append(covers, lattice.Text(m.Level))
		}
	}
	stored := strings.Join(copies, ", ")
	if len(covers) > 0 {
		stored += " · covered at " + strings.Join(slices.Compact(covers), ", ")
	}
	return labelling{States: string(states), Stored: text(stored)}
}

// compare orders facts by relation and value, which puts a lie beside the truth that it hides.
func (c *worldBuilder) compare(a, b storedFact) int {
	order := cmp.Compare(a.table.Relation.Name, b.table.Relation.Name)
	for column := 0; order == 0 && column < len(a.table.Relation.Columns); column++ {
		order = c.db.Values.Compare(a.table.Value(a.row, column), b.table.Value(b.row, column))
	}
	return order
}
