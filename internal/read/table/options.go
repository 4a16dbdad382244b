package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// OptionNames lists the options, as a spec spells them.
var OptionNames = []string{"separator", "encoding", "header-line", "null", "decimal", "date-order", "escape", "verbatim", "quote-escape", "scientific"}

// Options say how to read what is ambiguous in a file. The zero value sets none.
type Options struct {
	layout
	nulls     []string
	decimal   byte // '.', ',' or 0
	dateOrder dateOrder
	escape    bool // an apostrophe keeps a cell from being a formula
	verbatim  bool // text is not normalised
	exact     bool // a number such as 4E+15 has not been rounded

	given [][2]string // names and values, as set
}

// A layout is the options that belong to a file, whatever relations it feeds.
type layout struct {
	separator   byte
	encoding    string
	headerLine  int
	quoteEscape string // "double", "backslash" or ""
}

// Set sets one option. Each "null" adds a spelling. The error says what the option
// takes, and never quotes the value.
func (o *Options) Set(name, value string) (err error) {
	switch name {
	case "separator":
		o.separator, err = parseSeparator(value)
	case "encoding":
		o.encoding, err = encodingName(value)
	case "header-line":
		o.headerLine, err = strconv.Atoi(value)
		if err != nil || o.headerLine < 1 {
			err = errors.New("it takes a line number, from 1")
		}
	case "null":
		o.nulls = append(slices.Clip(o.nulls), strings.TrimSpace(value))
	case "decimal":
		o.decimal = map[string]byte{"point": '.', ".": '.', "comma": ',', ",": ','}[value]
		if o.decimal == 0 {
			err = errors.New("it takes point or comma")
		}
	case "date-order":
		o.dateOrder = dateOrder(strings.ToLower(value))
		if o.dateOrder != dayFirst && o.dateOrder != monthFirst {
			err = errors.New("it takes dmy or mdy")
		}
	case "escape":
		o.escape, err = parseChoice(value, "apostrophe", "none")
	case "verbatim":
		o.verbatim, err = parseChoice(value, "true", "false")
	case "quote-escape":
		o.quoteEscape = value
		_, err = parseChoice(value, "backslash", "double")
	case "scientific":
		o.exact, err = parseChoice(value, "exact", "rounded")
	default:
		err = errors.New("there is no such option")
	}
	if err == nil {
		o.given = append(slices.Clip(o.given), [2]string{name, value})
	}
	return err
}

// All yields the name and value of each option that was set, in that order.
func (o Options) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, option := range o.given {
			if !yield(option[0], option[1]) {
				return
			}
		}
	}
}

func parseChoice(value, yes, no string) (bool, error) {
	if value != yes && value != no {
		return false, fmt.Errorf("it takes %s or %s", yes, no)
	}
	return value == yes, nil
}

func parseSeparator(value string) (byte, error) {
	if b, ok := map[string]byte{"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "pipe": '|'}[value]; ok {
		return b, nil
	}
	if len(value) != 1 || !strings.Contains(",;\t|:~^!#", value) {
		return 0, errors.New("it takes comma, semicolon, tab, pipe, or one of : ~ ^ ! #")
	}
	return value[0], nil
}

// merge copies to l the options that only other sets. It reports false if the two conflict.
func (l *layout) merge(other layout) bool {
	return mergeOption(&l.separator, other.separator) && mergeOption(&l.encoding, other.encoding) &&
		mergeOption(&l.headerLine, other.headerLine) && mergeOption(&l.quoteEscape, other.quoteEscape)
}

func mergeOption[T comparable](have *T, other T) bool {
	var unset T
	if *have == unset {
		*have = other
	}
	return other == unset || other == *have
}
