package sqlexport

import (
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// json returns SQL for a value as JSON text, written as check writes it.
func (x *exporter) json(t term) string {
	var text string
	switch t.kind {
	case model.KindNumber:
		text = x.numberText(t)
	case model.KindBool:
		text = t.sql
	case model.KindTimestamp:
		text = fill(x.dialect.json, concat(t.sql, "'Z'"))
	default:
		text = fill(x.dialect.json, t.sql)
	}
	if t.nullable {
		return "CASE WHEN " + t.sql + " IS NULL THEN 'null' ELSE " + text + " END"
	}
	return text
}

// numberText writes a number in full, with no needless zero.
func (x *exporter) numberText(t term) string {
	switch {
	case !x.dialect.scaled():
		return fill(x.dialect.asText, "trim_scale("+t.sql+")")
	case t.scale == 0:
		return fill(x.dialect.asText, t.sql)
	}
	digits, places := fill(x.dialect.asText, "abs("+t.sql+")"), strconv.Itoa(t.scale)
	sign := "CASE WHEN " + t.sql + " < 0 THEN '-' ELSE '' END"
	whole := fill("CASE WHEN length($1) > $2 THEN substr($1, 1, length($1) - $2) ELSE '0' END", digits, places)
	fraction := fill("'.' || substr($2 || $1, length($1) + 1)", digits, zeros(t.scale))
	return concat(sign, whole, fill(x.dialect.rtrim, fill(x.dialect.rtrim, fraction, "'0'"), "'.'"))
}

func zeros(n int) string { return plainText(strings.Repeat("0", n)) }

// object returns SQL for a JSON object, given SQL for the JSON of each value.
func (x *exporter) object(keys, values []string) string {
	parts, opening := []string{}, "{"
	for i, key := range keys {
		parts, opening = append(parts, x.dialect.text(opening+model.Quote(key)+":"), values[i]), ","
	}
	if len(keys) == 0 {
		return "'{}'"
	}
	return concat(append(parts, "'}'")...)
}
