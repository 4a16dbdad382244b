package table

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A sheet is a file whose header has been found, and the relations that it feeds.
type sheet struct {
	document
	dialect
	header     record
	headerLine int
	width      int  // of a row, which differs from the header's if only one of them ends in a separator
	quoted     bool // every cell of the header is
	feeds      []*feed
}

const (
	usualSeparators = ",;\t|"
	maxTitleLines   = 100
	endOfFileMark   = "\x1a" // which DOS programs write
)

// openSheet finds the header that the sources of one file ask for.
func openSheet(content []byte, schema *model.Schema, sources []Source, maxDigits int) (*sheet, error) {
	var l layout
	var wanted []string
	for _, source := range sources {
		if !l.merge(source.Options.layout) {
			return nil, diag.New(source.Pos, "two tables read %s with a different separator, encoding, header-line or quote-escape", source.Name).
				Hint("give them the same options")
		}
		for _, name := range source.headers() {
			wanted = sets.Add(wanted, name)
		}
	}
	d, err := decode(sources[0].Name, content, l.encoding)
	if err != nil {
		return nil, err
	}
	s := &sheet{document: d}
	if err := s.findHeader(l, wanted); err != nil {
		return nil, err
	}
	s.quoted = true
	for i := range s.header.width() {
		s.quoted = s.quoted && readCell(s.header.cell(s.text, i)).quoted
	}
	var mistakes diag.List
	for i := range sources {
		places, missing := s.placeAll(sources[i].headers())
		mistakes = append(mistakes, missing...)
		s.feeds = append(s.feeds, newFeed(schema, &sources[i], places, s.dialect, maxDigits))
	}
	s.width = s.rowWidth()
	if len(mistakes) == 0 && l.headerLine == 0 {
		mistakes = s.checkTitle()
	}
	return s, mistakes.Err()
}

// body returns the text below the header.
func (s *sheet) body() []byte {
	return bytes.TrimSuffix(s.text[s.header.next:], []byte(endOfFileMark))
}

// rowWidth returns how many cells each row must have. That is the header's number, unless
// the first rows all have another and the difference is only empty cells at the end. Rows
// that differ among themselves are refused, since a stray separator may have shifted cells.
func (s *sheet) rowWidth() int {
	const sampleSize = 20
	var r record
	text, width := s.body(), 0
	for seen := 0; seen < sampleSize && r.next < len(text) && width != s.header.width(); {
		r.scan(text, r.next, s.dialect)
		if s.isBlank(text, &r) {
			continue
		}
		if width != 0 && r.width() != width || !r.emptyFrom(text, s.header.width()) {
			return s.header.width()
		}
		seen, width = seen+1, r.width()
	}
	lacksColumn := slices.ContainsFunc(s.feeds, func(f *feed) bool { return slices.Max(f.allPlaces()) >= width })
	if width == 0 || lacksColumn || !s.header.emptyFrom(s.text, width) {
		return s.header.width()
	}
	return width
}

// fits reports whether a record has a row's width, and no value beyond the header's end.
func (s *sheet) fits(text []byte, r *record) bool {
	return r.width() == s.width && r.emptyFrom(text, s.header.width())
}

// emptyFrom reports whether the cells from one place on hold nothing.
func (r *record) emptyFrom(text []byte, place int) bool {
	for i := place; i < r.width(); i++ {
		if raw := trimCell(r.cell(text, i)); len(raw) > 0 && string(raw) != `""` {
			return false
		}
	}
	return true
}

// findHeader takes the first line that has all the wanted names. Failing that it takes
// the one with most, so that the error can name those that are missing. Between separators
// that find as many names, it takes the one that gives most cells.
func (s *sheet) findHeader(l layout, wanted []string) error {
	start, line, separators := 0, 1, usualSeparators
	if declared, next := separatorLine(s.text); declared != 0 {
		start, line, separators = next, 2, string(declared)
	}
	if l.separator != 0 {
		separators = string(l.separator)
	}
	best := -1
	for tried := 0; start < len(s.text) && tried < maxTitleLines && best < len(wanted); line++ {
		end := lineEnd(s.text, start)
		if (l.headerLine == 0 || l.headerLine == line) && len(bytes.TrimSpace(s.text[start:end])) > 0 {
			tried++
			for _, separator := range []byte(separators) {
				candidate := sheet{document: s.document, dialect: dialect{separator, l.quoteEscape == "backslash"}, headerLine: line}
				candidate.header.scan(s.text, start, candidate.dialect)
				if n := candidate.score(wanted); n > best || n == best && line == s.headerLine && candidate.splitsBetterThan(s) {
					best, *s = n, candidate
				}
			}
		}
		start = afterBreak(s.text, end)
	}
	switch {
	case best < 0:
		return diag.New(diag.Pos{File: s.name, Line: max(1, l.headerLine)}, "there is no header here").
			Hint("write one that names the columns: %s", strings.Join(wanted, ","))
	case s.header.fault != nil:
		return s.describe(quoteMistake(s.text, 0, &s.header, s.headerLine))
	default:
		return nil
	}
}

// separatorLine reads Excel's first line "sep=;", and returns what follows it.
func separatorLine(text []byte) (separator byte, next int) {
	const prefix = "sep="
	end := lineEnd(text, 0)
	line := bytes.TrimPrefix(text[:end], []byte{'"'})
	if len(line) <= len(prefix) || !bytes.EqualFold(line[:len(prefix)], []byte(prefix)) {
		return 0, 0
	}
	separator, _ = parseSeparator(string(line[len(prefix)])) // or else it is a title
	return separator, afterBreak(text, end)
}

func (s *sheet) splitsBetterThan(other *sheet) bool {
	if sound := s.header.fault == nil; sound != (other.header.fault == nil) {
		return sound
	}
	return s.header.width() > other.header.width()
}

// score counts the wanted names that the header has.
func (s *sheet) score(wanted []string) (n int) {
	have := map[string]bool{}
	for _, name := range s.names() {
		have[foldName(name)] = true
	}
	for _, name := range wanted {
		if have[foldName(name)] {
			n++
		}
	}
	return n
}

func (s *sheet) names() []string {
	names := make([]string, s.header.width())
	for i := range names {
		names[i] = readEscapedCell(s.header.cell(s.text, i), s.backslash).text
	}
	return names
}

// foldName normalises a header: its letter case, the characters between its words, and
// any second byte-order mark.
func foldName(name string) string {
	name = strings.ToLower(strings.ToUpper(norm.NFC.String(name)))
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune(" \t\r\n_-\u00a0\ufeff", r) }), " ")
}

// placeAll returns the place of each wanted name in the header. A name spelt
// exactly wins over one that matches only after folding.
func (s *sheet) placeAll(wanted []string) (places []int, mistakes diag.List) {
	names, alike := s.names(), map[string][]int{}
	for i, name := range names {
		alike[foldName(name)] = append(alike[foldName(name)], i)
	}
	pos := diag.Pos{File: s.name, Line: s.headerLine}
	takenBy := map[int]string{}
	for _, name := range wanted {
		found := alike[foldName(name)]
		if exact := slices.DeleteFunc(slices.Clone(found), func(i int) bool { return names[i] != name }); len(exact) > 0 {
			found = exact
		}
		place := 0
		if len(found) > 0 {
			place = found[0]
		}
		switch other, taken := takenBy[place]; {
		case len(found) > 1:
			mistakes = append(mistakes, diag.New(pos, "the header has the column %s more than once, at "+
				strconv.Itoa(found[0]+1)+" and "+strconv.Itoa(found[1]+1), show(name)).Hint("rename or remove all but one"))
		case len(found) == 0 || taken && other != name:
			mistakes = append(mistakes, missingColumn(pos, name, names))
		default:
			takenBy[place] = name
		}
		places = append(places, place)
	}
	return places, mistakes
}

func missingColumn(pos diag.Pos, name string, names []string) *diag.Error {
	const remedy = "add it, or say in the table's entry what it is called (`columns`, `level-column`, `cover-column`)"
	e := diag.New(pos, "the header has no column %s", show(name))
	if near, ok := diag.Nearest(name, names); ok {
		return e.Hint("the nearest is %s; "+remedy, show(near))
	}
	if len(names) == 1 {
		return e.Hint(remedy + "; if cells are not parted by , ; | or a tab, set `separator`")
	}
	return e.Hint(remedy)
}

// checkTitle refuses to pass over a line above the header that may be a fact, as
// when a file was sorted along with its header.
func (s *sheet) checkTitle() diag.List {
	title := s.text[:s.header.start()]
	var r record
	suspect, line := 0, 1
	if separator, next := separatorLine(title); separator != 0 {
		r.next, line = next, 2
	}
	for ; r.next < len(title); line += r.lines {
		r.scan(title, r.next, s.dialect)
		filled, rowWide := r.filled(title), r.width() == s.header.width() || r.width() == s.width
		if r.fault == nil && rowWide && s.looksLikeRow(title, &r) {
			suspect = line
			break
		}
		if filled == 0 {
			suspect = 0 // a blank line sets a title off
		} else if rowWide && filled >= min(2, r.width()) && !s.labelled() {
			suspect = line
		}
	}
	if suspect == 0 {
		return nil
	}
	at := strconv.Itoa(s.headerLine)
	return diag.List{diag.New(diag.Pos{File: s.name, Line: suspect}, "this line looks like a row, but the header is below it, on line "+at).
		Hint("move it below the header or, if it is a title, add `header-line: " + at + "` to the table's entry")}
}

// labelled reports whether every row must have a label.
func (s *sheet) labelled() bool {
	return slices.ContainsFunc(s.feeds, func(f *feed) bool { return f.level != absent })
}

// looksLikeRow reports whether a record has what a title would not: a label or, where
// rows have none, a whole fact with a value that is more than free text.
func (s *sheet) looksLikeRow(text []byte, r *record) bool {
	return slices.ContainsFunc(s.feeds, func(f *feed) bool {
		if f.level != absent {
			label, _ := f.label(r.cell(text, f.level))
			return label != model.NoLabel
		}
		typed := false
		for i, place := range f.places {
			column := &f.source.Relation.Columns[i]
			v, err := f.value(r.cell(text, place), column)
			if err != nil {
				return false
			}
			typed = typed || v != model.Null && column.Type != model.Type{Base: model.BaseString}
		}
		return typed
	})
}

// filled counts the cells that hold anything.
func (r *record) filled(text []byte) (n int) {
	for i := range r.width() {
		if readCell(r.cell(text, i)).text != "" {
			n++
		}
	}
	return n
}

// isBlank reports whether a record states nothing. Without labels, "" is a value.
func (s *sheet) isBlank(text []byte, r *record) bool {
	for i := range r.width() {
		if raw := trimCell(r.cell(text, i)); len(raw) > 0 && (string(raw) != `""` || !s.labelled()) {
			return false
		}
	}
	return true
}

// repeatsHeader reports whether a record of the right width is the header again,
// as when files were joined. In a verbatim table it is a row like any other.
func (s *sheet) repeatsHeader(text []byte, r *record) bool {
	for i := range min(r.width(), s.header.width()) {
		if !bytes.EqualFold(trimCell(r.cell(text, i)), trimCell(s.header.cell(s.text, i))) {
			return false
		}
	}
	return !s.feeds[0].source.Options.verbatim
}
