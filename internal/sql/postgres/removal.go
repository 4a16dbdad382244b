package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A removal is the rows behind a door that a reader can delete, or give another key.
type removal struct {
	door *relation
	gate conjunction // they all pass it
	seen bool        // the reader is sure to see them all
}

func (r removal) equal(other removal) bool {
	return r.door == other.door && r.seen == other.seen && slices.EqualFunc(r.gate, other.gate, sqltext.Tokens.Equal)
}

// removals returns the rows that a reader's own command can aim at. It sees them,
// since the policies for SELECT apply to a WHERE clause.
func (r *relation) removals(reader int, c command) []removal {
	var removals []removal
	for _, g := range r.policyConditions(reader, c, usingClause) {
		removals = append(removals, removal{r, g, true})
	}
	return removals
}

// children returns the rows that refer to those of r by a foreign key.
func (r removal) children(reader int, c *constraint, child, parent *relation) removal {
	g := r.gate.translated(r.door, c.ParentColumns, child, c.Columns)
	return removal{child, g, !child.hides(reader) || g.provesVisible(child, reader) || r.seen && showsWithParent(reader, c, child, parent)}
}

// deletes returns all that a reader can delete: by its own grants, or by ON DELETE
// CASCADE, which needs none and passes the policies.
func (cr *catalogReader) deletes(reader int) []removal {
	var found []removal
	for _, r := range cr.relations {
		if r.rights[reader].Delete {
			found = append(found, r.removals(reader, forDelete)...)
		}
	}
	cascades := map[*relation][]*constraint{}
	for _, c := range cr.foreignKeys {
		for _, path := range cr.byID[c.Parent].accessPaths() {
			if c.Cascades {
				cascades[path] = append(cascades[path], c)
			}
		}
	}
	// This ends on a cycle too, since a cascade only drops conditions and renames their columns.
	for i := 0; i < len(found); i++ {
		for _, c := range cascades[found[i].door] {
			if next := found[i].children(reader, c, cr.byID[c.Relation], cr.byID[c.Parent]); !slices.ContainsFunc(found, next.equal) {
				found = append(found, next)
			}
		}
	}
	return found
}

// showsWithParent reports whether the reader sees each child of a parent that it sees.
func showsWithParent(reader int, c *constraint, child, parent *relation) bool {
	return child.rights[reader].reads() && slices.ContainsFunc(child.policyConditions(reader, forSelect, usingClause), func(g conjunction) bool {
		if len(g) != 1 {
			return false
		}
		l, ok := parseLookup(g[0])
		_, alone := l.follows(c, child, parent)
		return ok && alone
	})
}
