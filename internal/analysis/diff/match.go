package diff

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A matcher finds the facts of one table in the other version of its relation.
type matcher struct {
	from, to     *model.Table // to is nil when the other version lacks the relation
	fromDB, toDB *model.Database
	// These give, for each column of to, a column of from. whole is nil unless all columns pair
	// off, renamed ones too. shared is nil unless just some have the same names, and has -1 for the others.
	whole, shared []int
	values        []model.Value
}

func newMatcher(from, to *model.Database, relation *model.Relation) *matcher {
	m := &matcher{from: from.Table(relation), fromDB: from, toDB: to}
	counterpart := to.Relation(relation.Name)
	if counterpart == nil {
		return m
	}
	m.to, m.values = to.Table(counterpart), make([]model.Value, len(counterpart.Columns))
	var paired, named []int
	for i, column := range counterpart.Columns {
		paired, named = append(paired, laterColumn(counterpart, relation, i)), append(named, relation.Column(column.Name))
	}
	isWhole := func(sources []int) bool { return len(sources) == len(relation.Columns) && slices.Min(sources) >= 0 }
	if isWhole(paired) {
		m.whole = paired
	}
	if !isWhole(named) && slices.Max(named) >= 0 {
		m.shared = named
	}
	return m
}

// counterpart returns the row of the same fact in the other version, or NoRow.
func (m *matcher) counterpart(row model.Row) model.Row {
	if m.whole == nil || !m.translate(row, m.whole) {
		return model.NoRow
	}
	return m.to.Find(m.values)
}

// similar returns the rows of the other version that agree with a row in the columns that both
// have, if those are not all.
func (m *matcher) similar(row model.Row) []model.Row {
	if m.shared == nil || !m.translate(row, m.shared) {
		return nil
	}
	return m.to.Matching(m.values)
}

// translate puts a row's values in m.values, if the other version can hold them.
func (m *matcher) translate(row model.Row, sources []int) bool {
	for i, source := range sources {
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
