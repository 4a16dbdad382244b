package sqlexport

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// functions holds a dialect's templates for text and dates.
type functions struct {
	like string // of the text $1 and the pattern $2
	// pattern spells a pattern for like; nil where it can stay as it is.
	pattern func(string) string
	// toEpoch turns a date's text into days from 1970, and a timestamp's into microseconds.
	// fromEpoch turns such a number into a value that the dialect's read takes.
	toEpoch, fromEpoch map[model.Kind]string
}

var dialectFunctions = map[Dialect]functions{
	SQLite: {
		like: "$1 GLOB $2", pattern: globOf, // its LIKE ignores letter case
		toEpoch: map[model.Kind]string{
			model.KindDate:      "(strftime('%s', $1) / 86400)",
			model.KindTimestamp: "(strftime('%s', substr($1, 1, 19)) * 1000000 + substr(substr($1, 21) || '000000', 1, 6))",
		},
		fromEpoch: map[model.Kind]string{
			model.KindDate: "date($1 * 86400, 'unixepoch')",
			// The offset of 10^18 makes the division round down before 1970 too.
			model.KindTimestamp: "(datetime(($1 + 1000000000000000000) / 1000000 - 1000000000000, 'unixepoch')" +
				" || '.' || substr($1 + 2000000000000000000, -6))",
		},
	},
	Postgres: {
		like: "$1 LIKE $2",
		toEpoch: map[model.Kind]string{
			model.KindDate:      "(CAST($1 AS date) - DATE '1970-01-01')",
			model.KindTimestamp: "trunc(extract(epoch FROM CAST($1 AS timestamp)) * 1000000)",
		},
		fromEpoch: map[model.Kind]string{
			model.KindDate:      "(DATE '1970-01-01' + CAST($1 AS integer))",
			model.KindTimestamp: "(TIMESTAMP '1970-01-01' + CAST(CAST($1 AS bigint) || ' microseconds' AS interval))",
		},
	},
	DuckDB: {
		like: `$1 LIKE $2 ESCAPE '\'`,
		toEpoch: map[model.Kind]string{
			model.KindDate:      "(CAST($1 AS DATE) - DATE '1970-01-01')",
			model.KindTimestamp: "epoch_us(CAST($1 AS TIMESTAMP))",
		},
		fromEpoch: map[model.Kind]string{
			model.KindDate:      "(DATE '1970-01-01' + CAST($1 AS INTEGER))",
			model.KindTimestamp: "make_timestamp(CAST($1 AS BIGINT))",
		},
	},
	Spark: {
		like: "$1 LIKE $2", pattern: withoutNeedlessEscapes,
		toEpoch: map[model.Kind]string{
			model.KindDate:      "unix_date(CAST($1 AS DATE))",
			model.KindTimestamp: "timestampdiff(MICROSECOND, TIMESTAMP_NTZ '1970-01-01 00:00:00', CAST($1 AS TIMESTAMP_NTZ))",
		},
		fromEpoch: map[model.Kind]string{
			model.KindDate:      "date_from_unix_date(CAST($1 AS INT))",
			model.KindTimestamp: "(TIMESTAMP_NTZ '1970-01-01 00:00:00' + make_dt_interval(0, 0, 0, CAST($1 AS DECIMAL(18, 0)) * 0.000001))",
		},
	},
}

// respell rewrites a pattern of like, given the spellings of its two wildcards and of a plain character.
func respell(pattern, anyText, anyCharacter string, plain func(rune) string) string {
	var b strings.Builder
	escaped := false
	for _, r := range pattern {
		switch {
		case escaped || !strings.ContainsRune(`\%_`, r):
			b.WriteString(plain(r))
		case r == '%':
			b.WriteString(anyText)
		case r == '_':
			b.WriteString(anyCharacter)
		}
		escaped = !escaped && r == '\\'
	}
	return b.String()
}

func globOf(pattern string) string {
	return respell(pattern, "*", "?", func(r rune) string {
		if strings.ContainsRune("*?[", r) {
			return "[" + string(r) + "]"
		}
		return string(r)
	})
}

func withoutNeedlessEscapes(pattern string) string {
	return respell(pattern, "%", "_", func(r rune) string {
		if strings.ContainsRune(`\%_`, r) {
			return `\` + string(r)
		}
		return string(r)
	})
}

func (p *plan) functions() functions { return dialectFunctions[p.exporter.options.Dialect] }

// like says that a text fits a pattern. It is false of null.
func (p *plan) like(text term, pattern model.Value) string {
	if text.kind == model.KindNull {
		return or()
	}
	p.exporter.checkValue(pattern, 0, p.origin)
	spelt := p.exporter.db.Values.Text(pattern)
	if respelt := p.functions().pattern; respelt != nil {
		spelt = respelt(spelt)
	}
	return "COALESCE(" + fill(p.functions().like, text.sql, p.dialect.text(spelt)) + ", FALSE)"
}

// wholeNumberOf applies a template to a text, a date or a timestamp.
func (p *plan) wholeNumberOf(template string, t term) term {
	if t.kind == model.KindNull {
		return p.exporter.nullOf(model.KindNumber)
	}
	return term{sql: fill(p.dialect.asNumber, fill(template, t.sql)), kind: model.KindNumber, nullable: t.nullable}
}

// fromEpoch returns the date or the timestamp that a number stands for. Engines spell those
// outside the years 1 to 9999 each in its own way, or not at all. So such a one becomes its
// number after a sign that sorts before, or after, every digit.
func (p *plan) fromEpoch(kind model.Kind, n term) term {
	const firstDay, daysToYear10000 = -719162, 2932897
	first, end := model.Int(firstDay), model.Int(daysToYear10000)
	if kind == model.KindTimestamp {
		first, end = first.Mul(model.Int(model.MicrosecondsPerDay)), end.Mul(model.Int(model.MicrosecondsPerDay))
	}
	asText := func(sql string) string { return fill(p.dialect.asText, sql) }
	sql := "CASE WHEN " + n.sql + " < " + p.number(first).sql + " THEN " + asText("'!' || "+asText(n.sql)) +
		" WHEN " + n.sql + " >= " + p.number(end).sql + " THEN " + asText("'~' || "+asText(n.sql)) +
		" ELSE " + asText(fill(p.dialect.read[kind], fill(p.functions().fromEpoch[kind], n.sql))) + " END"
	return term{sql: asText(sql), kind: kind, nullable: n.nullable}
}
