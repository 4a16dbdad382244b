package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sqldb/sqltext"
)

// Keys and foreign keys see through policies. A reader can probe one when it may
// make a write whose fate a hidden row decides. Where the policies' wording does
// not prove that it cannot, it is taken that it can.

func (v *survey) findProbers() {
	for _, ix := range v.keys {
		r := v.byID[ix.Relation]
		for reader := range v.readers {
			if v.probesKey(reader, r, ix) {
				ix.key.Probers = append(ix.key.Probers, reader)
			}
		}
		if len(ix.key.Probers) > 0 && ix.generated {
			ix.key.Probers = nil
			v.Remark("key %s is generated, so it is not marked enforced; grants on its other columns alone would keep roles from trying values", ix.Name)
		}
	}
	for _, c := range v.links {
		child, parent := v.byID[c.Relation], v.byID[c.Parent]
		for reader := range v.readers {
			if v.probesParents(reader, c, child, parent) || v.probesChildren(reader, c, child, parent) {
				c.reference.Probers = append(c.reference.Probers, reader)
			}
		}
	}
}

func (v *survey) anyGenerated(r *relation, columns []string) bool {
	return slices.ContainsFunc(columns, func(name string) bool { return v.generates(r.root().attribute(name)) })
}

// doors returns the relations through which rows of r are written.
func (r *relation) doors() []*relation {
	doors := append([]*relation{r}, r.ancestors()...)
	for _, partition := range r.root().partitions {
		if slices.Contains(partition.ancestors(), r) {
			doors = append(doors, partition)
		}
	}
	return doors
}

func overlap(a, b []string) bool {
	return slices.ContainsFunc(a, func(name string) bool { return slices.Contains(b, name) })
}

// writes reports whether the reader may put values of its choice in some of the
// columns, past a gate that is not safe.
func (r *relation) writes(reader int, columns []string, safe func(door *relation, g gate) bool) bool {
	return slices.ContainsFunc(r.doors(), func(door *relation) bool {
		granted := door.rights[reader]
		var gates []gate
		if overlap(granted.Insert, columns) && door.root() == r.root() { // an insert never reaches a table that inherits
			gates = door.gates(reader, forInsert, newRow)
		}
		if overlap(granted.Update, columns) && len(door.gates(reader, forUpdate, oldRow)) > 0 {
			gates = append(gates, door.gates(reader, forUpdate, newRow)...)
		}
		return slices.ContainsFunc(gates, func(g gate) bool {
			free := slices.ContainsFunc(columns, func(name string) bool { return !g.pins(door, name) })
			return free && !safe(door, g)
		})
	})
}

func (r *relation) hides(reader int) bool { return r.root().rights[reader].hidden }

// probesKey reports whether a refused write can tell of a hidden row. It cannot
// where the key holds the tenant: any row that clashes is one that the reader sees.
func (v *survey) probesKey(reader int, r *relation, ix *uniqueIndex) bool {
	var plain []string // rows that clash agree in these
	for _, part := range ix.Parts {
		if part.Name != "" {
			plain = append(plain, part.Name)
		}
	}
	var indexed gate
	if ix.Predicate != "" {
		indexed = conjuncts(sqltext.Lex(sqltext.Postgres, ix.Predicate))
	}
	return r.hides(reader) && r.writes(reader, ix.inputs, func(door *relation, g gate) bool {
		return append(g.on(door, plain), indexed...).shows(door, reader)
	})
}

// probesParents reports whether a write that succeeds can tell of a hidden parent.
// A default does not save it: a value that must match a parent's is always the writer's.
func (v *survey) probesParents(reader int, c *constraint, child, parent *relation) bool {
	if !parent.hides(reader) {
		return false
	}
	return child.writes(reader, child.inputs(c.Columns), func(door *relation, g gate) bool {
		return g.carried(door, c.Columns, parent, c.ParentColumns).shows(parent, reader) ||
			slices.ContainsFunc(g, func(condition sqltext.Tokens) bool {
				l, ok := parseLookup(condition)
				finds, _ := l.follows(c, door, parent)
				return ok && finds
			})
	})
}

// probesChildren reports whether a refused delete or update can tell of a hidden child.
func (v *survey) probesChildren(reader int, c *constraint, child, parent *relation) bool {
	if !child.hides(reader) || showsWithParent(reader, c, child, parent) {
		return false
	}
	return slices.ContainsFunc(parent.doors(), func(door *relation) bool {
		granted := door.rights[reader]
		var gates []gate
		if c.StopsDelete {
			gates = v.deletes(reader, door, map[*relation]bool{})
		}
		if overlap(granted.Update, c.ParentColumns) && c.StopsUpdate && !v.anyGenerated(parent, c.ParentColumns) {
			gates = append(gates, door.gates(reader, forUpdate, oldRow)...)
		}
		return slices.ContainsFunc(gates, func(g gate) bool {
			return !g.carried(door, c.ParentColumns, child, c.Columns).shows(child, reader)
		})
	})
}

// deletes returns the gates past which the reader deletes rows of r: by its own grant,
// or by ON DELETE CASCADE, which needs none. Each table's own links are followed once.
func (v *survey) deletes(reader int, r *relation, reached map[*relation]bool) []gate {
	var gates []gate
	if r.rights[reader].Delete {
		gates = r.gates(reader, forDelete, oldRow)
	}
	if reached[r] {
		return gates
	}
	reached[r] = true
	for _, c := range v.links {
		if c.Cascades && c.Relation == r.ID {
			parent := v.byID[c.Parent]
			for _, g := range v.deletes(reader, parent, reached) {
				gates = append(gates, g.carried(parent, c.ParentColumns, r, c.Columns))
			}
		}
	}
	return gates
}

// showsWithParent reports whether the reader sees each child of a parent that it sees.
func showsWithParent(reader int, c *constraint, child, parent *relation) bool {
	return len(child.rights[reader].Select) > 0 && slices.ContainsFunc(child.gates(reader, forSelect, oldRow), func(g gate) bool {
		if len(g) != 1 {
			return false
		}
		l, ok := parseLookup(g[0])
		_, alone := l.follows(c, child, parent)
		return ok && alone
	})
}
