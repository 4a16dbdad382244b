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

// A placed is a stored fact, with the fate of its marks.
type placed struct {
	table *model.Table
	row   model.Row
	fate  int
}

// A census sorts the facts of a database by fate.
type census struct {
	db      *model.Database
	labels  []model.Label
	fates   []fate
	byMarks map[string]int
	key     []byte
	// lies are the first facts that are not true for the page's reader, and truths the first others.
	lies, truths []placed
}

// newWorld says of each fact where it is true. Where facts are too many, the lies stay.
func newWorld(ctx context.Context, db *model.Database, labels []model.Label) (world, error) {
	c := census{db: db, labels: labels, byMarks: map[string]int{}}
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
	w := world{Fates: c.fates}
	for _, p := range listed {
		w.Facts, w.FateOf = append(w.Facts, text(db.Values.ShowFact(p.table.Fact(p.row)))), append(w.FateOf, p.fate)
	}
	if total == 0 {
		w.Note = "No fact is stored."
	} else if total > len(listed) {
		w.Note = "The list holds " + report.Count(len(listed), "fact") + " of " + report.Count(total, "fact") + ", lies before others. The counts are whole."
	}
	return w, ctx.Err()
}

// count takes in the facts of a table that have a copy, and returns their number.
func (c *census) count(ctx context.Context, t *model.Table) (int, error) {
	var marks []model.Mark
	n := 0
	for row := range model.Row(t.Len()) {
		if row%4096 == 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if marks = t.Marks(marks[:0], row); !slices.ContainsFunc(marks, model.Mark.IsCopy) {
			continue
		}
		n++
		p := placed{t, row, c.fateOf(marks)}
		c.fates[p.fate].Count++
		into := &c.lies
		if c.fates[p.fate].States[len(c.labels)-1] == stateTrue {
			into = &c.truths
		}
		if len(*into) < mostRows {
			*into = append(*into, p)
		}
	}
	return n, nil
}

func (c *census) fateOf(marks []model.Mark) int {
	c.key = c.key[:0]
	for _, m := range marks {
		c.key = binary.AppendUvarint(append(c.key, byte(m.Kind)), uint64(m.Level))
	}
	place, ok := c.byMarks[string(c.key)]
	if !ok {
		place = len(c.fates)
		c.byMarks[string(c.key)], c.fates = place, append(c.fates, c.newFate(marks))
	}
	return place
}

func (c *census) newFate(marks []model.Mark) fate {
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
	return fate{States: string(states), Stored: text(stored)}
}

// compare orders facts by relation and value, which puts a lie beside the truth that it hides.
func (c *census) compare(a, b placed) int {
	order := cmp.Compare(a.table.Relation.Name, b.table.Relation.Name)
	for column := 0; order == 0 && column < len(a.table.Relation.Columns); column++ {
		order = c.db.Values.Compare(a.table.Value(a.row, column), b.table.Value(b.row, column))
	}
	return order
}
