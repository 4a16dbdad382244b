package diff

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A matcher finds the facts of one table in the other version of its relation.
type matcher struct {
	from, to       *model.Table // to is nil when the other version lacks the relation
	fromDB, toDB   *model.Database
	sources        []int // for each column of to, the column of from with its name, or -1
	whole, related bool  // they share all columns; they share some
	values         []model.Value
}

func newMatcher(from, to *model.Database, relation *model.Relation) *matcher {
	m := &matcher{from: from.Table(relation), fromDB: from, toDB: to}
	if counterpart := to.Relation(relation.Name); counterpart != nil {
		m.to = to.Table(counterpart)
		for _, column := range counterpart.Columns {
			m.sources = append(m.sources, relation.Column(column.Name))
		}
		m.related = slices.Max(m.sources) >= 0
		m.whole = slices.Min(m.sources) >= 0 && len(counterpart.Columns) == len(relation.Columns)
		m.values = make([]model.Value, len(m.sources))
	}
	return m
}

// counterpart returns the row of the same fact in the other version, or NoRow.
func (m *matcher) counterpart(row model.Row) model.Row {
	if !m.whole || !m.translate(row) {
		return model.NoRow
	}
	return m.to.Find(m.values)
}

// similar returns the rows of the other version that agree with a row in the columns that both have.
func (m *matcher) similar(row model.Row) []model.Row {
	if !m.related || !m.translate(row) {
		return nil
	}
	return m.to.Matching(m.values)
}

// translate puts a row's values in m.values, if the other version can hold them.
func (m *matcher) translate(row model.Row) bool {
	for i, source := range m.sources {
		if source < 0 {
			m.values[i] = model.Wildcard
			continue
		}
		value, ok := m.value(m.from.Value(row, source), m.to.Relation.Columns[i].Type.Base)
		if !ok {
			return false
		}
		m.values[i] = value
	}
	return true
}

func (m *matcher) value(v model.Value, base model.Base) (model.Value, bool) {
	if _, small := v.SmallInt(); v == model.Null || small && base.Kind() == model.KindNumber {
		return v, true
	}
	text := m.fromDB.Values.Plain(v)
	counterpart, err := m.toDB.Values.Parse(text, model.Type{Base: base}, len(text))
	return counterpart, err == nil && m.toDB.Values.Plain(counterpart) == text
}
