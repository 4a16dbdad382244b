package audit

import (
	"cmp"
	"hash/maphash"
	"maps"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// An answer is what a reader gets from a statement, as the words in it. Their order is
// left out, since a plan can change it within an array as well as between rows.
type answer struct {
	words   map[string]int
	rows    int
	refusal *pgsession.Refusal
	first   string // the error, the first cell or else the first notice
	valued  bool   // some cell has a word
}

// isSeparator keeps a time or a uuid in one piece, so that no part of one that varies can seem fixed.
func isSeparator(r rune) bool { return strings.ContainsRune(" \t\r\n,()[]{}\"\\", r) }

func answerOf(from pgsession.Answer) answer {
	a := answer{words: map[string]int{}, rows: len(from.Rows), refusal: from.Refusal, first: from.First().Text}
	add := func(text string) {
		for word := range strings.FieldsFuncSeq(text, isSeparator) {
			a.words[word]++
		}
	}
	if r := from.Refusal; r != nil {
		a.first = r.Message
		add(r.Code + " " + r.Message + " " + r.Detail + " " + r.Hint)
	}
	for _, row := range from.Rows {
		for _, cell := range row {
			add(cell.Text)
		}
	}
	a.valued = from.Refusal == nil && len(a.words) > 0
	for _, notice := range from.Notices {
		a.first = cmp.Or(a.first, notice)
		add(notice)
	}
	return a
}

// differs reports whether an answer is other than some that came of one and the same
// database. Words in which those differ among themselves, such as a new id, do not count.
func differs(other answer, same ...answer) bool {
	fixed, steady := maps.Clone(same[0].words), true
	for _, a := range same[1:] {
		steady = steady && maps.Equal(a.words, same[0].words)
		for word, n := range fixed {
			fixed[word] = min(n, a.words[word])
		}
	}
	if steady {
		return !maps.Equal(other.words, fixed) || other.rows != same[0].rows
	}
	for word, n := range fixed {
		if other.words[word] < n {
			return true
		}
	}
	return (other.refusal == nil) != (same[0].refusal == nil)
}

// A bag holds the rows of a long answer, each as a hash that ignores the order of the words in a cell.
type bag map[uint64]int

var rowSeed = maphash.MakeSeed()

func hashRow(cells [][]byte) uint64 {
	var row uint64
	for _, cell := range cells {
		var words uint64
		if cell != nil {
			words++
		}
		for word := range strings.FieldsFuncSeq(string(cell), isSeparator) {
			words += maphash.String(rowSeed, word)
		}
		row = maphash.Comparable(rowSeed, [2]uint64{row, words})
	}
	return row
}

func (b bag) len() int {
	n := 0
	for _, copies := range b {
		n += copies
	}
	return n
}

func (a *auditor) bagOf(statements []string) (bag, *pgsession.Refusal) {
	rows := bag{}
	refusal := a.session.Stream(func(cells [][]byte) { rows[hashRow(cells)]++ }, statements...)
	return rows, refusal
}
