package table

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
	"golang.org/x/text/width"

	"github.com/coverstory/coverstory/internal/model"
)

// A cell is what stands between two separators, less its quotes or the spaces round it.
type cell struct {
	text   string
	quoted bool
}

// trimCell takes off the spaces round a cell, and the byte-order mark that is left
// where files were joined.
func trimCell(raw []byte) []byte { return bytes.TrimSpace(bytes.TrimPrefix(raw, []byte("\ufeff"))) }

func readCell(raw []byte) cell {
	raw = trimCell(raw)
	if len(raw) >= 2 && raw[0] == '"' {
		return cell{strings.ReplaceAll(string(raw[1:len(raw)-1]), `""`, `"`), true}
	}
	return cell{string(raw), false}
}

var backslashEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, `""`, `"`)

// readEscapedCell is readCell for a file in which backslashes may escape quotes.
func readEscapedCell(raw []byte, backslash bool) cell {
	c := readCell(raw)
	switch {
	case backslash && c.quoted:
		raw = trimCell(raw)
		c.text = backslashEscapes.Replace(string(raw[1 : len(raw)-1]))
	case backslash:
		c.text = strings.ReplaceAll(c.text, `\"`, `"`)
	}
	return c
}

// bare returns a number, date or boolean without outer spaces, and with full-width
// digits made ASCII.
func (c cell) bare() string {
	text := strings.TrimSpace(c.text)
	if strings.IndexByte(text, "０"[0]) >= 0 {
		return width.Fold.String(text)
	}
	return text
}

// A feed is a source bound to a header: it knows which cell of a row feeds each column.
type feed struct {
	source       *Source
	schema       *model.Schema
	places       []int // of the relation's columns
	level, cover int   // or absent
	dialect      dialect
	maxDigits    int
}

const absent = -1

// newFeed takes a place for each of the source's headers.
func newFeed(schema *model.Schema, source *Source, places []int, d dialect, maxDigits int) *feed {
	n := len(source.Relation.Columns)
	f := &feed{source, schema, places[:n], absent, absent, d, maxDigits}
	if source.LevelColumn != "" {
		f.level = places[n]
	}
	if source.CoverColumn != "" {
		f.cover = places[len(places)-1]
	}
	return f
}

func (f *feed) allPlaces() []int { return append(slices.Clone(f.places), f.level, f.cover) }

var (
	errNoValue   = &problem{"a value is required", "fill it in, make the column `optional`, or add `skip-null: true` to the table's entry to drop such rows"}
	errNoLabel   = &problem{"a label is required", "give the row its level, which is never guessed"}
	errTwoBlanks = &problem{"the file quotes every cell, so this may be null or the empty string",
		"in the table's entry, add `null: '\"\"'` for null, or `verbatim: true` for the empty string"}
	errNotBool = &problem{"it is neither true nor false", "write true or false, yes or no, 1 or 0"}
)

// value reads a cell as a value of a column. A required value that is not there
// is errNoValue.
func (f *feed) value(raw []byte, column *model.Column) (model.Value, error) {
	c, base := readEscapedCell(raw, f.dialect.backslash), column.Type.Base
	if base != model.BaseString {
		c = cell{text: c.bare()}
	}
	if f.source.Options.isNull(c) {
		switch {
		case column.Optional:
			return model.Null, nil
		case base != model.BaseString || c.text != "" || f.source.SkipNull:
			return model.Null, errNoValue
		}
	}
	if f.source.Options.hasLostDigits(c.text, base) {
		return model.Null, errRounded
	}
	plain, err := f.respell(c.text, base)
	if err != nil {
		return model.Null, err
	}
	v, err := f.schema.Values.Parse(plain, column.Type, f.maxDigits)
	if errors.Is(err, model.ErrNotDate) || errors.Is(err, model.ErrNotTimestamp) {
		err = errNoSuchTime
	}
	return v, err
}

// mayBeNull reports whether v is an empty string that could have been meant as null,
// because the header and the whole row are quoted. The caller checks the header. It matters
// only in an optional column, or under skip-null.
func (f *feed) mayBeNull(v model.Value, column *model.Column, cellAt func(place int) []byte) bool {
	if !column.Optional && !f.source.SkipNull || f.source.Options.verbatim || v.Kind() != model.KindText || f.schema.Values.Text(v) != "" {
		return false
	}
	return !slices.ContainsFunc(f.allPlaces(), func(place int) bool { return place != absent && !readCell(cellAt(place)).quoted })
}

func (o *Options) isNull(c cell) bool {
	if c.quoted {
		return c.text == "" && slices.Contains(o.nulls, `""`)
	}
	return c.text == "" || slices.Contains(o.nulls, c.text)
}

// respell returns a cell's text in the one spelling that the model reads.
func (f *feed) respell(text string, base model.Base) (string, error) {
	switch base {
	case model.BaseInt, model.BaseDecimal:
		// Elsewhere a point is taken for what it is in the spec.
		return respellNumber(text, f.source.Options.decimal, f.dialect.separator == ';' || base == model.BaseInt)
	case model.BaseBool:
		return respellBool(text)
	case model.BaseDate:
		return respellDate(text, f.source.Options.dateOrder)
	case model.BaseTimestamp:
		return respellTimestamp(text, f.source.Options.dateOrder)
	default:
		return f.source.Options.text(text), nil
	}
}

// text returns the text that a cell stands for.
func (o *Options) text(written string) string {
	if o.escape && strings.HasPrefix(written, "'") && needsEscape(written) {
		written = written[1:]
	}
	if o.verbatim {
		return written
	}
	return normalise(written)
}

// normalise undoes what depends on where a file was saved: its line breaks, and
// whether accents are composed.
func normalise(text string) string {
	return norm.NFC.String(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n"))
}

// isFormula reports whether a spreadsheet might run text.
func isFormula(text string) bool {
	rest := strings.TrimLeftFunc(text, unicode.IsSpace)
	return strings.IndexAny(rest, "=+-@＝＋－＠") == 0 || strings.IndexAny(text, "\t\r") == 0
}

// needsEscape reports whether text is a formula, or would be taken for an escaped one.
func needsEscape(text string) bool { return isFormula(strings.TrimLeft(text, "'")) }

func respellBool(text string) (string, error) {
	switch strings.ToLower(text) {
	case "true", "t", "yes", "y", "1", "1.0", "on", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar":
		return "true", nil
	case "false", "f", "no", "n", "0", "0.0", "off", "falsch", "nein", "faux", "non", "falso", "onwaar":
		return "false", nil
	default:
		return "", errNotBool
	}
}

// label reads a cell as a label, or as NoLabel where it is empty. A declared name
// wins over a spelling of null.
func (f *feed) label(raw []byte) (model.Label, error) {
	text := strings.TrimSpace(readEscapedCell(raw, f.dialect.backslash).text)
	if text == "" {
		return model.NoLabel, nil
	}
	label, err := f.schema.Lattice.ParseAnyCase(f.source.Options.text(text))
	if err != nil && f.source.Options.isNull(cell{text: text}) {
		return model.NoLabel, nil
	}
	return label, err
}
