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

// HasTarget reports whether a pointer matches any row.
func (db *Database) HasTarget(pointer Item) bool {
	t := db.Table(pointer.Fact.Relation)
	for row := range t.matching(pointer.Fact.Values) {
		if t.HasCopy(row, pointer.From) {
			return true
		}
	}
	return false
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
	for _, i := range db.pointerPlaces(stored.Fact, stored.Level) {
		change(row, db.pointerMark(i))
	}
}

// PointersTo returns the stored pointers that would match a copy of a fact at a level.
func (db *Database) PointersTo(fact Fact, level Label) (pointers []Item) {
	for _, i := range db.pointerPlaces(fact, level) {
		pointers = append(pointers, db.pointers[i])
	}
	return pointers
}

// A pointerIndex finds the pointers that match a fact, with one look-up for each set of
// columns in which the pointers of its relation have their wildcards.
type pointerIndex struct {
	wildcards map[*Relation][][]bool
	places    map[string][]int // by the pointerKey with no level
}

func (x *pointerIndex) add(pointer Item, place int) {
	if x.places == nil {
		x.wildcards, x.places = map[*Relation][][]bool{}, map[string][]int{}
	}
	relation, wild := pointer.Fact.Relation, make([]bool, len(pointer.Fact.Values))
	for i, v := range pointer.Fact.Values {
		wild[i] = v == Wildcard
	}
	if !slices.ContainsFunc(x.wildcards[relation], func(known []bool) bool { return slices.Equal(known, wild) }) {
		x.wildcards[relation] = append(x.wildcards[relation], wild)
	}
	key := pointerKey(Item{Fact: pointer.Fact, From: pointer.From})
	x.places[key] = append(x.places[key], place)
}

func (db *Database) pointerPlaces(fact Fact, level Label) (places []int) {
	for _, wild := range db.pointerIndex.wildcards[fact.Relation] {
		pattern := Fact{Relation: fact.Relation, Values: slices.Clone(fact.Values)}
		for i := range wild {
			if wild[i] {
				pattern.Values[i] = Wildcard
			}
		}
		places = append(places, db.pointerIndex.places[pointerKey(Item{Fact: pattern, From: level})]...)
	}
	slices.Sort(places)
	return slices.DeleteFunc(places, func(i int) bool { return db.pointers[i].Level == NoLabel })
}
