package model

import (
	"iter"
	"slices"
)

// A Database holds copies, covers and pointers, each at a level. Many goroutines
// may read it while none writes.
type Database struct {
	*Schema
	Policy  Policy
	Guesses []Guess

	files  []string
	tables []*Table
	rules  []Item            // the copies and covers of constraints
	named  map[string][]Item // the same, by name
	// A removed pointer keeps its place, at NoLabel, since marks refer to places.
	pointers     []Item
	pointerAt    map[string]int // the place of each that is stored
	pointerIndex pointerIndex
	cut          map[*Relation][]Fact // see CutRows
	// cutCopies holds the rows of a view that have a hidden copy too. Each is a blank once its visible copies go.
	cutCopies map[Ref]bool
}

// NewDatabase returns an empty database. The schema's relations must not change
// afterwards.
func NewDatabase(schema *Schema) *Database {
	db := &Database{Schema: schema, named: map[string][]Item{}, pointerAt: map[string]int{}}
	for _, r := range schema.Relations {
		db.tables = append(db.tables, newTable(r, schema.Values))
	}
	return db
}

// AddFile returns the number by which origins name a file. The first is 1.
func (db *Database) AddFile(name string) FileID {
	if !slices.Contains(db.files, name) {
		db.files = append(slices.Clip(db.files), name)
	}
	return FileID(slices.Index(db.files, name) + 1)
}

// FirstFile returns the first file that was added, or 0.
func (db *Database) FirstFile() FileID { return FileID(min(1, len(db.files))) }

// FileName returns the name of a file, or "" for no file.
func (db *Database) FileName(id FileID) string {
	if id == 0 {
		return ""
	}
	return db.files[id-1]
}

// Table returns the facts of a relation.
func (db *Database) Table(r *Relation) *Table { return db.tables[r.Number] }

// Rules returns the copies and covers of constraints. The caller must not change them.
func (db *Database) Rules() []Item { return db.rules }

// RulesNamed returns those of the Rules that have a name.
func (db *Database) RulesNamed(name string) []Item { return db.named[name] }

// Add stores an item, and reports whether that changed anything. A cover follows
// once either it or the item does.
func (db *Database) Add(item Item) bool {
	switch item.Kind {
	case FactCopy, FactCover:
		t := db.Table(item.Fact.Relation)
		row := t.place(item.Fact.Values)
		changed := t.mark(row, Mark{Level: item.Level, Origin: item.Origin, Kind: item.Kind, Follow: item.Follow})
		if changed && item.Kind == FactCopy {
			db.repoint(item, row, t.mark)
		}
		return changed
	case Pointer:
		key := pointerKey(item)
		if _, stored := db.pointerAt[key]; stored {
			return false
		}
		db.pointerAt[key], db.pointers = len(db.pointers), append(db.pointers, item)
		db.pointerIndex.add(item, len(db.pointers)-1)
		db.point(len(db.pointers)-1, db.Table(item.Fact.Relation).mark)
	default:
		item.Name = item.ruleName()
		if slices.ContainsFunc(db.named[item.Name], item.Same) {
			return false
		}
		db.rules, db.named[item.Name] = append(db.rules, item), append(db.named[item.Name], item)
	}
	return true
}

// Remove erases an item, and reports whether it was stored.
func (db *Database) Remove(item Item) bool {
	switch item.Kind {
	case FactCopy, FactCover:
		t := db.Table(item.Fact.Relation)
		row := t.Find(item.Fact.Values)
		removed := row != NoRow && t.unmark(row, Mark{Level: item.Level, Kind: item.Kind})
		if removed && item.Kind == FactCopy {
			db.repoint(item, row, t.unmark)
		}
		return removed
	case Pointer:
		i, stored := db.pointerAt[pointerKey(item)]
		if stored {
			db.point(i, db.Table(item.Fact.Relation).unmark)
			db.pointers[i].Level = NoLabel
			delete(db.pointerAt, pointerKey(item))
		}
		return stored
	default:
		before := len(db.rules)
		db.rules = slices.DeleteFunc(slices.Clone(db.rules), item.Same)
		db.named[item.ruleName()] = slices.DeleteFunc(db.named[item.ruleName()], item.Same)
		return len(db.rules) < before
	}
}

// Apply makes an edit, and reports whether that changed anything.
func (db *Database) Apply(e Edit) bool {
	if e.Remove {
		return db.Remove(e.Item)
	}
	return db.Add(e.Item)
}

// Lookup returns the stored item that is the Same as item, with its origin.
func (db *Database) Lookup(item Item) (Item, bool) {
	switch item.Kind {
	case FactCopy, FactCover:
		t := db.Table(item.Fact.Relation)
		row := t.Find(item.Fact.Values)
		if row == NoRow {
			break
		}
		for _, m := range t.Marks(make([]Mark, 0, 4), row) {
			if m.Kind == item.Kind && m.Level == item.Level {
				return db.ItemOf(t.Fact(row), m), true
			}
		}
	case Pointer:
		if i, stored := db.pointerAt[pointerKey(item)]; stored {
			return db.pointers[i], true
		}
	default:
		namesakes := db.named[item.ruleName()]
		if i := slices.IndexFunc(namesakes, item.Same); i >= 0 {
			return namesakes[i], true
		}
	}
	return Item{}, false
}

// ItemOf returns the item behind a mark of a fact.
func (db *Database) ItemOf(fact Fact, m Mark) Item {
	if m.Kind == Pointer {
		return db.pointers[m.pointer]
	}
	return Item{Kind: m.Kind, Level: m.Level, Fact: fact, Follow: m.Follow, Origin: m.Origin}
}

// ItemsOn returns the copies and covers of a row, and the pointers that match it.
func (db *Database) ItemsOn(t *Table, row Row) []Item {
	var items []Item
	fact := t.Fact(row)
	for _, m := range t.Marks(make([]Mark, 0, 4), row) {
		items = append(items, db.ItemOf(fact, m))
	}
	return items
}

// Items yields all that is stored: constraints, then facts by relation and row,
// then pointers.
func (db *Database) Items() iter.Seq[Item] {
	return func(yield func(Item) bool) {
		for _, item := range db.rules {
			if !yield(item) {
				return
			}
		}
		var marks []Mark
		for _, t := range db.tables {
			for row := range Row(t.Len()) {
				fact := t.Fact(row)
				marks = t.Marks(marks[:0], row)
				for _, m := range marks {
					if m.Kind != Pointer && !yield(db.ItemOf(fact, m)) {
						return
					}
				}
			}
		}
		db.Pointers()(yield)
	}
}
