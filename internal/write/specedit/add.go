package specedit

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A relationKey stands for the items of one kind and relation, in one section and level.
type relationKey struct {
	sectionLevel
	kind     model.ItemKind
	relation *model.Relation
}

func relationKeyOf(item model.Item) relationKey {
	return relationKey{sectionLevelOf(item), item.Kind, item.Fact.Relation}
}

// placements lists the existing statements and groups that new items can replace or follow.
type placements struct {
	stated         map[int][]statement // the statements to replace, by place in Put
	lastOfRelation map[relationKey]statement
	lastMain       map[sectionLevel]*group // the last group in the main spec
}

func (e *editor) placements() placements {
	s := placements{map[int][]statement{}, map[relationKey]statement{}, map[sectionLevel]*group{}}
	for i, d := range e.docs {
		for _, g := range e.groups(d) {
			if !e.touched[g.sectionLevel] {
				continue
			}
			if i == 0 {
				s.lastMain[g.sectionLevel] = g
			}
			for st := range e.statements(g) {
				id := identityOf(st.item)
				if place, ok := e.successors[id]; ok {
					s.stated[place] = append(s.stated[place], st)
				} else if place, ok := e.put[id]; ok {
					s.stated[place] = append(s.stated[place], st)
				}
				k := relationKeyOf(st.item)
				if last, seen := s.lastOfRelation[k]; (!seen || last.group.doc == d) && (i == 0 || g.section == factsSection) {
					s.lastOfRelation[k] = st
				}
			}
		}
	}
	return s
}

// An insertionPoint is the place after a statement or, with at -1, at the end of a group.
type insertionPoint struct {
	group   *group
	at, end int
}

// add states the items to put. A fact that is updated keeps its line.
func (e *editor) add() {
	if len(e.changes.Put) == 0 {
		return
	}
	s := e.placements()
	var points []insertionPoint
	beside, ungrouped := map[insertionPoint][]model.Item{}, map[sectionLevel][]model.Item{}
	for i, item := range e.changes.Put {
		if e.put[identityOf(item)] != i {
			continue // Put lists it again later
		}
		olds := s.stated[i]
		for _, old := range olds {
			e.restate(old, item)
		}
		if olds != nil {
			continue
		}
		p := insertionPoint{s.lastMain[sectionLevelOf(item)], -1, 0}
		if st, ok := s.lastOfRelation[relationKeyOf(item)]; ok {
			p = insertionPoint{st.group, st.at, st.end}
		}
		if p.group == nil {
			ungrouped[sectionLevelOf(item)] = append(ungrouped[sectionLevelOf(item)], item)
			continue
		}
		if beside[p] == nil {
			points = append(points, p)
		}
		beside[p] = append(beside[p], item)
	}
	e.insertAt(points, beside)
	e.addGroups(ungrouped)
}

// insertAt inserts the items at each point. Points that are the same place in the text
// are merged first, since a list in brackets takes only one comma there.
func (e *editor) insertAt(points []insertionPoint, beside map[insertionPoint][]model.Item) {
	var places []insertionPoint
	items := map[insertionPoint][]model.Item{}
	for _, p := range points {
		place := p
		if n := resolved(p.group.value); p.at < 0 && isLiteral(n) {
			place.at, place.end = 0, p.group.doc.end(n)
		} else if p.at < 0 {
			place.at = size(n) - 1
		}
		if items[place] == nil {
			places = append(places, place)
		}
		items[place] = append(items[place], beside[p]...)
	}
	for _, p := range places {
		v := e.valueOf(p.group.doc, items[p])
		switch {
		case !e.prepareFor(p.group, v.entries):
		case isLiteral(p.group.value):
			p.group.doc.addLines(p.group.slot, p.end, v.entries)
		default:
			p.group.doc.add(p.group.slot, p.at, v)
		}
	}
}

// prepareFor reports whether some entries can be written into a group as it stands. If not, it
// records the change that must be made first.
func (e *editor) prepareFor(g *group, entries []entry) bool {
	if !g.unshare() {
		return false
	}
	needsList := func(en entry) bool { return !en.fitsLiteral() || g.doc.style.lacks(en.text) }
	if isLiteral(g.value) && (g.section == constraintsSection || slices.ContainsFunc(entries, needsList)) {
		g.doc.prerequisites[g.value] = func() { g.doc.blockToList(g.slot) }
		return false
	}
	return true
}

// restate writes an item in the place of a statement.
func (e *editor) restate(old statement, item model.Item) {
	d, en := old.group.doc, e.entryOf(old.group.doc, item)
	if !e.prepareFor(old.group, []entry{en}) {
		return
	}
	if isLiteral(old.group.value) {
		d.replace(old.start, d.factEnd(old.start, old.end), en.text)
		return
	}
	n := child(old.group.value, old.at)[width(old.group.value)-1]
	switch {
	case !d.unshareAll(n):
	case item.Kind == model.ConstraintCopy:
		d.rewrite(n, d.style.text(item.Constraint.Text, inFlow(old.group.value), n))
	default:
		d.rewriteEntry(n, en, inFlow(old.group.value))
	}
}

// addGroups adds the levels and sections that the main spec lacks.
func (e *editor) addGroups(items map[sectionLevel][]model.Item) {
	main := e.docs[0]
	keys := slices.SortedFunc(maps.Keys(items), func(a, b sectionLevel) int { return e.db.Lattice.Compare(a.level, b.level) })
	var additions []member
	for _, name := range sections {
		var levels value
		for _, s := range keys {
			if s.section == name {
				levels.members = append(levels.members, member{e.db.Lattice.Text(s.level), e.valueOf(main, items[s])})
			}
		}
		if levels.members != nil {
			additions = append(additions, member{string(name), levels})
		}
	}
	main.extend(additions)
}

// valueOf describes some items of one section and level.
func (e *editor) valueOf(d *document, items []model.Item) value {
	var v value
	for _, item := range items {
		if item.Kind == model.ConstraintCopy {
			v.members = append(v.members, member{item.Constraint.Name, value{text: item.Constraint.Text}})
		} else {
			v.entries = append(v.entries, e.entryOf(d, item))
		}
	}
	return v
}

// entryOf describes an item, with escapes for the values that a file's encoding lacks.
func (e *editor) entryOf(d *document, item model.Item) entry {
	en := entryOf(e.db, item)
	if d.style.lacks(en.text) {
		en.text = factText(e.db.Values, item.Fact, func(shown string) bool { return !literal(shown) || d.style.lacks(shown) })
	}
	return en
}
