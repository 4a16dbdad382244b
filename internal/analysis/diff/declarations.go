package diff

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A definition is one thing that a spec declares about a name, such as a constraint's
// formula at one level. Two are the same when their keys are equal.
type definition struct{ key, shown string }

// definitions holds what a spec declares about each name of one kind.
type definitions map[string][]definition

func (c *comparison) declarations(ctx context.Context) ([]result.Declaration, error) {
	all := c.declared(result.DeclaredConstraint, c.constraints)
	for i := range all {
		downgrade, err := c.downgraded(ctx, all[i].Name)
		if err != nil {
			return nil, err
		}
		all[i].Downgrade = downgrade
	}
	all = append(all, slices.Concat(c.declared(result.DeclaredLevel, levels), c.declared(result.DeclaredCompartment, compartments),
		c.declared(result.DeclaredDomain, c.domains), c.declared(result.DeclaredRelation, relations))...)
	if c.before.Check.Partial || c.after.Check.Partial { // users are stored at no level
		return all, nil
	}
	for _, user := range c.declared(result.DeclaredUser, users) {
		if c.opts.Redact {
			user.Name = ""
		}
		all = append(all, user)
	}
	return all, nil
}

func (c *comparison) declared(kind result.DeclarationKind, read func(*model.Database) definitions) []result.Declaration {
	before, after := read(c.before.DB), read(c.after.DB)
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	differing := []result.Declaration{}
	for _, name := range slices.Compact(names) {
		was, existed := before[name]
		is, exists := after[name]
		d := result.Declaration{Kind: kind, Name: name, Change: result.Changed, Before: shown(was), After: shown(is)}
		switch {
		case !existed:
			d.Change = result.Added
		case !exists:
			d.Change = result.Removed
		case slices.EqualFunc(was, is, func(a, b definition) bool { return a.key == b.key }):
			continue
		}
		differing = append(differing, d)
	}
	return differing
}

// shown sorts definitions, and returns their text.
func shown(list []definition) []string {
	slices.SortFunc(list, func(a, b definition) int { return strings.Compare(a.key, b.key) })
	texts := make([]string, len(list))
	for i, m := range list {
		texts[i] = m.shown
	}
	return texts
}

func definedAs(text string) []definition { return []definition{{text, text}} }

// downgraded reports whether a constraint of this name, or a cover on it, came into someone's sight.
func (c *comparison) downgraded(ctx context.Context, name string) (bool, error) {
	for _, constraint := range c.after.DB.Constraints() {
		if constraint.Name != name {
			continue
		}
		before := c.before.DB.MarksOf(constraint)
		changes, err := c.truthChanges(ctx, before, c.after.DB.MarksOf(constraint), before)
		if err != nil || slices.ContainsFunc(changes, func(s truthChange) bool { return s.downgrade }) {
			return err == nil, err
		}
	}
	return false, nil
}

func (c *comparison) constraints(db *model.Database) definitions {
	g := definitions{}
	for _, item := range db.Rules() {
		m := definition{"covered at " + labelKey(db.Lattice, item.Level), "covered at " + db.Lattice.Text(item.Level)}
		if item.IsCopy() {
			m = definition{"at " + labelKey(db.Lattice, item.Level) + ": " + item.Constraint.Tokens, "at " + db.Lattice.Text(item.Level)}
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

func levels(db *model.Database) definitions {
	g := definitions{}
	for _, level := range db.Lattice.Levels {
		g[level.Name] = definedAs("the lowest")
		if len(level.Below) > 0 {
			g[level.Name] = definedAs("above " + strings.Join(slices.Sorted(slices.Values(level.Below)), ", "))
		}
	}
	return g
}

func compartments(db *model.Database) definitions {
	g := definitions{}
	for _, name := range db.Lattice.Compartments {
		g[name] = nil
	}
	return g
}

func (c *comparison) domains(db *model.Database) definitions {
	g := definitions{}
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
		g[d.Name] = definedAs(values)
		if c.opts.Redact {
			g[d.Name][0].shown = "…"
		}
	}
	return g
}

func relations(db *model.Database) definitions {
	g := definitions{}
	for _, r := range db.Relations {
		columns := make([]string, len(r.Columns))
		for i, column := range r.Columns {
			columns[i] = model.QuoteName(column.Name) + " " + column.Type.String()
			if column.Optional {
				columns[i] += " optional"
			}
		}
		g[r.Name] = definedAs("[" + strings.Join(columns, ", ") + "]")
	}
	return g
}

func users(db *model.Database) definitions {
	g := definitions{}
	for name, clearance := range db.Policy.Users {
		g[name] = []definition{{labelKey(db.Lattice, clearance), "cleared for " + db.Lattice.Text(clearance)}}
	}
	return g
}
