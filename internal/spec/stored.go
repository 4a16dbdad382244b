package spec

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// stored yields the sound entries of one section of all documents.
func (l *loader) stored(section Section) iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for _, mapping := range l.sections(string(section)) {
			for e := range l.entries(section, mapping) {
				if !yield(e) {
					return
				}
			}
		}
	}
}

func (l *loader) readConstraints() {
	type place struct {
		level model.Label
		name  string
	}
	declared := map[place]Entry{}
	for e := range l.stored(Constraints) {
		at := place{e.Item.Level, e.Item.Name}
		if first, again := declared[at]; again {
			redeclared(first, *e)
		} else {
			declared[at] = *e
			l.db.Add(e.Item)
		}
	}
}

// readFacts gathers the facts in batches that grow up to a fixed size, so that
// none is copied again and again.
func (l *loader) readFacts() {
	const batchRows = 1 << 15
	var batches []*model.Batch
	open := make([]*model.Batch, len(l.db.Relations))
	for e := range l.stored(Facts) {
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
		l.db.AddBatches(batches...)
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
	for e := range l.stored(Covers) {
		l.db.Add(e.Item)
	}
}

// redeclared refuses a second formula for one name at one level. Within one
// mapping, that is already known as a key given twice.
func redeclared(first, again Entry) {
	if !first.Item.Same(again.Item) && (first.Name.File != again.Name.File || first.Label.Value != again.Label.Value) {
		twoMeanings("constraint", name{again.Item.Name, again.Name}, first.Name)
	}
}
