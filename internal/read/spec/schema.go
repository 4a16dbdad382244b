package spec

import (
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A schemaBuilder gathers the domains and relations of all documents.
type schemaBuilder struct {
	schema                     *model.Schema
	domains                    map[string]*model.Domain
	domainNodes, relationNodes map[string]yamlfile.Node
	fromDatabase               bool     // the relations are given
	broken                     []string // names whose declarations had mistakes
}

// declare reads the public part of the spec, and makes the database if none is
// given. After a mistake it uses placeholders, so that the rest can still be checked.
func (l *loader) declare() {
	lattice := l.readLattice()
	l.reader.noLabels = lattice == nil
	if l.reader.noLabels {
		lattice, _ = model.NewLattice(model.Chain("any"), nil) // one level is a lattice
	}
	d := schemaBuilder{
		domains: map[string]*model.Domain{}, domainNodes: map[string]yamlfile.Node{},
		relationNodes: map[string]yamlfile.Node{}, fromDatabase: l.reader.db != nil,
	}
	if d.fromDatabase {
		d.schema = l.reader.db.Schema
	} else {
		d.schema = model.NewSchema(lattice)
	}
	for _, domain := range d.schema.Domains {
		d.domains[domain.Name] = domain
	}
	for n, value := range l.declarations("domains") {
		d.addDomain(n, value)
	}
	for n, value := range l.declarations("relations") {
		d.addRelation(n, value)
	}
	l.reader.broken = d.broken
	if !d.fromDatabase {
		l.reader.db = model.NewDatabase(d.schema)
	}
	for _, file := range l.files {
		l.reader.db.AddFile(file.Name)
	}
	for _, d := range l.documents {
		if line := d.file.MisreadLine(); line > 0 {
			origin := model.Origin{File: l.reader.db.AddFile(d.file.Name), Line: int32(line)}
			l.reader.db.Guesses = append(l.reader.db.Guesses, model.Guess{Origin: origin, Level: l.reader.db.Lattice.Bottom(), Message: yamlfile.DoubtfulEncoding + "; save it as UTF-8"})
		}
	}
	for _, r := range d.schema.Relations {
		if n, ok := d.relationNodes[r.Name]; ok {
			r.Origin = l.reader.origin(n)
		}
	}
}

// declarations yields the names and values under one key of all documents.
func (l *loader) declarations(section string) iter.Seq2[name, yamlfile.Node] {
	return func(yield func(name, yamlfile.Node) bool) {
		for _, mapping := range l.sections(section) {
			for key, value := range mapping.Pairs() {
				if text, ok := key.Text(); ok && strings.TrimSpace(text) == "" {
					key.Mistake("a name cannot be blank").Hint("give one")
				} else if ok && !yield(name{text, key}, value) {
					return
				}
			}
		}
	}
}

func (d *schemaBuilder) addRelation(n name, list yamlfile.Node) {
	var columns []model.Column
	valid, seen := list.Kind == yamlfile.List, map[string]bool{}
	for item := range list.Items() {
		column, ok := d.column(item)
		if ok && seen[column.Name] {
			ok = false
			item.Mistake("the column %s is declared twice", column.Name).Hint("rename one")
		}
		columns, valid, seen[column.Name] = append(columns, column), valid && ok, true
	}
	if list.IsBare() {
		valid = false
		n.node.Mistake("the relation %s has no columns", n.text).Hint("list them, as in [employee, amount int]")
	}
	if !valid {
		d.broken, columns = append(d.broken, n.text), []model.Column{{}}
	}
	switch first := d.schema.Relation(n.text); {
	case first == nil && d.fromDatabase:
		reportNotInDatabase("relation", n)
	case first == nil:
		d.schema.AddRelation(n.text, columns)
		d.relationNodes[n.text] = n.node
	case !slices.Equal(first.Columns, columns) && !slices.Contains(d.broken, n.text):
		reportConflict("relation", n, d.relationNodes[n.text])
	}
}

const columnForm = `write "name type optional" with the last two as needed, and a name with spaces in backquotes`

// column reads "name [type] [optional]".
func (d *schemaBuilder) column(item yamlfile.Node) (model.Column, bool) {
	if item.Kind == yamlfile.Mapping {
		item.Mistake("a column is declared with no colon").Hint(columnForm)
		return model.Column{}, false
	}
	text, ok := item.Text()
	if !ok {
		return model.Column{}, false
	}
	words := splitWords(text)
	var column model.Column
	if last := len(words) - 1; last > 0 && words[last] == "optional" {
		column.Optional, words = true, words[:last]
	} else if last == 2 && words[1] == "optional" {
		column.Optional, words = true, slices.Delete(words, 1, 2)
	}
	if len(words) == 0 || len(words) > 2 || words[0] == "" {
		item.Mistake("%s does not declare a column", text).Hint(columnForm)
		return column, false
	}
	column.Name = words[0]
	if len(words) == 2 {
		column.Type, ok = d.typeNamed(name{words[1], item})
	}
	return column, ok
}

// splitWords cuts text at white space, but not within backquotes. It returns
// nothing if one is not closed, or a bare word holds a comma.
func splitWords(text string) []string {
	var words []string
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		end := strings.IndexFunc(text+" ", unicode.IsSpace)
		word, rest, ok := text[:end], text[end:], !strings.Contains(text[:end], ",")
		if text[0] == '`' {
			word, rest, ok = formula.CutName(text)
		}
		if !ok || len(words) > 3 {
			return nil
		}
		words, text = append(words, word), rest
	}
	return words
}

func (d *schemaBuilder) typeNamed(n name) (model.Type, bool) {
	if base := slices.Index(model.BaseNames, n.text); base >= 0 {
		return model.Type{Base: model.Base(base)}, true
	}
	if domain := d.domains[n.text]; domain != nil {
		return domain.Type(), true
	}
	if slices.Contains(d.broken, n.text) {
		return model.Type{}, false
	}
	known := append(slices.Clone(model.BaseNames), "optional")
	for _, domain := range d.schema.Domains {
		known = append(known, domain.Name)
	}
	e := n.node.Mistake("unknown type %s", n.text)
	e.Hint("use a domain or one of " + strings.Join(model.BaseNames, ", ") + "; a name with spaces goes in backquotes")
	if nearest, ok := diag.Nearest(n.text, known); ok {
		e.Hint("did you mean %s? A column's name with spaces goes in backquotes", nearest)
	}
	return model.Type{}, false
}
