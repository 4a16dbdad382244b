package pgschema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Row is one row of a table, stored or not.
type Row struct {
	Table  *Relation
	ID     RowID             // zero for one that is not stored
	Values []pgsession.Value // by the table's columns
}

// Get returns the value of a column, or null if the table has no such column.
func (r *Row) Get(column string) pgsession.Value {
	if i := slices.IndexFunc(r.Table.Columns, func(c *Column) bool { return c.Name == column }); i >= 0 {
		return r.Values[i]
	}
	return pgsession.Value{}
}

// Tuple returns the values of some columns, and whether none is null.
func (r *Row) Tuple(columns []string) ([]pgsession.Value, bool) {
	values := lists.Map(columns, r.Get)
	return values, !slices.Contains(values, pgsession.Value{})
}

// Refers reports whether some columns of r hold the values of some of another row.
func (r *Row) Refers(columns []string, parent *Row, parentColumns []string) bool {
	own, whole := r.Tuple(columns)
	theirs, _ := parent.Tuple(parentColumns)
	return whole && slices.Equal(own, theirs)
}

// With returns a row that is not stored, and differs from r in some columns.
func (r *Row) With(changes map[string]pgsession.Value) *Row {
	changed := &Row{Table: r.Table, Values: slices.Clone(r.Values)}
	for i, c := range r.Table.Columns {
		if v, ok := changes[c.Name]; ok {
			changed.Values[i] = v
		}
	}
	return changed
}

// SQL writes the row as a value of its table's type.
func (r *Row) SQL() string { return pgsession.Literal(pgsession.Record(r.Values)) + "::" + r.Table.SQL }

// Where returns a condition that finds the row by its key, or else by all its values.
func (r *Row) Where() string {
	columns := r.Table.PrimaryKey()
	if columns == nil {
		columns = r.Table.ColumnNames()
	}
	return r.Matching(columns)
}

// Matching returns a condition that finds the rows which agree with r in some columns.
func (r *Row) Matching(columns []string) string {
	parts := []string{}
	for _, name := range columns {
		parts = append(parts, r.Table.Column(name).Equals(r.Get(name)))
	}
	if len(parts) == 0 {
		return "true"
	}
	return strings.Join(parts, " AND ")
}

// Equals returns a condition that the column has a value.
func (c *Column) Equals(v pgsession.Value) string {
	switch {
	case !v.Valid:
		return c.SQL + " IS NULL"
	case strings.Contains("BDENS", string(c.Category)) || c.Base == "uuid":
		return c.SQL + " = " + v.SQL()
	default: // the type may have no =
		return c.SQL + "::text = " + v.SQL() + "::" + c.TypeSQL + "::text"
	}
}

// Rows returns the rows of a table that meet a condition. The text after it may order and limit them.
func (r *Relation) Rows(s *pgsession.Session, condition string) ([]*Row, *pgsession.Refusal) {
	answer := s.Try(fmt.Sprintf("SELECT %s FROM %s WHERE %s", r.RowList(), r.SQL, condition))
	return r.RowsOf(answer), answer.Refusal
}

// RowList is the select list that [Relation.RowsOf] reads.
func (r *Relation) RowList() string {
	return fmt.Sprintf("%[1]s.tableoid, %[1]s.ctid, %[1]s.*", r.Alias)
}

// RowsOf reads an answer.
func (r *Relation) RowsOf(answer pgsession.Answer) []*Row {
	var rows []*Row
	for _, cells := range answer.Rows {
		if len(cells) == 2+len(r.Columns) { // or else the table was altered after its catalog was read
			rows = append(rows, &Row{r, ParseRowID(cells[0].Text, cells[1].Text), cells[2:]})
		}
	}
	return rows
}

// Fetch returns the rows of a set that are in the table, in the order in which they are stored.
func (r *Relation) Fetch(s *pgsession.Session, ids RowSet) ([]*Row, *pgsession.Refusal) {
	if len(ids) == 0 {
		return nil, nil
	}
	return r.Rows(s, ids.Condition(r, r.Alias)+" ORDER BY 1, 2")
}

// IDs returns the rows that meet a condition, after some other statements that are undone.
func (r *Relation) IDs(s *pgsession.Session, condition string, before ...string) (RowSet, *pgsession.Refusal) {
	ids := RowSet{}
	query := fmt.Sprintf("SELECT tableoid, ctid FROM %s WHERE %s", r.SQL, condition)
	refusal := s.Stream(func(cells [][]byte) { ids.Add(ParseRowID(cells[0], cells[1])) }, append(slices.Clip(before), query)...)
	return ids, refusal
}
