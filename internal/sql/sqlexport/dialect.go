package sqlexport

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
)

// A Dialect is an engine's SQL.
type Dialect string

// The dialects.
const (
	SQLite   Dialect = "sqlite"
	Postgres Dialect = "postgres"
	DuckDB   Dialect = "duckdb"
	Spark    Dialect = "spark"
)

// A dialect holds all that differs between engines. Its strings are templates
// for [fill].
//
// Within the views every value is either a number or text. Dates, timestamps and
// Booleans are text that sorts as they do.
type dialect struct {
	title      string
	begin, end []string
	createView string
	tableEnd   string

	quote     string // around a name
	caseBlind bool
	nameBytes int             // the most in a name
	badInName func(rune) bool // of a table; controls are never allowed
	reserved  []string        // names that no column can have

	text     func(string) string // writes a literal
	holdsNUL bool

	types  map[model.Base]string // of columns; $1 is the count of decimal places
	typed  map[model.Kind]string // makes a column's value from a literal of text; $2 is its decimal places
	asText string                // any value as text that compares by code point
	// read turns a column of dates, timestamps or Booleans into text.
	read map[model.Kind]string

	// With a largest, numbers are integers of at most that size, each scaled by a
	// power of ten. Without, they are the engine's own exact decimals.
	largest  *big.Int
	asNumber string
	// overflow fails the query. It is set where + and * would go on inexactly.
	overflow string
	// sum is set where the engine's own can wrap.
	sum string

	word     string // a literal of 64 bits
	same     string // equality for which null is a value, in a form that joins can hash
	ordered  string // text, for < and the like
	rtrim    string
	position string // of $2 in $1
	least    string
	greatest string
	json     string // text as a JSON string
	bit      string // two to the power of $1

	materialized string
	// stepsAsViews does without WITH, which SQLite 3.54 refuses in a statement that
	// names a thousand tables in all.
	stepsAsViews bool
	// antiJoins says that NOT EXISTS is run as a join. SQLite builds an index by
	// itself only for a join that is written as one.
	antiJoins bool
	// bitStrings says that a label's code can be one BIT string, and that the engine has
	// the rest of DuckDB's own SQL that goes with such codes: lists, SEMI JOIN and ANTI JOIN.
	bitStrings bool
}

var largestOf38Digits = new(big.Int).Sub(powerOfTen(38), big.NewInt(1))

const booleanAsText = "CASE WHEN $1 THEN 'true' WHEN NOT $1 THEN 'false' END"

var dialects = map[Dialect]*dialect{
	SQLite: {
		title: "SQLite", begin: []string{"BEGIN"}, end: []string{"COMMIT"},
		createView: "DROP VIEW IF EXISTS $1;\nCREATE VIEW $1 AS",
		quote:      `"`, caseBlind: true, nameBytes: math.MaxInt, badInName: unicode.IsControl,
		text:  hexWhereOdd("CAST(X'$1' AS TEXT)"),
		types: columnTypes("TEXT", "INTEGER", "TEXT", "INTEGER", "TEXT", "TEXT"),
		// The || '' and + 0 shed collation and affinity, so that any two columns
		// compare as they are, and can be joined through an automatic index.
		asText: "(CAST($1 AS TEXT) || '')",
		read: map[model.Kind]string{
			model.KindBool:      "CASE $1 WHEN 1 THEN 'true' WHEN 0 THEN 'false' END",
			model.KindDate:      "$1",
			model.KindTimestamp: "replace(substr($1, 1, 19), ' ', 'T') || rtrim(rtrim(rtrim(substr($1, 20), 'Z'), '0'), '.')",
		},
		largest: big.NewInt(math.MaxInt64), asNumber: "(CAST($1 AS INTEGER) + 0)",
		overflow: "json_extract('{}', 'coverstory: integer overflow')",
		word:     "$1", same: "$1 IS $2", ordered: "$1", rtrim: "rtrim($1, $2)", position: "instr($1, $2)",
		least: "min($1)", greatest: "max($1)", json: "json_quote($1)",
		bit: "(1 << $1)", stepsAsViews: true,
	},
	Postgres: {
		title: "PostgreSQL", begin: []string{"SET client_encoding = 'UTF8'", "BEGIN"}, end: []string{"COMMIT"},
		createView: "CREATE OR REPLACE VIEW $1 AS",
		quote:      `"`, nameBytes: 63, badInName: unicode.IsControl,
		reserved: []string{"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"},
		text:     postgresText,
		types:    columnTypes("text", "numeric", "numeric", "boolean", "date", "timestamp"),
		asText:   `(CAST($1 AS text) COLLATE "C")`,
		read: map[model.Kind]string{
			model.KindBool: booleanAsText,
			// JSON is written the same under any DateStyle, and the difference is the
			// same with or without a time zone.
			model.KindDate:      "to_json(CAST($1 AS date)) #>> '{}'",
			model.KindTimestamp: "to_json(TIMESTAMP '1970-01-01' + ($1 - '1970-01-01 00:00:00+00')) #>> '{}'",
		},
		asNumber: "CAST($1 AS numeric)",
		word:     "CAST($1 AS bigint)", same: "ARRAY[$1] = ARRAY[$2]", ordered: `$1 COLLATE "C"`,
		rtrim: "rtrim($1, $2)", position: "strpos($1, $2)",
		least: "least($1)", greatest: "greatest($1)", json: "CAST(to_json($1) AS text)",
		bit: "(1 << CAST($1 AS integer))", materialized: "MATERIALIZED ", antiJoins: true,
	},
	DuckDB: {
		title: "DuckDB", begin: []string{"BEGIN"}, end: []string{"COMMIT"},
		createView: "CREATE OR REPLACE VIEW $1 AS",
		quote:      `"`, caseBlind: true, nameBytes: math.MaxInt, badInName: unicode.IsControl,
		text: hexWhereOdd("decode(from_hex('$1'))"), holdsNUL: true,
		types:  columnTypes("VARCHAR", "HUGEINT", "DECIMAL(38, $1)", "BOOLEAN", "DATE", "TIMESTAMP"),
		asText: `(CAST($1 AS VARCHAR) COLLATE "binary")`,
		read: map[model.Kind]string{
			model.KindBool:      booleanAsText,
			model.KindDate:      "CAST($1 AS DATE)",
			model.KindTimestamp: "replace(CAST(make_timestamp(epoch_us($1)) AS VARCHAR), ' ', 'T')",
		},
		largest: largestOf38Digits, asNumber: "CAST($1 AS HUGEINT)",
		// DuckDB checks each thread's part of a sum, but not their total. That is right
		// modulo 2^128, so an estimate well within 2^127 proves it exact.
		sum:  "CASE WHEN abs(sum(CAST($1 AS DOUBLE))) > 1.5e38 THEN error('coverstory: integer overflow') ELSE sum($1) END",
		word: "CAST($1 AS BIGINT)", same: "($1 IS NOT DISTINCT FROM $2)", ordered: `$1 COLLATE "binary"`,
		rtrim: "rtrim($1, $2)", position: "instr($1, $2)",
		least: "least($1)", greatest: "greatest($1)", json: "CAST(to_json($1) AS VARCHAR)",
		bit: "(1 << CAST($1 AS integer))", materialized: "MATERIALIZED ", antiJoins: true, bitStrings: true,
	},
	Spark: {
		title: "Spark",
		// A view keeps the settings under which it was made. With this one, an
		// overflow is an error rather than null.
		begin:      []string{"SET spark.sql.ansi.enabled = true", "SET spark.sql.parser.escapedStringLiterals = false"},
		createView: "CREATE OR REPLACE VIEW $1 AS", tableEnd: " USING parquet",
		quote: "`", caseBlind: true, nameBytes: 128,
		badInName: func(r rune) bool { return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) },
		text:      sparkText, holdsNUL: true,
		types: columnTypes("STRING", "DECIMAL(38, 0)", "DECIMAL(38, $1)", "BOOLEAN", "DATE", "TIMESTAMP_NTZ"),
		typed: map[model.Kind]string{
			model.KindNumber:    "CAST($1 AS DECIMAL(38, $2))",
			model.KindDate:      "DATE $1",
			model.KindTimestamp: "TIMESTAMP_NTZ $1",
		},
		asText: "CAST($1 AS STRING)",
		read: map[model.Kind]string{
			model.KindBool:      booleanAsText,
			model.KindDate:      "CAST($1 AS DATE)",
			model.KindTimestamp: "replace(CAST(CAST($1 AS TIMESTAMP_NTZ) AS STRING), ' ', 'T')",
		},
		largest: largestOf38Digits, asNumber: "CAST($1 AS DECIMAL(38, 0))",
		word: "CAST($1 AS BIGINT)", same: "$1 <=> $2", ordered: "$1",
		rtrim: "trim(TRAILING $2 FROM $1)", position: "instr($1, $2)",
		least: "least($1)", greatest: "greatest($1)",
		json: "substr(to_json(array($1)), 2, length(to_json(array($1))) - 2)",
		bit:  "shiftleft(1, CAST($1 AS INT))", antiJoins: true,
	},
}

func columnTypes(text, whole, decimal, boolean, date, timestamp string) map[model.Base]string {
	return map[model.Base]string{
		model.BaseString: text, model.BaseInt: whole, model.BaseDecimal: decimal,
		model.BaseBool: boolean, model.BaseDate: date, model.BaseTimestamp: timestamp,
	}
}

func plainText(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// hexWhereOdd writes text with control characters as its bytes, since a shell that
// reads the script line by line would change them.
func hexWhereOdd(template string) func(string) string {
	return func(text string) string {
		if strings.ContainsFunc(text, unicode.IsControl) {
			return fill(template, hex.EncodeToString([]byte(text)))
		}
		return plainText(text)
	}
}

// postgresText reads the same whatever standard_conforming_strings says.
func postgresText(text string) string {
	if escaped := escape(text, `\`); escaped != text {
		return "E" + plainText(escaped)
	}
	return plainText(text)
}

// sparkText also escapes what Spark would take for a variable or a statement's end.
func sparkText(text string) string { return "'" + escape(text, `\'$;`) + "'" }

// escape writes control characters, and the special ones, by their code points.
func escape(text, special string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || strings.ContainsRune(special, r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// identifier quotes a name that the engine can hold.
func (d *dialect) identifier(name string) string {
	return d.quote + strings.ReplaceAll(name, d.quote, d.quote+d.quote) + d.quote
}

// scaled reports whether numbers are scaled integers.
func (d *dialect) scaled() bool { return d.largest != nil }

func powerOfTen(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }
