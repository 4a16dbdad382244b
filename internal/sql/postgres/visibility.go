package postgres

import "slices"

// A rowVisibility records which readers see which rows of one table. A row's
// audience is the set of readers that see it, and each row stores only the number of
// its audience. Readers must be recorded one after another, in rising order.
type rowVisibility struct {
	all       []int // the readers that see every row
	pages     map[page]*[]audienceID
	last      page // rows come page by page
	lastRows  *[]audienceID
	audiences []audience // audience n is at n-1; 0 is nobody
	numbers   map[audience]audienceID
	seen      int         // rows with an audience
	seenBy    map[int]int // rows, by reader
}

// A page is a block of one table or partition.
type page struct{ partition, block uint32 }

// A rowLocation is where a row is stored. Within a snapshot it stands for the row.
type rowLocation struct {
	page
	line int
}

type audienceID int32

// An audience is a set of readers, as a linked list: its last reader, and the others.
type audience struct {
	others audienceID
	reader int
}

func (s *rowVisibility) showAll(reader int) { s.all = append(s.all, reader) }

func (s *rowVisibility) seesAll(reader int) bool { return slices.Contains(s.all, reader) }

// byRow reports whether rows differ in who sees them.
func (s *rowVisibility) byRow() bool { return s.pages != nil }

// show records that a reader sees a row.
func (s *rowVisibility) show(reader int, at rowLocation) {
	if s.pages == nil {
		s.pages, s.numbers, s.seenBy = map[page]*[]audienceID{}, map[audience]audienceID{}, map[int]int{}
	}
	id := s.audienceAt(at)
	if *id == 0 {
		s.seen++
	} else if s.audiences[*id-1].reader == reader { // through another access path
		return
	}
	wider := audience{*id, reader}
	*id = s.numbers[wider]
	if *id == 0 {
		s.audiences = append(s.audiences, wider)
		*id = audienceID(len(s.audiences))
		s.numbers[wider] = *id
	}
	s.seenBy[reader]++
}

func (s *rowVisibility) audienceAt(row rowLocation) *audienceID {
	at, line := row.page, row.line
	if at != s.last || s.lastRows == nil {
		if s.pages[at] == nil {
			s.pages[at] = new([]audienceID)
		}
		s.last, s.lastRows = at, s.pages[at]
	}
	if short := line + 1 - len(*s.lastRows); short > 0 {
		*s.lastRows = append(*s.lastRows, make([]audienceID, short)...)
	}
	return &(*s.lastRows)[line]
}

func (s *rowVisibility) readersOf(id int) []int {
	readers := slices.Clone(s.all)
	for ; id != 0; id = int(s.audiences[id-1].others) {
		readers = append(readers, s.audiences[id-1].reader)
	}
	return readers
}
