package postgres

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// Keys and foreign keys see through policies. A reader can probe one when it may
// make a write whose fate a hidden row decides. Every write counts as a probe,
// unless the catalog proves it harmless.

func (cr *catalogReader) findProbers() {
	for reader := range cr.source.readers {
		writes := cr.writesOf(reader)
		for _, ix := range cr.keys {
			if ix.table.hides(reader) && (ix.probedByWrite(reader, writes) || ix.probedByReference(reader)) {
				ix.key.Probers = append(ix.key.Probers, reader)
			}
		}
		for _, c := range cr.foreignKeys {
			if c.probesParents(reader, writes) || c.probesChildren(reader, writes) {
				c.reference.Probers = append(c.reference.Probers, reader)
			}
		}
		cr.noteWritesToHiddenRows(reader)
	}
	cr.exemptSurrogateKeys()
}

func (r *relation) hides(reader int) bool { return r.root().rights[reader].hidden }

// probedByWrite reports whether a refused write can tell of a hidden row. It cannot
// where the key holds the tenant: any row that clashes is one that the reader sees.
func (ix *uniqueIndex) probedByWrite(reader int, writes writeSet) bool {
	var indexed conjunction
	if ix.Predicate != "" {
		indexed = conjuncts(sqltext.Lex(sqltext.Postgres, ix.Predicate))
	}
	return writes.any(ix.table, func(w write) bool {
		return ix.canRefuse(w) && !append(w.after.on(w.path, ix.exact), indexed...).provesVisible(w.path, reader)
	})
}

// canRefuse reports whether a write may give a row the key of another.
func (ix *uniqueIndex) canRefuse(w write) bool {
	switch {
	case w.command == forInsert:
		// A column that the writer cannot supply may be null, or new each time.
		return !slices.ContainsFunc(ix.plain, func(name string) bool {
			a := w.path.attribute(name)
			return !w.mayFill(name) && !ix.NullsEqual || !slices.Contains(w.columns, name) && a.generator != noGenerator
		})
	case !sets.Overlap(w.columns, ix.plain) && !sets.Overlap(w.columns, ix.indirect):
		return false
	case ix.NullsEqual:
		return true
	case w.nulls:
		return !sets.Overlap(w.columns, ix.plain)
	case w.cascade != nil:
		// The parent's new key is unique, so no other row refers to it yet.
		return !w.cascade.Valid || !sets.Subset(w.cascade.Columns, ix.exact) || sets.Overlap(w.columns, ix.indirect)
	default:
		return true
	}
}

// mayFill reports whether an insert can leave a column other than null.
func (w write) mayFill(column string) bool {
	return slices.Contains(w.columns, column) || w.path.attribute(column).hasDefault
}

// probedByReference reports whether the reader can give a table of its own a foreign
// key to the index, and then try values there.
func (ix *uniqueIndex) probedByReference(reader int) bool {
	return ix.table.isTable() && ix.Predicate == "" && len(ix.plain) == len(ix.Parts) &&
		slices.ContainsFunc(ix.table.accessPaths(), func(path *relation) bool {
			granted := path.rights[reader]
			return path.root() == ix.table.root() && granted.Creates && sets.Subset(ix.plain, granted.References)
		})
}

// probesParents reports whether a write that succeeds can tell of a hidden parent.
func (c *constraint) probesParents(reader int, writes writeSet) bool {
	return c.parent.hides(reader) && writes.any(c.child, func(w write) bool {
		looksUpParent := func(condition sqltext.Tokens) bool {
			l, ok := parseLookup(condition)
			finds, _ := l.follows(c, w.path, c.parent)
			return ok && finds
		}
		return c.checks(w) && !slices.ContainsFunc(w.after, looksUpParent) &&
			!w.after.translated(w.path, c.Columns, c.parent, c.ParentColumns).provesVisible(c.parent, reader)
	})
}

// checks reports whether a write to the child makes the database look for a parent.
func (c *constraint) checks(w write) bool {
	if w.command == forInsert {
		return !slices.ContainsFunc(c.Columns, func(name string) bool { return !w.mayFill(name) })
	}
	return w.cascade != c && sets.Overlap(w.columns, c.child.inputs(c.Columns)) && (!w.nulls || !sets.Overlap(w.columns, c.Columns))
}

// probesChildren reports whether a refused delete or update can tell of a hidden child.
func (c *constraint) probesChildren(reader int, writes writeSet) bool {
	return c.child.hides(reader) && writes.any(c.parent, func(w write) bool {
		next, taken := c.effect(w, reader)
		return taken != unaffected && !next.seen && (taken.refuses() || taken == setDefault || c.canFail(next))
	})
}

// canFail reports whether another rule can refuse what CASCADE or SET NULL does to a child.
func (c *constraint) canFail(w write) bool {
	if w.command == forDelete {
		return false
	}
	return slices.ContainsFunc(c.child.accessPaths(), func(r *relation) bool {
		refusesValue := func(a *attribute) bool {
			if !slices.Contains(w.columns, a.Name) {
				return false
			}
			if w.nulls {
				return a.RefusesNull || a.inDomain
			}
			theirs := c.parent.attribute(c.ParentColumns[slices.Index(c.Columns, a.Name)])
			return a.Type != theirs.Type || a.Modifier != theirs.Modifier || a.RefusesNull && !theirs.NotNull
		}
		sharesColumn := func(other *constraint) bool {
			return other != c && (other.checks(w) || other.MatchFull && sets.Overlap(w.columns, other.Columns))
		}
		return sets.Overlap(w.columns, r.constrained) || slices.ContainsFunc(r.attributes, refusesValue) ||
			slices.ContainsFunc(r.foreignKeys, sharesColumn) || slices.ContainsFunc(r.keys, func(ix *uniqueIndex) bool { return ix.canRefuse(w) })
	})
}

// noteWritesToHiddenRows tells where the count of an UPDATE or DELETE may include hidden rows.
func (cr *catalogReader) noteWritesToHiddenRows(reader int) {
	for _, r := range cr.read {
		reachesHidden := func(path *relation) bool {
			var targets []conjunction
			if len(path.rights[reader].Update) > 0 {
				targets = path.policyConditions(reader, forUpdate, usingClause)
			}
			if path.rights[reader].Delete {
				targets = append(targets, path.policyConditions(reader, forDelete, usingClause)...)
			}
			return slices.ContainsFunc(targets, func(g conjunction) bool { return !g.provesVisible(path, reader) })
		}
		if r.isTable() && r.hides(reader) && slices.ContainsFunc(r.accessPaths(), reachesHidden) {
			cr.catalog.Gap("role %s may be able to count rows of %s that it does not see, by an UPDATE or DELETE with no WHERE: no policy keeps those to the rows that it may select",
				cr.source.readers[reader].Role, r.name())
		}
	}
}

// exemptSurrogateKeys takes the probes off the keys that consist of one generated
// column. Grants on a whole table would put one on nearly every table, and bury the
// keys that hold data. A column that is granted by name is meant to be written, so
// its probe stands.
func (cr *catalogReader) exemptSurrogateKeys() {
	var numbered []string
	for _, ix := range cr.keys {
		if len(ix.key.Probers) == 0 || len(ix.Parts) != 1 || len(ix.plain) != 1 {
			continue
		}
		a := ix.table.root().attribute(ix.plain[0])
		grantedByName := slices.ContainsFunc(ix.key.Probers, func(reader int) bool {
			return slices.ContainsFunc(ix.table.accessPaths(), func(path *relation) bool { return slices.Contains(path.rights[reader].ByName, a.Name) })
		})
		switch {
		case grantedByName:
		case a.generator == sequence:
			ix.key.Probers, numbered = nil, append(numbered, ix.Name)
		case a.generator == randomUUID:
			ix.key.Probers = nil
			cr.catalog.Remark("key %s is a random UUID, which cannot be guessed, so it is not marked enforced", ix.Name)
		}
	}
	const mostNamed = 5
	if len(numbered) > mostNamed {
		numbered = append(numbered[:mostNamed], "and "+strconv.Itoa(len(numbered)-mostNamed)+" more")
	}
	if numbered != nil {
		cr.catalog.Gap("a role can find which numbers hidden rows have, by writing its own into a key that the database numbers (%s): grant INSERT and UPDATE on the other columns only",
			strings.Join(numbered, ", "))
	}
}
