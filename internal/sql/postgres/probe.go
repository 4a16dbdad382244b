package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// Keys and foreign keys see through policies. A reader can probe one when it may
// make a write whose fate a hidden row decides. Where the policies' wording does
// not prove that it cannot, it is taken that it can.

func (cr *catalogReader) findProbers() {
	for _, ix := range cr.keys {
		r := cr.byID[ix.Relation]
		for reader := range cr.source.readers {
			if probesKey(reader, r, ix) {
				ix.key.Probers = append(ix.key.Probers, reader)
			}
		}
		if len(ix.key.Probers) > 0 && ix.generated {
			ix.key.Probers = nil
			cr.catalog.Remark("key %s is generated, so it is not marked enforced; grants on its other columns alone would keep roles from trying values", ix.Name)
		}
	}
	for reader := range cr.source.readers {
		deletes := cr.deletes(reader)
		for _, c := range cr.foreignKeys {
			child, parent := cr.byID[c.Relation], cr.byID[c.Parent]
			if probesParents(reader, c, child, parent) || probesChildren(reader, c, child, parent, deletes) {
				c.reference.Probers = append(c.reference.Probers, reader)
			}
		}
	}
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

// writes reports whether the reader may put values of its choice in some of the
// columns, past a gate that is not safe.
func (r *relation) writes(reader int, columns []string, safe func(path *relation, g conjunction) bool) bool {
	return slices.ContainsFunc(r.accessPaths(), func(path *relation) bool {
		granted := path.rights[reader]
		var alternatives []conjunction
		if overlap(granted.Insert, columns) && path.root() == r.root() { // an insert never reaches a table that inherits
			alternatives = path.policyConditions(reader, forInsert, checkClause)
		}
		if overlap(granted.Update, columns) && len(path.policyConditions(reader, forUpdate, usingClause)) > 0 {
			alternatives = append(alternatives, path.policyConditions(reader, forUpdate, checkClause)...)
		}
		return slices.ContainsFunc(alternatives, func(g conjunction) bool {
			free := slices.ContainsFunc(columns, func(name string) bool { return !g.pins(path, name) })
			return free && !safe(path, g)
		})
	})
}

func (r *relation) hides(reader int) bool { return r.root().rights[reader].hidden }

// probesKey reports whether a refused write can tell of a hidden row. It cannot
// where the key holds the tenant: any row that clashes is one that the reader sees.
func probesKey(reader int, r *relation, ix *uniqueIndex) bool {
	var plain []string // rows that clash agree in these
	for _, part := range ix.Parts {
		if part.Name != "" {
			plain = append(plain, part.Name)
		}
	}
	var indexed conjunction
	if ix.Predicate != "" {
		indexed = conjuncts(sqltext.Lex(sqltext.Postgres, ix.Predicate))
	}
	return r.hides(reader) && r.writes(reader, ix.inputs, func(path *relation, g conjunction) bool {
		return append(g.on(path, plain), indexed...).provesVisible(path, reader)
	})
}

// probesParents reports whether a write that succeeds can tell of a hidden parent.
// A default does not save it: a value that must match a parent's is always the writer's.
func probesParents(reader int, c *constraint, child, parent *relation) bool {
	if !parent.hides(reader) {
		return false
	}
	return child.writes(reader, child.inputs(c.Columns), func(path *relation, g conjunction) bool {
		return g.translated(path, c.Columns, parent, c.ParentColumns).provesVisible(parent, reader) ||
			slices.ContainsFunc(g, func(condition sqltext.Tokens) bool {
				l, ok := parseLookup(condition)
				finds, _ := l.follows(c, path, parent)
				return ok && finds
			})
	})
}

// probesChildren reports whether a refused delete or update can tell of a hidden child.
// A generated key does not save it: the writer picks the row, and any new value will do.
func probesChildren(reader int, c *constraint, child, parent *relation, deletes []removal) bool {
	return child.hides(reader) && slices.ContainsFunc(parent.accessPaths(), func(path *relation) bool {
		var removals []removal
		if c.StopsUpdate && overlap(path.rights[reader].Update, c.ParentColumns) {
			removals = path.removals(reader, forUpdate)
		}
		if c.StopsDelete {
			removals = append(removals, deletes...)
		}
		return slices.ContainsFunc(removals, func(r removal) bool { return r.door == path && !r.children(reader, c, child, parent).seen })
	})
}
