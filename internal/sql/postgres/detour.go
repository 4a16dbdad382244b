package postgres

import (
	"context"
	"slices"
	"strings"
)

// Views and functions lead to rows that a reader cannot get by naming a table.
// They are not followed, so each is listed.

// noteViews lists the views that may show a reader more than its tables do.
func (v *survey) noteViews() {
	for _, r := range v.relations {
		used := len(v.readers) == 0 || slices.ContainsFunc(r.rights, (*rights).uses)
		switch {
		case !used:
		case r.Kind == view && !r.Invoker && !v.excluded(r.name()):
			v.Gap("view %s is left out, with whatever it shows by its owner's rights", r.name())
		case r.Kind == materializedView && r.table != nil:
			v.Gap("the query of materialized view %s is left out, with whatever its rows tell of other tables", r.name())
		}
	}
}

// noteIndirectGrants lists the tables that a reader may reach through a view that
// runs with its own rights. Such a view needs no USAGE on their schema, but the
// query that asks what the reader sees would.
func (v *survey) noteIndirectGrants() {
	for i, reader := range v.readers {
		if !slices.ContainsFunc(v.relations, func(r *relation) bool { return r.Invoker && r.rights[i].uses() }) {
			continue
		}
		for _, r := range v.relations {
			if r.rights[i].indirect && !v.excluded(r.root().name()) {
				v.Gap("what role %s gets of %s through views is left out: it has no USAGE on that schema, so it counts as seeing no row there", reader.Role, r.name())
			}
		}
	}
}

const definersQuery = `
SELECT DISTINCT n.nspname || '.' || p.proname AS name FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.prosecdef AND p.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
	AND has_schema_privilege(n.oid, 'USAGE') AND has_function_privilege(p.oid, 'EXECUTE') ORDER BY 1`

// noteFunctions lists the functions through which a reader acts as someone else.
func (v *survey) noteFunctions(ctx context.Context, s *session) error {
	functions, err := list[struct{ Name string }](ctx, s, definersQuery)
	for _, f := range functions {
		if !v.excluded(strings.TrimPrefix(f.Name, "public.")) {
			v.Gap("function %s is left out, with whatever it shows by its owner's rights", f.Name)
		}
	}
	return err
}
