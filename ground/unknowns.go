package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// Unknowns are rows that stand beside those of a database, and whose cells may be
// unknown. Whether each exists is for a [World] to say, which can tell them from
// stored rows by [Unknowns.Owns]. Many goroutines may read them while none adds a row.
type Unknowns struct {
	tables []*model.Table // by relation
	open   [][]bool       // by relation and column: some row has an unknown there
	cells  []Cell
}

// A Cell is the place of an unknown value among the [Unknowns].
type Cell struct {
	model.Ref
	Column int32
}

// An unknown value is a cell if its number is even, and otherwise a term that a
// [Symbolic] has worked out from cells.
func cellValue(index int) model.Value { return model.Unknown(2 * index) }
func termValue(index int) model.Value { return model.Unknown(2*index + 1) }
func isCell(v model.Value) bool       { return v.IsUnknown() && v.UnknownNumber()%2 == 0 }
func indexOf(v model.Value) int       { return v.UnknownNumber() / 2 }

// NewUnknowns returns no rows, for the relations of a schema.
func NewUnknowns(schema *model.Schema) *Unknowns {
	u := &Unknowns{}
	for _, r := range schema.Relations {
		u.tables, u.open = append(u.tables, schema.NewTable(r)), append(u.open, make([]bool, len(r.Columns)))
	}
	return u
}

// Add adds a row, with a new unknown for each wildcard of the pattern. An unknown
// ranges over the type of its column, and is null only if that is optional. A column
// that gets its first unknown must not have been read by a [Symbolic] before.
func (u *Unknowns) Add(pattern model.Fact) model.Ref {
	t, open := u.Table(pattern.Relation), u.open[pattern.Relation.Number]
	ref := t.Ref(model.Row(t.Len()))
	values := append(make([]model.Value, 0, 8), pattern.Values...)
	for column, v := range values {
		if v == model.Wildcard {
			values[column], open[column] = cellValue(len(u.cells)), true
			u.cells = append(u.cells, Cell{ref, int32(column)})
		}
	}
	t.Append(values)
	return ref
}

// Table returns the rows of a relation.
func (u *Unknowns) Table(r *model.Relation) *model.Table { return u.tables[r.Number] }

// TableOf returns the table that a ref from Add points into.
func (u *Unknowns) TableOf(ref model.Ref) *model.Table { return u.tables[ref.Relation] }

// Owns reports whether a table is one of these, and not of the database.
func (u *Unknowns) Owns(t *model.Table) bool { return t == u.Table(t.Relation) }

// IsCell reports whether a value is an unknown that Add made, and not one worked out from those.
func (u *Unknowns) IsCell(v model.Value) bool { return isCell(v) }

// Cell returns the place of an unknown that Add made.
func (u *Unknowns) Cell(v model.Value) Cell { return u.cells[indexOf(v)] }

// Column returns the column of an unknown that Add made.
func (u *Unknowns) Column(v model.Value) *model.Column {
	cell := u.Cell(v)
	return &u.TableOf(cell.Ref).Relation.Columns[cell.Column]
}

// withoutOpenColumns returns an atom with _ in each column that holds an unknown.
func (u *Unknowns) withoutOpenColumns(atom *model.Expr) *model.Expr {
	general := *atom
	general.Args = slices.Clone(atom.Args)
	for column, open := range u.open[atom.Relation.Number] {
		if open {
			general.Args[column] = model.Const(model.Wildcard)
		}
	}
	return &general
}
