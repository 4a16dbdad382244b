package specedit

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A File is one YAML file of a spec.
type File struct {
	Name    string
	Content []byte
}

// Changes is what to change in a spec's YAML.
type Changes struct {
	// Put holds the items to state. Each takes the place of whatever states the
	// same cover with or without follow, or a constraint of the same name and level.
	Put []model.Item
	// Drop holds the removals, in the order in which they were made. Each item goes from
	// all places that state it, but an updated fact leaves its lines to what it becomes.
	Drop []model.Edit
	// Accept holds entries to add, or to put in the place of those with their ids.
	Accept []model.Acceptance
}

// An editor changes the files of one spec. The first is the main one.
type editor struct {
	ctx     context.Context
	db      *model.Database
	limits  limit.Set
	facts   *formula.FactReader
	docs    []*document
	changes Changes

	put        map[identity]int // places in Put
	drop       map[identity]bool
	successors map[identity]int // for an updated item, the place in Put of what takes its lines
	touched    map[sectionLevel]bool
	names      map[string]bool // of the constraints in Put and Drop
}

func nowhere(int, int) diag.Pos { return diag.Pos{} }

// Splice returns the contents of some files, which loaded without a mistake, after
// the changes. The main spec comes first. All but the changed entries stays byte
// for byte, comments included.
//
// A new fact goes after the last of its relation and level, in the first file that
// has one. All else that is new goes to the main spec, since other specs may share
// the rest.
func Splice(ctx context.Context, db *model.Database, files []File, changes Changes, limits limit.Set) ([][]byte, error) {
	e := newEditor(ctx, db, changes, limits)
	var declared []string
	for _, file := range files {
		text, encoding := yamlfile.Decode(file.Content)
		d, err := parseDocument(ctx, text, encoding, e.isFact)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name, err)
		}
		e.docs, declared = append(e.docs, d), append(declared, d.declarations())
	}
	// Adding before removing spares a list from being emptied only to be filled again.
	for _, pass := range []func(){func() { e.remove(e.superseded()) }, e.add, func() { e.remove(e.drop) }, e.accept} {
		if err := e.run(pass); err != nil {
			return nil, fmt.Errorf("%s: %w", files[0].Name, err)
		}
	}
	contents := make([][]byte, len(files))
	for i, d := range e.docs {
		if d.declarations() != declared[i] {
			return nil, fmt.Errorf("%s: %w", files[i].Name, errLayout)
		}
		content, err := d.style.encoding.Encode(d.text)
		if err != nil {
			return nil, fmt.Errorf("%s: its encoding lacks a character of the new text; save it as UTF-8", files[i].Name)
		}
		contents[i] = content
	}
	return contents, nil
}

// declarations returns as text the sections that no edit may change, to compare them afterwards.
func (d *document) declarations() string {
	var b strings.Builder
	for key, value := range pairs(d.root) {
		if name := section(resolved(key).Value); name != acceptSection && !slices.Contains(sections, name) {
			b.WriteString(string(name) + ": " + d.style.inline(value) + "\n")
		}
	}
	return b.String()
}

func newEditor(ctx context.Context, db *model.Database, changes Changes, limits limit.Set) *editor {
	e := &editor{
		ctx: ctx, db: db, limits: limits, facts: formula.NewFactReader(db.Schema, limits), changes: changes,
		put: map[identity]int{}, drop: map[identity]bool{}, touched: map[sectionLevel]bool{}, names: map[string]bool{},
	}
	touch := func(item model.Item) identity {
		id := identityOf(item)
		e.touched[id.sectionLevel] = true
		if id.relation == nil {
			e.names[id.what] = true
		}
		return id
	}
	for i, item := range changes.Put {
		e.put[touch(item)] = i
	}
	for _, edit := range changes.Drop {
		id := touch(edit.Item)
		if _, back := e.put[id]; !back {
			e.drop[id] = true
		}
	}
	e.successors = e.findSuccessors()
	return e
}

// run makes the splices of a pass. If the pass needs the text changed first, say to expand
// an alias, run drops its splices, makes that change, and starts the pass again.
func (e *editor) run(pass func()) error {
	for ready := false; !ready; {
		pass()
		if err := e.ctx.Err(); err != nil {
			return err
		}
		ready = !slices.ContainsFunc(e.docs, func(d *document) bool { return len(d.prerequisites) > 0 })
		for i, d := range e.docs {
			if !ready {
				d.splices = nil
				for _, n := range slices.SortedFunc(maps.Keys(d.prerequisites), func(a, b *yaml.Node) int { return d.start(a) - d.start(b) }) {
					d.prerequisites[n]()
				}
			}
			if len(d.splices) > 0 {
				edited, err := parseDocument(e.ctx, d.spliced(), d.style.encoding, e.isFact)
				if err != nil {
					return err
				}
				e.docs[i] = edited
			}
		}
	}
	return nil
}

// unshare is [document.unshare] for a group and its section.
func (g *group) unshare() bool { return g.doc.unshare(g.outer.value) && g.doc.unshare(g.value) }

// accept adds the accept entries, and renews those that are there.
func (e *editor) accept() {
	if len(e.changes.Accept) == 0 {
		return
	}
	places, renewed := map[string]int{}, map[string]bool{}
	for i, a := range e.changes.Accept {
		places[a.ID] = i
	}
	for _, d := range e.docs {
		s := d.slotOf(acceptSection)
		if s.value == nil {
			continue
		}
		for _, n := range resolved(s.value).Content {
			for key, id := range pairs(resolved(n)) {
				i, ok := places[resolved(id).Value]
				if !ok || resolved(key).Value != "id" {
					continue
				}
				ready := d.unshare(s.value) && d.unshareAll(n)
				if ready {
					d.rewriteEntry(n, acceptEntry(e.changes.Accept[i]), inFlow(s.value))
					renewed[e.changes.Accept[i].ID] = true
				}
			}
		}
	}
	var v value
	for _, a := range e.changes.Accept {
		if !renewed[a.ID] {
			v.entries = append(v.entries, acceptEntry(a))
		}
	}
	if v.entries != nil {
		e.docs[0].extend([]member{{string(acceptSection), v}})
	}
}

// extend adds to the ends of some sections, and adds those that are missing.
func (d *document) extend(additions []member) {
	var missing value
	for _, m := range additions {
		s := d.slotOf(section(m.key))
		if s.value == nil {
			missing.members = append(missing.members, m)
		} else if ready := d.unshare(s.value); ready {
			d.add(s, size(s.value)-1, m.value)
		}
	}
	if missing.members != nil {
		d.add(slot{value: d.root}, size(d.root)-1, missing)
	}
}
