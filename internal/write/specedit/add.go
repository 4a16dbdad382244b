package specedit

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A kin is the facts of one relation on a shelf.
type kin struct {
	shelf
	kind     model.ItemKind
	relation *model.Relation
}

func kinOf(item model.Item) kin { return kin{shelfOf(item), item.Kind, item.Fact.Relation} }

// A survey says where the items to put can go.
type survey struct {
	stated   map[int][]statement // by place in Put
	lastKin  map[kin]statement
	lastMain map[shelf]*group
}

func (e *editor) survey() survey {
	s := survey{map[int][]statement{}, map[kin]statement{}, map[shelf]*group{}}
	for i, d := range e.docs {
		for _, g := range e.groups(d) {
			if !e.touched[g.shelf] {
				continue
			}
			if i == 0 {
				s.lastMain[g.shelf] = g
			}
			for st := range e.statements(g) {
				id := identityOf(st.item)
				if place, ok := e.heirs[id]; ok {
					s.stated[place] = append(s.stated[place], st)
				} else if place, ok := e.put[id]; ok {
					s.stated[place] = append(s.stated[place], st)
				}
				k := kinOf(st.item)
				if last, seen := s.lastKin[k]; (!seen || last.doc == d) && (i == 0 || g.section == factsSection) {
					s.lastKin[k] = st
				}
			}
		}
	}
	return s
}

// A spot is the place after a statement or, with at -1, at the end of a group.
type spot struct {
	*group
	at, end int
}

// add states the items to put. A fact that is updated keeps its line.
func (e *editor) add() {
	if len(e.Put) == 0 {
		return
	}
	s := e.survey()
	var spots []spot
	beside, homeless := map[spot][]model.Item{}, map[shelf][]model.Item{}
	for i, item := range e.Put {
		if e.put[identityOf(item)] != i {
			continue // it comes again
		}
		olds := s.stated[i]
		for _, old := range olds {
			e.restate(old, item)
		}
		if olds != nil {
			continue
		}
		p := spot{s.lastMain[shelfOf(item)], -1, 0}
		if st, ok := s.lastKin[kinOf(item)]; ok {
			p = spot{st.group, st.at, st.end}
		}
		if p.group == nil {
			homeless[shelfOf(item)] = append(homeless[shelfOf(item)], item)
		} else if beside[p] = append(beside[p], item); len(beside[p]) == 1 {
			spots = append(spots, p)
		}
	}
	e.addAtSpots(spots, beside)
	e.addShelves(homeless)
}

// addAtSpots joins the additions that turn out to have one place, since each
// place in brackets takes one comma.
func (e *editor) addAtSpots(spots []spot, beside map[spot][]model.Item) {
	var places []spot
	items := map[spot][]model.Item{}
	for _, p := range spots {
		place := p
		if n := resolved(p.value); p.at < 0 && isLiteral(n) {
			place.at, place.end = 0, p.doc.end(n)
		} else if p.at < 0 {
			place.at = size(n) - 1
		}
		if items[place] == nil {
			places = append(places, place)
		}
		items[place] = append(items[place], beside[p]...)
	}
	for _, p := range places {
		v := e.valueOf(p.doc, items[p])
		switch {
		case !e.takes(p.group, v.entries):
		case isLiteral(p.value):
			p.doc.addLines(p.slot, p.end, v.entries)
		default:
			p.doc.add(p.slot, p.at, v)
		}
	}
}

// takes reports whether a group can take some entries as it stands. If not, it
// arranges that for the next round.
func (e *editor) takes(g *group, entries []entry) bool {
	if !g.own() {
		return false
	}
	misfit := func(en entry) bool { return !en.fitsLiteral() || g.doc.style.lacks(en.text) }
	if isLiteral(g.value) && (g.section == constraintsSection || slices.ContainsFunc(entries, misfit)) {
		g.doc.first[g.value] = func() { g.doc.blockToList(g.slot) }
		return false
	}
	return true
}

// restate writes an item in the place of a statement.
func (e *editor) restate(old statement, item model.Item) {
	d, en := old.doc, e.entryOf(old.doc, item)
	if !e.takes(old.group, []entry{en}) {
		return
	}
	if isLiteral(old.value) {
		d.replace(old.start, d.factEnd(old.start, old.end), en.text)
		return
	}
	n := child(old.value, old.at)[width(old.value)-1]
	switch {
	case !d.disown(n):
	case item.Kind == model.ConstraintCopy:
		d.rewrite(n, d.style.text(item.Constraint.Text, inFlow(old.value), n))
	default:
		d.rewrite(n, d.style.entry(en, inFlow(old.value), d.indent(d.start(n)), n))
	}
}

// addShelves adds the levels and sections that the main spec lacks.
func (e *editor) addShelves(items map[shelf][]model.Item) {
	main := e.docs[0]
	shelves := slices.SortedFunc(maps.Keys(items), func(a, b shelf) int { return e.db.Lattice.Compare(a.level, b.level) })
	var additions []member
	for _, name := range sections {
		var levels value
		for _, s := range shelves {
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

// valueOf describes some items of one shelf.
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
