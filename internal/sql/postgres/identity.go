package postgres

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A reader's session logs in as the connection's user, and then changes role. If it
// kept that user's session_user or login settings, a policy that reads them would
// answer for the wrong user. Such connections are refused.

// checkIdentities makes sure that the connection can become each reader.
func (cr *catalogReader) checkIdentities(ctx context.Context) error {
	var mistakes diag.List
	for _, find := range []func(context.Context) (diag.List, error){cr.unavailableRoles, cr.sessionUserPolicies, cr.inheritedSettings} {
		found, err := find(ctx)
		if err != nil {
			return err
		}
		mistakes = append(mistakes, found...)
	}
	return mistakes.Err()
}

// badInput is bad input that quotes one name.
func (cr *catalogReader) badInput(cause, name string) *diag.Error {
	return diag.New(diag.Pos{File: cr.session.name}, cause, catalog.Printable(name))
}

func (cr *catalogReader) unavailableRoles(ctx context.Context) (mistakes diag.List, _ error) {
	roles, err := list[struct {
		Name   string
		Member bool
	}](ctx, cr.session, "SELECT rolname AS name, pg_has_role(session_user, oid, 'MEMBER') AS member FROM pg_roles ORDER BY 1")
	var names []string
	for _, role := range roles {
		names = append(names, role.Name)
	}
	for _, reader := range cr.source.readers {
		if i := slices.Index(names, reader.Role); i < 0 {
			mistake := cr.badInput("there is no role %s", reader.Role).Hint(`psql's \du lists the roles`)
			if near, ok := diag.Nearest(reader.Role, names); ok {
				mistake = mistake.Hint("did you mean %s?", catalog.Printable(near))
			}
			mistakes = append(mistakes, mistake)
		} else if !roles[i].Member {
			mistakes = append(mistakes, cr.badInput("the connection may not act as the role %s", reader.Role).Hint("grant that role to its user"))
		}
	}
	return mistakes, err
}

// A definition is the SQL that runs when a function, a view or a table under a policy is used.
type definition struct{ Name, SQL string }

const definitionsQuery = `
SELECT proname AS name, coalesce(nullif(prosrc, ''), pg_get_functiondef(oid)) AS sql FROM pg_proc
WHERE prokind = 'f' AND prorettype <> 'trigger'::regtype AND pronamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
UNION ALL SELECT relname, pg_get_viewdef(oid) FROM pg_class
WHERE relkind = 'v' AND relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)`

func (cr *catalogReader) sessionUserPolicies(ctx context.Context) (mistakes diag.List, _ error) {
	if cr.superuser() {
		return nil, nil
	}
	definitions, err := list[definition](ctx, cr.session, definitionsQuery)
	for _, r := range cr.relations {
		for _, p := range r.policies {
			definitions = append(definitions, &definition{r.Bare, p.Using})
		}
	}
	names := reaching("session_user", definitions)
	for _, r := range cr.relations {
		if r.table != nil && slices.ContainsFunc(r.policies, func(p *policy) bool { return mentions(p.Using+" "+p.Check, names) }) {
			mistakes = append(mistakes, cr.badInput("a policy on %s depends on session_user, which only a superuser can change", r.name()).Hint("connect as a superuser"))
		}
	}
	return mistakes, err
}

// reaching returns a name, and those of all definitions that reach it at any
// remove. It goes by spelling, so it errs towards too many.
func reaching(name string, definitions []*definition) []string {
	names := []string{name}
	for found := names; len(found) > 0; {
		before := len(names)
		for _, d := range definitions {
			if !slices.Contains(names, d.Name) && mentions(d.SQL, found) {
				names = append(names, d.Name)
			}
		}
		found = names[before:]
	}
	return names
}

func mentions(sql string, names []string) bool {
	return slices.ContainsFunc(sqltext.Lex(sqltext.Postgres, sql), func(t sqltext.Token) bool {
		return slices.ContainsFunc(names, func(name string) bool { return sqltext.Postgres.Names(t, name) })
	})
}

// inheritedSettings finds the application's settings that the connection's user logs
// in with, and that some reader does not replace. A session cannot unset one.
func (cr *catalogReader) inheritedSettings(ctx context.Context) (mistakes diag.List, _ error) {
	own, err := list[catalog.Setting](ctx, cr.session, "SELECT * FROM ("+loginQuery+") s WHERE name <> 'role' AND lower(name) NOT IN (SELECT lower(name) FROM pg_settings)", cr.source.config.User)
	if err != nil {
		return nil, err
	}
	for _, reader := range cr.source.readers {
		settings, err := cr.settingsOf(ctx, reader)
		if err != nil {
			return nil, err
		}
		for _, inherited := range own {
			if !slices.ContainsFunc(settings, func(s catalog.Setting) bool { return strings.EqualFold(s.Name, inherited.Name) }) {
				mistakes = append(mistakes, cr.badInput("the connection's user logs in with %s set, which the roles would inherit", inherited.Name).
					Hint("give it a value at every label with --set, or connect as another user"))
			}
		}
	}
	return mistakes, nil
}
