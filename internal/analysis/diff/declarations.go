package diff

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A Kind is a sort of thing that a spec declares.
type Kind string

// The kinds, in the order in which they are listed.
const (
	KindConstraint  Kind = "constraint"
	KindLevel       Kind = "level"
	KindCompartment Kind = "compartment"
	KindDomain      Kind = "domain"
	KindRelation    Kind = "relation"
	KindUser        Kind = "user"
)

// A Change is what became of a declaration.
type Change string

// The changes.
const (
	Added   Change = "added"
	Removed Change = "removed"
	Changed Change = "changed"
)

// A Declaration is a named thing that differs. Before and After are for people to read.
type Declaration struct {
	Kind      Kind     `json:"kind"`
	Name      string   `json:"name,omitempty"` // a user's is left out by redaction
	Change    Change   `json:"change"`
	Downgrade bool     `json:"downgrade,omitempty"` // of a constraint
	Before    []string `json:"before"`
	After     []string `json:"after"`
}

// A meaning is one thing said of a name. Two are the same when their keys are.
type meaning struct{ key, shown string }

// A glossary gives the meanings of all names of one kind.
type glossary map[string][]meaning

func (c *comparison) declarations(ctx context.Context) ([]Declaration, error) {
	all := c.declared(KindConstraint, c.constraints)
	for i := range all {
		var err error
		if all[i].Downgrade, err = c.downgraded(ctx, all[i].Name); err != nil {
			return nil, err
		}
	}
	all = append(all, slices.Concat(c.declared(KindLevel, levels), c.declared(KindCompartment, compartments),
		c.declared(KindDomain, c.domains), c.declared(KindRelation, relations))...)
	if c.before.Check.Partial || c.after.Check.Partial { // users are stored at no level
		return all, nil
	}
	for _, user := range c.declared(KindUser, users) {
		if c.opts.Redact {
			user.Name = ""
		}
		all = append(all, user)
	}
	return all, nil
}

func (c *comparison) declared(kind Kind, read func(*model.Database) glossary) []Declaration {
	before, after := read(c.before.DB), read(c.after.DB)
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	differing := []Declaration{}
	for _, name := range slices.Compact(names) {
		was, existed := before[name]
		is, exists := after[name]
		d := Declaration{Kind: kind, Name: name, Change: Changed, Before: shown(was), After: shown(is)}
		switch {
		case !existed:
			d.Change = Added
		case !exists:
			d.Change = Removed
		case slices.EqualFunc(was, is, func(a, b meaning) bool { return a.key == b.key }):
			continue
		}
		differing = append(differing, d)
	}
	return differing
}

// shown sorts meanings, and returns their text.
func shown(meanings []meaning) []string {
	slices.SortFunc(meanings, func(a, b meaning) int { return strings.Compare(a.key, b.key) })
	texts := make([]string, len(meanings))
	for i, m := range meanings {
		texts[i] = m.shown
	}
	return texts
}

func plainly(text string) []meaning { return []meaning{{text, text}} }

// downgraded reports whether a constraint of this name, or a cover on it, came into someone's sight.
func (c *comparison) downgraded(ctx context.Context, name string) (bool, error) {
	for _, constraint := range c.after.DB.Constraints() {
		if constraint.Name != name {
			continue
		}
		before := c.before.DB.MarksOf(constraint)
		shifts, err := c.shifts(ctx, before, c.after.DB.MarksOf(constraint), before)
		if err != nil || slices.ContainsFunc(shifts, func(s shift) bool { return s.downgrade }) {
			return err == nil, err
		}
	}
	return false, nil
}

func (c *comparison) constraints(db *model.Database) glossary {
	g := glossary{}
	for _, item := range db.Rules() {
		m := meaning{"covered at " + labelKey(db.Lattice, item.Level), "covered at " + db.Lattice.Text(item.Level)}
		if item.IsCopy() {
			m = meaning{"at " + labelKey(db.Lattice, item.Level) + ": " + item.Constraint.Tokens, "at " + db.Lattice.Text(item.Level)}
			if !c.opts.Redact {
				m.shown += ": " + strings.TrimSpace(item.Constraint.Text)
			}
		}
		g[item.Name] = append(g[item.Name], m)
	}
	return g
}

// labelKey writes a label in a way that does not depend on the order of declaration.
func labelKey(lattice *model.Lattice, label model.Label) string {
	var names []string
	for _, place := range lattice.CompartmentsOf(label) {
		names = append(names, lattice.Compartments[place])
	}
	slices.Sort(names)
	return lattice.Levels[lattice.LevelOf(label)].Name + ":" + strings.Join(names, "+")
}

func levels(db *model.Database) glossary {
	g := glossary{}
	for _, level := range db.Lattice.Levels {
		g[level.Name] = plainly("the lowest")
		if len(level.Below) > 0 {
			g[level.Name] = plainly("above " + strings.Join(slices.Sorted(slices.Values(level.Below)), ", "))
		}
	}
	return g
}

func compartments(db *model.Database) glossary {
	g := glossary{}
	for _, name := range db.Lattice.Compartments {
		g[name] = nil
	}
	return g
}

func (c *comparison) domains(db *model.Database) glossary {
	g := glossary{}
	for _, d := range db.Domains {
		values := fmt.Sprintf("from %d to %d", d.From, d.To)
		if d.Listed != nil {
			texts := make([]string, len(d.Listed))
			for i, v := range d.Listed {
				texts[i] = db.Values.Show(v)
			}
			slices.Sort(texts)
			values = "[" + strings.Join(texts, ", ") + "]"
		}
		if g[d.Name] = plainly(values); c.opts.Redact {
			g[d.Name][0].shown = "…"
		}
	}
	return g
}

func relations(db *model.Database) glossary {
	g := glossary{}
	for _, r := range db.Relations {
		columns := make([]string, len(r.Columns))
		for i, column := range r.Columns {
			if columns[i] = model.QuoteName(column.Name) + " " + column.Type.String(); column.Optional {
				columns[i] += " optional"
			}
		}
		g[r.Name] = plainly("[" + strings.Join(columns, ", ") + "]")
	}
	return g
}

func users(db *model.Database) glossary {
	g := glossary{}
	for name, clearance := range db.Policy.Users {
		g[name] = []meaning{{labelKey(db.Lattice, clearance), "cleared for " + db.Lattice.Text(clearance)}}
	}
	return g
}
