package postgres

import "slices"

// A sight records which readers see which rows of one table. Each row costs one
// number: that of its audience. Readers must look in turn, in rising order.
type sight struct {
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

// A place is where a row is stored. Within a snapshot it stands for the row.
type place struct {
	page
	line int
}

type audienceID int32

// An audience is a smaller one and one more reader.
type audience struct {
	others audienceID
	reader int
}

func (s *sight) showAll(reader int) { s.all = append(s.all, reader) }

func (s *sight) seesAll(reader int) bool { return slices.Contains(s.all, reader) }

// byRow reports whether rows differ in who sees them.
func (s *sight) byRow() bool { return s.pages != nil }

// show records that a reader sees a row.
func (s *sight) show(reader int, at place) {
	if s.pages == nil {
		s.pages, s.numbers, s.seenBy = map[page]*[]audienceID{}, map[audience]audienceID{}, map[int]int{}
	}
	id := s.audienceAt(at)
	if *id == 0 {
		s.seen++
	} else if s.audiences[*id-1].reader == reader { // through another door
		return
	}
	wider := audience{*id, reader}
	if *id = s.numbers[wider]; *id == 0 {
		s.audiences = append(s.audiences, wider)
		*id = audienceID(len(s.audiences))
		s.numbers[wider] = *id
	}
	s.seenBy[reader]++
}

func (s *sight) audienceAt(row place) *audienceID {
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

func (s *sight) readersOf(id int) []int {
	readers := slices.Clone(s.all)
	for ; id != 0; id = int(s.audiences[id-1].others) {
		readers = append(readers, s.audiences[id-1].reader)
	}
	return readers
}
