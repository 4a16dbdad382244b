package sqldb

import (
	"slices"
	"strings"
)

// noteVacuousLabels tells of labels under which no leak can be found. They come more often
// of a mistake in the flags or the grants than of a database with nothing to tell.
func (j *job) noteVacuousLabels() {
	switch bottom := j.lattice.Text(j.lattice.Bottom()); {
	case j.hides:
	case len(j.roles) == 0 && len(j.options.Labels) == 0:
		j.catalog.Gap("every row is at %s, so nothing is hidden: give --label or --role", bottom)
	default:
		j.catalog.Gap("no row is above %s, so nothing is hidden: a finding needs a hidden row, whatever the schema", bottom)
	}
	j.noteExemptRoles()
	j.noteRolesWithoutRows()
}

// noteExemptRoles tells of roles to which policies do not apply, but for one that
// stands above all the others.
func (j *job) noteExemptRoles() {
	for _, t := range j.plans {
		for _, e := range t.Exempt {
			const exempt = "the policies on %s do not apply to role %s, which "
			switch r := j.roles[e.Reader]; {
			case len(j.roles) > 1 && r.label == j.joinOfRoles():
			case e.Through != nil:
				j.catalog.Gap(exempt+"may read its rows in %s", t.name, r.Role, strings.Join(e.Through, ", "))
			default:
				j.catalog.Gap(exempt+"owns it or bypasses row-level security", t.name, r.Role)
			}
		}
	}
}

// noteRolesWithoutRows tells of roles that get no row from any policy that hides some. One
// with no --set may be meant so, as long as some other role gets rows.
func (j *job) noteRolesWithoutRows() {
	filtered, sees := make([]bool, len(j.roles)), make([]bool, len(j.roles))
	for _, t := range j.plans {
		for _, s := range t.Filtered {
			filtered[s.Reader], sees[s.Reader] = true, sees[s.Reader] || s.Seen > 0
		}
	}
	for i, r := range j.roles {
		if filtered[i] && !sees[i] && (len(r.Settings) > 0 || !slices.Contains(sees, true)) {
			j.catalog.Gap("role %s at %s sees no row of any table whose policies hide some: check its --set", r.Role, j.lattice.Text(r.label))
		}
	}
}
