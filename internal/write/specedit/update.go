package specedit

import "github.com/coverstory/coverstory/internal/model"

// findSuccessors follows each fact through its updates. It returns the place in Put of what the
// fact has become, and does the same for a cover that has gone from the old fact to the new.
func (e *editor) findSuccessors() map[identity]int {
	origins, removed := map[identity]identity{}, map[identity]bool{}
	for _, edit := range e.changes.Drop {
		id := identityOf(edit.Item)
		origin, known := origins[id]
		if !known && !removed[id] {
			origin, known = id, true
		}
		delete(origins, id)
		removed[id] = true
		if next := edit.Becomes; known && next != nil && next.Level == edit.Item.Level {
			origins[identityOf(*next)] = origin
		}
	}
	successors, oldValues := map[identity]int{}, map[identity]string{}
	for id, origin := range origins {
		if place, ok := e.put[id]; ok {
			successors[origin] = place
			// Where updates at two levels lead to one fact, a cover follows the same one on every run.
			oldValues[id.fact()] = max(oldValues[id.fact()], origin.what)
		}
	}
	for id, place := range e.put {
		if old, updated := oldValues[id.fact()]; updated && id.kind == model.FactCover {
			id.what = old
			if other, taken := successors[id]; e.drop[id] && (!taken || place < other) {
				successors[id] = place
			}
		}
	}
	return successors
}

// fact returns the part of an identity that all items on one fact share.
func (id identity) fact() identity { return identity{relation: id.relation, what: id.what} }

// superseded returns the items that were removed and then came back as an update of
// another. They take that one's lines, so their own must go first.
func (e *editor) superseded() map[identity]bool {
	gone := map[identity]bool{}
	for _, edit := range e.changes.Drop {
		gone[identityOf(edit.Item)] = true
	}
	superseded := map[identity]bool{}
	for _, place := range e.successors {
		id := identityOf(e.changes.Put[place])
		if _, updated := e.successors[id]; gone[id] && !updated {
			superseded[id] = true
		}
	}
	return superseded
}
