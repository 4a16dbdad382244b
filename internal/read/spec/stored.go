package spec

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

func (l *loader) readConstraints() {
	type place struct {
		level model.Label
		name  string
	}
	declared := map[place]entry{}
	for e := range l.stored("constraints", l.reader.constraints) {
		at := place{e.Item.Level, e.Item.Name}
		if first, again := declared[at]; again {
			redeclared(first, *e)
		} else {
			declared[at] = *e
			l.reader.db.Add(e.Item)
		}
	}
}

// readFacts gathers the facts in batches that grow up to a fixed size, so that
// growing one never copies many rows.
func (l *loader) readFacts() {
	const batchRows = 1 << 15
	var batches []*model.Batch
	open := make([]*model.Batch, len(l.reader.db.Relations))
	for e := range l.stored("facts", l.reader.facts) {
		r := e.Item.Fact.Relation
		if b := open[r.Number]; b == nil || len(b.Levels) == batchRows {
			open[r.Number] = model.NewBatch(r, 0)
			if b != nil {
				reserve(open[r.Number], batchRows)
			}
			batches = append(batches, open[r.Number])
		}
		open[r.Number].Append(e.Item.Fact.Values, e.Item.Level, e.Item.Origin)
	}
	if l.err() == nil {
		l.reader.db.AddBatches(batches...)
	}
}

func reserve(b *model.Batch, rows int) {
	b.Levels, b.Origins = slices.Grow(b.Levels, rows), slices.Grow(b.Origins, rows)
	for i, column := range b.Columns {
		b.Columns[i] = slices.Grow(column, rows)
	}
}

// readCovers comes after the facts, so that a pointer looks for them once.
func (l *loader) readCovers() {
	for e := range l.stored("covers", l.reader.covers) {
		l.reader.db.Add(e.Item)
	}
}

// redeclared refuses a second formula for one name at one level. Within one
// mapping, that is already known as a key given twice.
func redeclared(first, again entry) {
	if !first.Item.Same(again.Item) && (first.Name.File != again.Name.File || first.Label.Value != again.Label.Value) {
		reportConflict("constraint", name{again.Item.Name, again.Name}, first.Name)
	}
}
