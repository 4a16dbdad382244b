package check

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A Finding is a violation at one level that shows it.
type Finding struct {
	*Violation
	Level model.Label
}

// Findings lists each violation at each of its lowest labels: by level, rule,
// constraint and binding. Instances that differ only by swapping values between variables,
// and have the same atoms, count once.
func Findings(db *model.Database, violations []*Violation) []Finding {
	byLevel := map[model.Label][]*Violation{}
	var levels []model.Label
	for _, v := range violations {
		for _, level := range v.Lowest {
			if byLevel[level] == nil {
				levels = append(levels, level)
			}
			byLevel[level] = append(byLevel[level], v)
		}
	}
	slices.SortFunc(levels, db.Lattice.Compare)
	var findings []Finding
	for _, level := range levels {
		findings = append(findings, FindingsAt(db, byLevel[level], level)...)
	}
	return findings
}

// FindingsAt is Findings for violations that are to be reported at one level. It
// reorders them.
func FindingsAt(db *model.Database, violations []*Violation, level model.Label) []Finding {
	slices.SortFunc(violations, func(a, b *Violation) int { return Compare(db, a, b) })
	var findings []Finding
	firsts := map[ground.Key][]ground.Instance{} // by rule and values, in any order
	for _, v := range violations {
		if v.Rule == result.RuleConstraint && len(v.Instance.Binding) > 1 {
			bag := v.Instance.Clone()
			slices.Sort(bag.Binding)
			key := bag.Key()
			if slices.ContainsFunc(firsts[key], func(i ground.Instance) bool { return slices.Equal(atomsOf(i), atomsOf(v.Instance)) }) {
				continue
			}
			firsts[key] = append(firsts[key], v.Instance)
		}
		findings = append(findings, Finding{v, level})
	}
	return findings
}

// Compare orders violations by their own text alone.
func Compare(db *model.Database, a, b *Violation) int {
	switch ra, rb := a.Instance.Rule, b.Instance.Rule; {
	case a.Rule != b.Rule:
		return cmp.Compare(a.Rule, b.Rule)
	case ra == nil:
		first := func(v *Violation) model.Item { return slices.MinFunc(v.Items, db.CompareItems) }
		return db.CompareItems(first(a), first(b))
	case ra != rb:
		return cmp.Or(strings.Compare(ra.Name, rb.Name), strings.Compare(ra.Tokens, rb.Tokens))
	default:
		return db.Values.CompareAll(a.Instance.Binding, b.Instance.Binding)
	}
}

// atomsOf returns the set of an instance's atoms, with its binding put in.
func atomsOf(instance ground.Instance) []string {
	var atoms []string
	for e := range instance.Rule.Body.All() {
		if e.Op != model.OpAtom {
			continue
		}
		var b strings.Builder
		for part := range e.All() {
			switch i := slices.Index(instance.Rule.Vars, part.Var); {
			case i >= 0:
				fmt.Fprintf(&b, "=%d ", instance.Binding[i])
			case part.Op == model.OpConst:
				fmt.Fprintf(&b, "=%d ", part.Value)
			case part.Op == model.OpVar:
				fmt.Fprintf(&b, "%q ", part.Var.Name)
			case part.Op == model.OpAtom:
				fmt.Fprintf(&b, "#%q ", part.Relation.Name)
			default:
				fmt.Fprintf(&b, "%d/%d ", part.Op, len(part.Args))
			}
		}
		atoms = append(atoms, b.String())
	}
	slices.Sort(atoms)
	return slices.Compact(atoms)
}
