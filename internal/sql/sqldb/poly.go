package sqldb

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// setSharedKey finds the key that rows of a polyinstantiated table share across
// levels. The columns that only hold the label are left out of the relation, so
// that a row which two levels agree on is one fact.
func (j *job) setSharedKey(flag string) error {
	t, list, err := j.cutTable("--polyinstantiated", flag)
	if err != nil || t.sharedKey != nil {
		return err
	}
	var primary, key []*columnPlan
	if i := slices.IndexFunc(t.Keys, func(k *catalog.Key) bool { return k.Primary }); i >= 0 {
		for _, c := range t.Keys[i].Columns {
			primary = append(primary, t.column(c))
		}
	}
	label := sqltext.Lex(j.catalog.Dialect, t.label)
	labelling := func(c *columnPlan) bool {
		return len(j.roles) > 0 && slices.Contains(t.PolicyColumns, c.Column) ||
			slices.ContainsFunc(label, func(token sqltext.Token) bool { return j.catalog.Dialect.Names(token, c.Name) })
	}
	if list == "" {
		key = slices.DeleteFunc(slices.Clone(primary), labelling)
		if len(key) == 0 || len(key) == len(primary) {
			return j.badInput("the primary key of %s is not a shared key plus the columns that give the label", t.name).
				Hint("name the shared key: --polyinstantiated %s=COLUMN,COLUMN", t.name)
		}
	} else {
		key, err = j.findColumns(t, list)
		if err != nil {
			return err
		}
	}
	t.sharedKey = key
	t.columns = slices.DeleteFunc(t.columns, func(c *columnPlan) bool {
		gone := !slices.Contains(key, c) && (slices.Contains(primary, c) || labelling(c) && len(label) == 1)
		if gone {
			j.catalog.Remark("%s.%s is left out: it only tells the versions of a row apart", t.name, c.name)
		}
		return gone
	})
	for _, c := range key {
		c.exact = true
	}
	return nil
}

func (j *job) findColumns(t *tablePlan, list string) ([]*columnPlan, error) {
	var names []string
	for _, c := range t.columns {
		names = append(names, c.name)
	}
	var found []*columnPlan
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		i := slices.Index(names, name)
		if i < 0 {
			return nil, formula.Suggest(j.badInput("%s has no column %s", t.name, name), name, names, "part the columns with commas")
		}
		found = append(found, t.columns[i])
	}
	return found, nil
}

// versionGroups gathers the rows of a polyinstantiated table by their shared key.
type versionGroups struct {
	job      *job
	table    *tablePlan
	groups   [][]*version
	byKey    map[string]int
	byFact   map[string]*version
	restated bool
}

// A version is one of the facts that share a key.
type version struct {
	cells  []catalog.Cell
	stated map[model.Label]bool // true for a row, false for a role that does not see it
}

func newVersionGroups(j *job, t *tablePlan) *versionGroups {
	return &versionGroups{job: j, table: t, byKey: map[string]int{}, byFact: map[string]*version{}}
}

func appendCell(to []byte, cell catalog.Cell) []byte {
	to = binary.AppendUvarint(append(to, byte(cell.Class&catalog.Null)), uint64(len(cell.Text)))
	return append(to, cell.Text...)
}

func (r *versionGroups) add(cells []catalog.Cell, at *placement) error {
	var fact, key []byte
	null := false
	for i, cell := range cells {
		fact = appendCell(fact, cell)
		if slices.Contains(r.table.sharedKey, r.table.columns[i]) {
			key, null = appendCell(key, cell), null || cell.Class == catalog.Null
		}
	}
	v := r.byFact[string(fact)]
	if v == nil {
		v = &version{stated: map[model.Label]bool{}}
		for _, cell := range cells {
			v.cells = append(v.cells, catalog.Cell{Class: cell.Class, Text: slices.Clone(cell.Text)})
		}
		group, ok := r.byKey[string(key)]
		if !ok || null { // a null equals nothing
			group, r.groups = len(r.groups), append(r.groups, nil)
		}
		r.byFact[string(fact)], r.byKey[string(key)], r.groups[group] = v, group, append(r.groups[group], v)
	}
	for _, c := range at.copies {
		v.stated[c.level] = true
		for _, cover := range c.covers {
			if !v.stated[cover] {
				v.stated[cover] = false
			}
		}
	}
	return nil
}

// resolve writes each version, covered wherever a higher label has another.
func (r *versionGroups) resolve(ctx context.Context, out sink) error {
	for _, group := range r.groups {
		holders := map[model.Label][]*version{}
		for _, v := range group {
			for label, holds := range v.stated {
				if holds {
					holders[label] = append(holders[label], v)
				}
			}
		}
		labels := slices.SortedFunc(maps.Keys(holders), r.job.lattice.Compare)
		for _, v := range group {
			if err := context.Cause(ctx); err != nil {
				return err
			}
			if err := out.write(v.cells, r.place(v, labels)); err != nil {
				return err
			}
		}
		r.noteUndecided(labels, holders)
	}
	if r.restated {
		r.job.noteRestated(r.table)
	}
	return nil
}

func (r *versionGroups) place(v *version, labels []model.Label) *placement {
	labels = slices.AppendSeq(slices.Clone(labels), maps.Keys(v.stated))
	slices.SortFunc(labels, r.job.lattice.Compare)
	p := &placement{}
	for _, label := range labels {
		p.setTruth(r.job.lattice, label, v.stated[label])
	}
	r.restated = r.restated || p.restated
	return p
}

// noteUndecided reports versions that meet in some view with nothing above them.
func (r *versionGroups) noteUndecided(labels []model.Label, holders map[model.Label][]*version) {
	for i, a := range labels {
		if len(holders[a]) > 1 {
			r.job.catalog.Gap("rows of %s at %s share a key, so the order of levels cannot tell which is the lie", r.table.name, r.job.lattice.Text(a)).Show(r.keyOf(holders[a][0]))
		}
		for _, b := range labels[i+1:] {
			join := r.job.lattice.Join(a, b)
			overruled := slices.ContainsFunc(labels, func(c model.Label) bool {
				return r.job.lattice.Leq(c, join) && (r.job.lattice.Less(a, c) || r.job.lattice.Less(b, c))
			})
			if !overruled && !slices.Equal(holders[a], holders[b]) {
				r.job.catalog.Gap("rows of %s at %s and at %s share a key, and the order of levels cannot tell which is the lie at %s",
					r.table.name, r.job.lattice.Text(a), r.job.lattice.Text(b), r.job.lattice.Text(join)).Show(r.keyOf(holders[a][0]))
			}
		}
	}
}

func (r *versionGroups) keyOf(v *version) string {
	var parts []string
	for _, c := range r.table.sharedKey {
		parts = append(parts, c.name+" = "+string(v.cells[slices.Index(r.table.columns, c)].Text))
	}
	return strings.Join(parts, ", ")
}
