package model

import (
	"fmt"
	"iter"
	"slices"
)

// Pointers yields the stored pointers.
func (db *Database) Pointers() iter.Seq[Item] {
	return func(yield func(Item) bool) {
		for _, p := range db.pointers {
			if p.Level != NoLabel && !yield(p) {
				return
			}
		}
	}
}

// Targets returns the rows that a pointer matches, whether or not it is stored.
func (db *Database) Targets(pointer Item) []Row {
	t := db.Table(pointer.Fact.Relation)
	return slices.DeleteFunc(t.Matching(pointer.Fact.Values), func(row Row) bool { return !t.HasCopy(row, pointer.From) })
}

// Matches reports whether the pattern f fits a fact.
func (f Fact) Matches(fact Fact) bool {
	return f.Relation == fact.Relation &&
		slices.EqualFunc(f.Values, fact.Values, func(a, b Value) bool { return a == Wildcard || a == b })
}

// pointerKey is the same for two pointers exactly when they are.
func pointerKey(p Item) string {
	return fmt.Sprint(p.Fact.Relation.Number, p.Level, p.From, p.Fact.Values)
}

func (db *Database) pointerMark(i int) Mark {
	return Mark{Level: db.pointers[i].Level, Origin: db.pointers[i].Origin, Kind: Pointer, pointer: int32(i)}
}

// point marks or unmarks each target of pointer i.
func (db *Database) point(i int, change func(Row, Mark) bool) {
	for _, row := range db.Targets(db.pointers[i]) {
		change(row, db.pointerMark(i))
	}
}

// repoint marks or unmarks a row for each pointer at a copy of it that came or went.
func (db *Database) repoint(stored Item, row Row, change func(Row, Mark) bool) {
	for i := range db.pointers {
		if p := &db.pointers[i]; p.Level != NoLabel && p.From == stored.Level && p.Fact.Matches(stored.Fact) {
			change(row, db.pointerMark(i))
		}
	}
}
