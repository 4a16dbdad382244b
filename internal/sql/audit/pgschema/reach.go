package pgschema

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A Reach is what some SQL names, itself or through the functions and views that it names.
//
// It comes from the spelling, and errs towards too much. So it only guides which rows to
// make, which statements to try and what to suggest. It never clears anything.
type Reach struct {
	Relations []*Relation
	Functions []*Function
	Texts     []string // the SQL itself, and the definitions
	names     map[string]bool
	calls     map[string]bool
}

// Names reports whether any of the texts has one of the names.
func (r *Reach) Names(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return r.names[name] })
}

// Calls reports whether any of the texts calls a function of one of the names.
func (r *Reach) Calls(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return r.calls[name] })
}

// Reads reports whether the SQL names a table, or one that shares rows with it.
func (r *Reach) Reads(table *Relation) bool {
	return slices.ContainsFunc(r.Relations, func(named *Relation) bool { return named.Root() == table.Root() })
}

// NameOf returns the name that a token spells, or "".
func NameOf(t sqltext.Token) string {
	switch t.Kind {
	case sqltext.Word:
		return sqltext.Fold(t.Text)
	case sqltext.Quoted:
		return t.Text
	default:
		return ""
	}
}

// Reach finds what some SQL names.
func (s *Schema) Reach(sql string) *Reach {
	if known := s.mentions[sql]; known != nil {
		return known
	}
	r := &Reach{Texts: []string{sql}, names: map[string]bool{}, calls: map[string]bool{}}
	for i := 0; i < len(r.Texts); i++ {
		s.scan(r, r.Texts[i])
	}
	s.mentions[sql] = r
	return r
}

var beforeRelation = []string{"from", "join", "update", "into", "table", "using", "only", ",", "("}

func (s *Schema) scan(r *Reach, sql string) {
	tokens := sqltext.Lex(sqltext.Postgres, sql)
	for i, t := range tokens {
		if t.Kind == sqltext.String && strings.Contains(t.Text, " ") { // it may be dynamic SQL
			s.scan(r, t.Text)
		}
		name, schema := NameOf(t), ""
		if name == "" {
			continue
		}
		r.names[name] = true
		if tokens.At(i - 1).Is(".") {
			schema = NameOf(tokens.At(i - 2))
		}
		if schema != "" || slices.ContainsFunc(beforeRelation, tokens.At(i-1).Is) {
			for _, named := range s.relationsOf[name] {
				if (schema == "" || schema == named.Schema) && !slices.Contains(r.Relations, named) {
					r.Relations, r.Texts = append(r.Relations, named), append(r.Texts, named.Definition)
				}
			}
		}
		if !tokens.At(i + 1).Is("(") {
			continue
		}
		r.calls[name] = true
		for _, f := range s.functionsOf[name] {
			if (schema == "" || schema == f.Schema) && !slices.Contains(r.Functions, f) {
				r.Functions, r.Texts = append(r.Functions, f), append(r.Texts, f.Source)
			}
		}
	}
}

// PolicyText returns the conditions of all the policies on a table.
func (r *Relation) PolicyText() string {
	var b strings.Builder
	for _, p := range r.Policies {
		b.WriteString(p.Using + ";\n" + p.Check + ";\n")
	}
	return b.String()
}

// TriggerText returns the sources of all the triggers on a table.
func (r *Relation) TriggerText() string {
	var b strings.Builder
	for _, t := range r.Triggers {
		if t.Function != nil {
			b.WriteString(t.Function.Source + ";\n")
		}
	}
	return b.String()
}

// Mentioned returns the columns of r whose names stand in some SQL.
func (r *Relation) Mentioned(sql string) []string {
	names := map[string]bool{}
	for _, t := range sqltext.Lex(sqltext.Postgres, sql) {
		names[NameOf(t)] = true
	}
	return slices.DeleteFunc(r.ColumnNames(), func(name string) bool { return !names[name] })
}

// Maintained reports whether a trigger on one table seems to keep a column of another up to date.
func (s *Schema) Maintained(by, table *Relation, column string) bool {
	reach := s.Reach(by.TriggerText())
	return reach.Reads(table) && reach.Names(column)
}

// outsideCalls and outsideExtensions send something over the network, or touch the server's files.
var (
	outsideCalls = []string{
		"dblink", "dblink_exec", "dblink_connect", "dblink_send_query", "http", "http_get", "http_post", "http_put", "http_patch",
		"http_delete", "http_head", "http_request", "pg_read_file", "pg_read_binary_file", "pg_ls_dir", "pg_file_write", "lo_import",
		"lo_export", "pg_terminate_backend", "pg_cancel_backend", "pg_reload_conf",
	}
	outsideExtensions = []string{"dblink", "http", "pg_net", "adminpack", "aws_lambda", "aws_s3", "pg_background"}
)

// ReachesOutside reports whether a call may do something that no rollback undoes.
func (s *Schema) ReachesOutside(f *Function) bool {
	outside := func(f *Function) bool {
		untrusted := f.Extension == "" && (f.Language == "c" || f.Language == "plsh" || strings.HasSuffix(f.Language, "u"))
		return untrusted || slices.Contains(outsideExtensions, f.Extension)
	}
	reach := s.Reach(f.Source)
	return outside(f) || slices.ContainsFunc(reach.Functions, outside) || reach.Calls(outsideCalls...) ||
		reach.Names("copy") && reach.Names("program") ||
		slices.ContainsFunc(reach.Relations, func(r *Relation) bool { return r.Kind == ForeignTable })
}
