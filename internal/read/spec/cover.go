package spec

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// Cover reads one cover at a level: of a fact or of a constraint, a trigger or a pointer.
func (r *Reader) Cover(n yamlfile.Node, level model.Label) (model.Item, bool) {
	item := model.Item{Kind: model.FactCover, Level: level, Origin: r.origin(n)}
	fields, ok := yamlfile.Fields{"fact": n}, true
	if n.Kind == yamlfile.Mapping {
		fields, ok = n.Fields("fact", "follow", "constraint", "pointer", "from")
	}
	if !ok {
		return item, false
	}
	form := oneOf(n, fields, "fact", "constraint", "pointer")
	if form == "" {
		return item, false
	}
	item.Origin, item.Follow = r.origin(fields[form]), fields["follow"].Bool()
	onlyWith(fields, "follow", "fact")
	onlyWith(fields, "from", "pointer")
	switch form {
	case "fact":
		item.Fact, ok = r.Fact(fields[form])
	case "constraint":
		item.Kind = model.ConstraintCover
		item.Name, ok = fields[form].Text()
	default:
		item.Kind = model.Pointer
		item.Fact, ok = r.fact(fields[form], formula.ParsePattern)
		if n.Require(fields, "from") {
			item.From = r.lowerLabel(fields["from"], level)
		}
		ok = ok && item.From != model.NoLabel
	}
	return item, ok
}

func (r *Reader) lowerLabel(n yamlfile.Node, level model.Label) model.Label {
	from := r.Label(n)
	if lattice := r.db.Lattice; from != model.NoLabel && level != model.NoLabel && !lattice.Less(from, level) {
		n.Mistake("a pointer at %s cannot be from %s", lattice.Text(level), lattice.Text(from)).
			Hint("name a level strictly below the pointer's own")
		return model.NoLabel
	}
	return from
}

// oneOf returns the one of the keys that the mapping n has, or records a mistake.
func oneOf(n yamlfile.Node, fields yamlfile.Fields, keys ...string) string {
	given := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return !fields.Has(key) })
	switch len(given) {
	case 1:
		return given[0]
	case 0:
		n.Mistake("a key is missing").Hint("add one of " + listed(keys))
	default:
		n.Mistake("these keys do not go together: " + listed(given)).Hint(`keep one; each entry of a list starts with its own "- "`)
	}
	return ""
}

// onlyWith records a mistake if a key is given without the one that it qualifies.
func onlyWith(fields yamlfile.Fields, key, main string) {
	if fields.Has(key) && !fields.Has(main) {
		fields[key].Mistake(`"` + key + `" goes only with "` + main + `"`).Hint("remove it")
	}
}

func listed(keys []string) string { return `"` + strings.Join(keys, `", "`) + `"` }
