package result

import "github.com/coverstory/coverstory/internal/model"

// A Survey says how each of some clearances stands. A [Check] reports a finding only at its
// lowest levels, and the finding may or may not show at a clearance above those.
type Survey struct {
	DB *model.Database // the view of the reader
	// Clearances come lower first. They hold the level of every finding, and end with the reader's.
	Clearances []Clearance
	Extent     Extent
	// Shown holds, for each of the check's Violations, the clearances at which it shows.
	Shown [][]Interval
}

// An Extent says which clearances a survey holds.
type Extent string

// The extents.
const (
	EveryClearance Extent = "all"
	EveryView      Extent = "views" // each of the others sees just what one of these sees
	SomeClearances Extent = "some"  // the levels of findings, and labels in use
)

// An Interval is the indexes from its first number up to, but not including, its second.
type Interval [2]int

// A Clearance counts the findings that show in the view at one label, listed or not.
type Clearance struct {
	Label model.Label
	// Leaks counts probes and disclosures too. An accepted finding counts only in Accepted.
	Leaks, Inconsistencies, Accepted int
	// Partial says that the findings of lower levels were not tested here, so the counts may be too low.
	Partial bool

	Cells []BlankCell // sorted
	// NoCells says why Cells was not worked out, or is empty. It holds no value.
	NoCells string
}

// A BlankCell is a [Cell] with what is behind it, as far as the reader of the survey knows.
type BlankCell struct {
	Cell
	Facts  []string // the true facts with the blank's name
	Truths []Value  // their values in the cell's column
}
