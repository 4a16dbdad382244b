package postgres

import (
	"context"
	"slices"
	"strings"
)

// Views and functions lead to rows that a reader cannot get by naming a table.
// They are not followed, so each is listed.

// noteViews lists the views that may show a reader more than its tables do.
func (cr *catalogReader) noteViews() {
	for _, r := range cr.relations {
		used := len(cr.source.readers) == 0 || slices.ContainsFunc(r.rights, (*rights).uses)
		switch {
		case !used:
		case r.Kind == view && !r.Invoker && !cr.source.excluded(r.name()):
			cr.catalog.Gap("view %s is left out, with whatever it shows by its owner's rights", r.name())
		case r.Kind == materializedView && r.table != nil:
			cr.catalog.Gap("the query of materialized view %s is left out, with whatever its rows tell of other tables", r.name())
		}
	}
}

// noteIndirectGrants lists the tables that a reader may reach through a view that
// runs with its own rights. Such a view needs no USAGE on their schema, but the
// query that asks what the reader sees would.
func (cr *catalogReader) noteIndirectGrants() {
	for i, reader := range cr.source.readers {
		if !slices.ContainsFunc(cr.relations, func(r *relation) bool { return r.Invoker && r.rights[i].uses() }) {
			continue
		}
		for _, r := range cr.relations {
			if r.rights[i].indirect && !cr.source.excluded(r.root().name()) {
				cr.catalog.Gap("what role %s gets of %s through views is left out: it has no USAGE on that schema, so it counts as seeing no row there", reader.Role, r.name())
			}
		}
	}
}

const definersQuery = `
SELECT DISTINCT n.nspname || '.' || p.proname AS name FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.prosecdef AND p.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
	AND has_schema_privilege(n.oid, 'USAGE') AND has_function_privilege(p.oid, 'EXECUTE') ORDER BY 1`

// noteFunctions lists the functions through which a reader acts as someone else.
func (cr *catalogReader) noteFunctions(ctx context.Context, s *session) error {
	functions, err := list[struct{ Name string }](ctx, s, definersQuery)
	for _, f := range functions {
		if !cr.source.excluded(strings.TrimPrefix(f.Name, "public.")) {
			cr.catalog.Gap("function %s is left out, with whatever it shows by its owner's rights", f.Name)
		}
	}
	return err
}
