package spec

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// readDerived reads the definitions of derived relations.
func (l *loader) readDerived() {
	if len(l.reader.db.Definitions) > 0 {
		l.matchDerived()
		return
	}
	heads, bodies := map[*model.Definition]yamlfile.Node{}, map[*model.Definition]yamlfile.Node{}
	sources := map[*model.Definition]formula.Source{}
	for head, body := range l.declarations("derived") {
		headSource, _ := head.node.Source()
		relation, columns, err := formula.Declare(l.reader.db.Schema, headSource, l.reader.limits)
		source, hasBody := body.Source()
		if !l.reader.parsed(head.node, err) || !hasBody {
			l.reader.broken = append(l.reader.broken, relation)
			continue
		}
		d := l.reader.db.Definition(relation)
		if d == nil {
			d = l.reader.db.AddDefinition(relation, columns)
			d.Head, d.Relation.Origin = head.text, l.reader.origin(head.node)
			heads[d], bodies[d], sources[d] = head.node, body, source
		} else if formula.Uniform(d.Head+sources[d].Text) != formula.Uniform(head.text+source.Text) {
			head.node.Mistake("the derived relation %s is defined twice; the other is at %s", model.QuoteName(relation), heads[d].Pos().String()).
				Hint(`make the two agree, or join them in one with "or"`)
		}
	}
	for d, err := range formula.Define(l.reader.db.Schema, sources, l.reader.limits) {
		l.reader.parsed(bodies[d], err)
	}
	l.reader.db.Definitions = slices.DeleteFunc(l.reader.db.Definitions, func(d *model.Definition) bool {
		if d.Body == nil {
			l.reader.broken = append(l.reader.broken, d.Relation.Name)
		}
		return d.Body == nil
	})
}

// matchDerived checks that the spec only repeats the definitions of a schema that came from elsewhere.
func (l *loader) matchDerived() {
	for head, body := range l.declarations("derived") {
		source, ok := body.Source()
		written := formula.Uniform(head.text + source.Text)
		if ok && !slices.ContainsFunc(l.reader.db.Definitions, func(d *model.Definition) bool { return formula.Uniform(d.Head+d.Text) == written }) {
			head.node.Mistake("the database has no such definition of %s", head.text).Hint("make the two agree, or leave it out here")
		}
	}
}
