package sqldb

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A role is the reader that stands for a label.
type role struct {
	catalog.Reader
	label model.Label
}

// parseLabels makes the lattice, and the roles with lower labels first.
func (j *job) parseLabels() error {
	if err := j.makeLattice(); err != nil {
		return err
	}
	var mistakes diag.List
	if len(j.options.Roles) > 0 && len(j.options.Labels) > 0 {
		mistakes = append(mistakes, j.badInput("--role and --label both say where rows belong").Hint("use one of them"))
	}
	for _, flag := range j.options.Roles {
		label, name, mistake := j.cutLabel("--role", flag, "LABEL=ROLE")
		if mistake == nil && j.roleAt(label) != nil {
			mistake = j.badInput("%s has two roles", j.lattice.Text(label)).Hint("give each role a label of its own, such as a compartment")
		}
		if mistake != nil {
			mistakes = append(mistakes, mistake)
			continue
		}
		j.roles = append(j.roles, role{catalog.Reader{Role: name}, label})
	}
	for _, flag := range j.options.Settings {
		mistake := j.addSetting(flag)
		if mistake != nil {
			mistakes = append(mistakes, mistake)
		}
	}
	slices.SortFunc(j.roles, func(a, b role) int { return j.lattice.Compare(a.label, b.label) })
	return mistakes.Err()
}

func (j *job) makeLattice() (err error) {
	if len(j.options.Levels) == 0 {
		return j.badInput("a database has no levels of its own").Hint("name them, lowest first, as in --levels Public,Secret")
	}
	normal := func(names []string) (result []string) {
		for _, name := range names {
			result = append(result, formula.Normal(strings.TrimSpace(name)))
		}
		return result
	}
	j.lattice, err = model.NewLattice(model.Chain(normal(j.options.Levels)...), normal(j.options.Compartments))
	if err != nil {
		return j.badInput("%s", err.Error()).Hint("mend --levels or --compartments")
	}
	return nil
}

func (j *job) addSetting(flag string) *diag.Error {
	const form = "LABEL=NAME=VALUE"
	label, setting, mistake := j.cutLabel("--set", flag, form)
	name, value, ok := strings.Cut(setting, "=")
	switch r := j.roleAt(label); {
	case mistake != nil:
		return mistake
	case !ok || name == "":
		return j.badInput("--set takes " + form).Hint("write it as in --set U:Acme=app.tenant=7")
	case r == nil:
		return j.badInput("--set names %s, which has no role", j.lattice.Text(label)).Hint("add --role %s=ROLE", j.lattice.Text(label))
	default:
		r.Settings = append(r.Settings, catalog.Setting{Name: name, Value: value})
		return nil
	}
}

// cutLabel reads the LABEL= that a flag's value starts with.
func (j *job) cutLabel(flag, text, form string) (model.Label, string, *diag.Error) {
	name, rest, _ := strings.Cut(text, "=")
	if rest == "" {
		return model.NoLabel, "", j.badInput(flag + " takes " + form).Hint("start with a label made of --levels and --compartments, and =")
	}
	label, err := j.lattice.Parse(formula.Normal(name))
	if unknown, ok := errors.AsType[*model.LabelError](err); ok {
		return model.NoLabel, "", j.unknownLabel(unknown, flag)
	}
	return label, rest, nil
}

// unknownLabel takes the source of the label in the manner of [diag.New].
func (j *job) unknownLabel(e *model.LabelError, source string, quoted ...string) *diag.Error {
	mistake := j.badInput(source+" gives the unknown "+e.What+" %s", append(quoted, model.Quote(e.Word))...)
	return formula.Suggest(mistake, e.Word, e.Known, "declare it with --"+e.What+"s")
}

func (j *job) roleAt(label model.Label) *role {
	if i := slices.IndexFunc(j.roles, func(r role) bool { return r.label == label }); i >= 0 {
		return &j.roles[i]
	}
	return nil
}

// joinOfRoles returns the lowest label that is at or above those of all roles.
func (j *job) joinOfRoles() model.Label {
	join := j.lattice.Bottom()
	for _, r := range j.roles {
		join = j.lattice.Join(join, r.label)
	}
	return join
}

// addUnseenLevel sees to it that the top is above all that the roles see
// together, if some rows are seen by none. Labels keep their meaning, since the
// new level comes last.
func (j *job) addUnseenLevel() error {
	if j.catalog.Unseen && j.joinOfRoles() == j.lattice.Top() {
		texts := make([]string, len(j.roles))
		for i, r := range j.roles {
			texts[i] = j.lattice.Text(r.label)
		}
		j.options.Levels = append(j.lattice.LevelNames(), catalog.Unique("Unseen", func(name string) bool { return slices.Contains(j.lattice.LevelNames(), name) }))
		if err := j.makeLattice(); err != nil {
			return err
		}
		for i, text := range texts {
			j.roles[i].label, _ = j.lattice.Parse(text) // it was a label before
		}
	}
	if j.catalog.Unseen {
		j.catalog.Remark("rows that no role sees are at %s", j.lattice.Text(j.lattice.Top()))
	}
	if pooled := j.joinOfRoles(); len(j.roles) > 1 && j.roleAt(pooled) == nil {
		j.catalog.Remark("a label with no role, such as %s, sees what the roles below it would see if they pooled their rows", j.lattice.Text(pooled))
	}
	return nil
}

// placeSeenBy returns where a row belongs that just these roles see.
func (j *job) placeSeenBy(readers []int) *placement {
	if len(readers) == 0 {
		return storedAt(j.lattice.Top())
	}
	sees := make([]bool, len(j.roles))
	for _, i := range readers {
		sees[i] = true
	}
	p := &placement{}
	for i, r := range j.roles {
		p.setTruth(j.lattice, r.label, sees[i])
	}
	return p
}

// meet returns the highest label that is at or below those of all the given roles.
func (j *job) meet(readers []int) model.Label {
	meet := j.lattice.Bottom()
	for _, part := range j.lattice.Generators() {
		if !slices.ContainsFunc(readers, func(i int) bool { return !j.lattice.Leq(part, j.roles[i].label) }) {
			meet = j.lattice.Join(meet, part)
		}
	}
	return meet
}
