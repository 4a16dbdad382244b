package diff

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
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
		c.declared(result.DeclaredDomain, c.domains), c.declared(result.DeclaredRelation, relations),
		c.declared(result.DeclaredDerived, c.derived), c.declared(result.DeclaredSecret, c.secrets), c.declared(result.DeclaredWithheld, withheld),
		c.declared(result.DeclaredNeverCover, neverCovered), c.declared(result.DeclaredDecoys, c.decoys), c.declared(result.DeclaredPriority, priorities))...)
	if c.isPartial() { // users and accept entries are stored at no level
		return all, nil
	}
	for _, d := range slices.Concat(c.declared(result.DeclaredUser, users), c.declared(result.DeclaredAccept, c.acceptances)) {
		if c.opts.Redact {
			d.Name = ""
		}
		all = append(all, d)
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
			values = listOf(db.Values, d.Listed)
		}
		g[d.Name] = []definition{{values, c.unlessRedacted(values)}}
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

// unlessRedacted returns a text that may hold values, or an ellipsis in its place.
func (c *comparison) unlessRedacted(text string) string {
	if c.opts.Redact {
		return "…"
	}
	return strings.TrimSpace(text)
}

func (c *comparison) derived(db *model.Database) definitions {
	g := definitions{}
	for _, d := range db.Definitions {
		g[d.Relation.Name] = []definition{{d.Tokens, c.unlessRedacted(d.Head + ": " + d.Text)}}
	}
	return g
}

func (c *comparison) secrets(db *model.Database) definitions {
	g := definitions{}
	for _, s := range db.Policy.Secrets {
		d := definition{s.Tokens, "ask: " + c.unlessRedacted(s.Text)}
		if s.Level != model.NoLabel {
			d.key, d.shown = d.key+"; level: "+labelKey(db.Lattice, s.Level), d.shown+"; level: "+db.Lattice.Text(s.Level)
		}
		var rest string
		if s.Value != nil {
			rest = "; value: " + s.Value.Name + "; within: " + s.Within.String()
		}
		if s.EachSide {
			rest += "; each-side"
		}
		g[s.Name] = []definition{{d.key + rest, d.shown + rest}}
	}
	return g
}

func withheld(db *model.Database) definitions {
	g := definitions{}
	for _, r := range db.Relations {
		if r.Withheld == nil {
			continue
		}
		var names []string
		for _, column := range r.Withheld.Columns {
			names = append(names, model.QuoteName(r.Columns[column].Name))
		}
		slices.Sort(names)
		columns := "[" + strings.Join(names, ", ") + "] from "
		for _, from := range r.Withheld.From {
			g[r.Name] = append(g[r.Name], definition{columns + labelKey(db.Lattice, from), columns + db.Lattice.Text(from)})
		}
	}
	return g
}

func neverCovered(db *model.Database) definitions {
	g := definitions{}
	for _, r := range db.Relations {
		if r.NeverCover {
			g[r.Name] = nil
		}
	}
	return g
}

func (c *comparison) decoys(db *model.Database) definitions {
	g := definitions{}
	for _, r := range db.Relations {
		for column, values := range r.Decoys {
			if len(values) > 0 {
				list := listOf(db.Values, values)
				g[r.Name+"."+r.Columns[column].Name] = []definition{{list, c.unlessRedacted(list)}}
			}
		}
	}
	return g
}

// listOf writes values in a way that does not depend on their order.
func listOf(dictionary *model.Dictionary, values []model.Value) string {
	texts := lists.Map(values, dictionary.Show)
	slices.Sort(texts)
	return "[" + strings.Join(texts, ", ") + "]"
}

// priorities names each rule by its place, since their order matters.
func priorities(db *model.Database) definitions {
	g := definitions{}
	for i, rule := range db.Policy.Priority {
		var names, keys, labels []string
		for _, r := range rule.Relations {
			names = append(names, model.QuoteName(r.Name))
		}
		for _, label := range rule.Levels {
			keys, labels = append(keys, labelKey(db.Lattice, label)), append(labels, db.Lattice.Text(label))
		}
		slices.Sort(names)
		subject := " for " + cmp.Or(strings.Join(names, ", "), "all relations")
		g[fmt.Sprint("rule ", i+1)] = []definition{{strings.Join(keys, ", ") + subject, "[" + strings.Join(labels, ", ") + "]" + subject}}
	}
	return g
}

func (c *comparison) acceptances(db *model.Database) definitions {
	g := definitions{}
	for _, a := range db.Policy.Accepted {
		terms := "with no end: "
		if !a.Until.IsZero() {
			terms = "until " + a.Until.Format(time.DateOnly) + ": "
		}
		g[a.ID] = append(g[a.ID], definition{terms + a.Reason + " " + string(a.Exposes), terms + c.unlessRedacted(a.Reason)})
	}
	return g
}
