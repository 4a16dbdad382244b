package model

// Unknown returns a value that stands for something not known. Whoever makes it
// gives its number a meaning. It is never stored in a database.
func Unknown(number int) Value { return pack(tagWildcard, int64(number)+1) }

// IsUnknown reports whether v is from [Unknown].
func (v Value) IsUnknown() bool { return v&tagMask == tagWildcard && v != Wildcard }

// UnknownNumber returns the number that an unknown value was made with.
func (v Value) UnknownNumber() int { return int(v.payload()) - 1 }

// Ordinal returns the place of a value on the number line: a number itself, days
// from 1970 for a date, microseconds for a timestamp, and 0 or 1 for a Boolean.
func (d *Dictionary) Ordinal(v Value) Number {
	if v.Kind() == KindNumber {
		return d.Number(v)
	}
	return Int(v.payload())
}

// FromOrdinal is the inverse of [Dictionary.Ordinal]. It fails if no value of the
// kind has that place.
func (d *Dictionary) FromOrdinal(kind Kind, n Number) (Value, bool) {
	const firstDay, lastDay = -719528, 2932896 // the years 0 to 9999
	if kind == KindNumber {
		return d.NumberValue(n), true
	}
	place, fits := n.trimmed().ScaledInt64(0)
	switch {
	case !fits || !n.IsInt():
	case kind == KindBool && (place == 0 || place == 1):
		return Bool(place == 1), true
	case kind == KindDate && firstDay <= place && place <= lastDay:
		return pack(tagDate, place), true
	case kind == KindTimestamp && firstDay*MicrosecondsPerDay <= place && place < (lastDay+1)*MicrosecondsPerDay:
		return pack(tagTimestamp, place), true
	}
	return Null, false
}

// NewTable returns an empty table that belongs to no database, to be filled by [Table.Append].
func (s *Schema) NewTable(r *Relation) *Table { return newTable(r, s.Values) }

// Append adds a row with no marks, even if the table has the same row already. Other packages
// call it only on a table from [Schema.NewTable]. A column that holds an unknown value must have no index.
func (t *Table) Append(values []Value) Row {
	row := Row(t.Len())
	for i, v := range values {
		t.columns[i] = append(t.columns[i], v)
	}
	t.levels, t.origins, t.more = append(t.levels, NoLabel), append(t.origins, Origin{}), append(t.more, 0)
	for _, index := range t.indexes {
		index.add(row)
	}
	return row
}
