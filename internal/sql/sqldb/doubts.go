package sqldb

import "slices"

// noteDoubts tells of labels under which no leak can be found. They come more often
// of a mistake in the flags or the grants than of a database with nothing to tell.
func (j *job) noteDoubts() {
	switch bottom := j.lattice.Text(j.lattice.Bottom()); {
	case j.hides:
	case len(j.roles) == 0 && len(j.Labels) == 0:
		j.Gap("every row is at %s, so nothing is hidden: give --label or --role", bottom)
	default:
		j.Gap("no row is above %s, so nothing is hidden: a finding needs a hidden row, whatever the schema", bottom)
	}
	j.noteExemptRoles()
	j.noteBlindRoles()
}

// noteExemptRoles tells of roles to which policies do not apply, but for one that
// stands above all the others.
func (j *job) noteExemptRoles() {
	for _, t := range j.plans {
		for _, e := range t.Exempt {
			const exempt = "the policies on %s do not apply to role %s, which "
			switch r := j.roles[e.Reader]; {
			case len(j.roles) > 1 && r.label == j.pooled():
			case e.Through != "":
				j.Gap(exempt+"may read its rows in %s", t.name, r.Role, e.Through)
			default:
				j.Gap(exempt+"owns it or bypasses row-level security", t.name, r.Role)
			}
		}
	}
}

// noteBlindRoles tells of roles that get no row from any policy that hides some. One
// with no --set may be meant so, as long as some other role gets rows.
func (j *job) noteBlindRoles() {
	sifted, sees := make([]bool, len(j.roles)), make([]bool, len(j.roles))
	for _, t := range j.plans {
		for _, s := range t.Sifted {
			sifted[s.Reader], sees[s.Reader] = true, sees[s.Reader] || s.Seen > 0
		}
	}
	for i, r := range j.roles {
		if sifted[i] && !sees[i] && (len(r.Settings) > 0 || !slices.Contains(sees, true)) {
			j.Gap("role %s at %s sees no row of any table whose policies hide some: check its --set", r.Role, j.lattice.Text(r.label))
		}
	}
}
