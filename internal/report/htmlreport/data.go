package htmlreport

import (
	"encoding/json"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// The page's data, as page/types.js reads it. An int is an index into
// one of the section's lists.

// mostRows keeps a list below the greatest height that browsers give an element.
const mostRows = 250_000

// A text is written with its control characters and marks of direction spelt out.
type text string

func (t text) MarshalText() ([]byte, error) { return []byte(report.Safe(string(t))), nil }

// A list is never written as null.
type list[T any] []T

func (l list[T]) MarshalJSON() ([]byte, error) {
	if l == nil {
		return []byte("[]"), nil
	}
	return json.Marshal([]T(l))
}

// A pool is a list that holds each entry once.
type pool[T comparable] struct {
	list[T]
	places map[T]int
}

// add returns the index of an entry, and appends it if it is new.
func (p *pool[T]) add(entry T) int {
	place, ok := p.places[entry]
	if !ok {
		if p.places == nil {
			p.places = map[T]int{}
		}
		place = len(p.list)
		p.places[entry], p.list = place, append(p.list, entry)
	}
	return place
}

// A section is all that the page shows of one spec.
type section struct {
	Name         text            `json:"name"`
	Status       result.Status   `json:"status"`
	Verdict      text            `json:"verdict"`
	Scope        text            `json:"scope"`
	Problems     list[problem]   `json:"problems"`
	Clearances   list[clearance] `json:"clearances"`
	LatticeNote  string          `json:"latticeNote"`
	World        world           `json:"world"`
	Headings     list[heading]   `json:"headings"`
	Findings     list[finding]   `json:"findings"`
	FindingsNote string          `json:"findingsNote"`
	Items        pool[item]      `json:"items"`
	Sentences    pool[text]      `json:"sentences"`
}

type problem struct {
	Kind  string `json:"kind"`
	Place text   `json:"place"`
	Text  text   `json:"text"`
}

type clearance struct {
	Label text      `json:"label"`
	Mark  mark      `json:"mark"`
	Count int       `json:"count"` // of the findings that show here
	Rank  int       `json:"rank"`  // its row in the diagram, from the bottom
	Below list[int] `json:"below"` // the clearances directly below it
}

type world struct {
	Facts       list[text]      `json:"facts"`
	LabellingOf list[int]       `json:"labellingOf"`
	Labellings  list[labelling] `json:"labellings"`
	Note        string          `json:"note"`
}

// A labelling is the levels at which a fact has copies and covers. Many facts share one.
type labelling struct {
	States string `json:"states"`
	Stored text   `json:"stored"`
	Count  int    `json:"count"` // of its facts, listed or not
}

// A heading is shared by the findings of one constraint or rule at one level.
type heading struct {
	Name   text      `json:"name"`
	Level  text      `json:"level"`
	Within list[int] `json:"within"`
	Rule   *int      `json:"rule,omitempty"`
}

// In a finding, no slice without omitempty is nil.
type finding struct {
	Heading  int    `json:"heading"`
	Kind     string `json:"kind"`
	Headline int    `json:"headline"`
	Ways     []int  `json:"ways"`
	Facts    []int  `json:"facts"`
	Exposes  []int  `json:"exposes"`
	ID       string `json:"id,omitempty"`
	Binding  text   `json:"binding,omitempty"`
	Totals   []text `json:"totals,omitempty"`
	Accepted bool   `json:"accepted,omitempty"`
	Reason   text   `json:"reason,omitempty"`
}

type item struct {
	Text   text `json:"text"`
	Level  text `json:"level,omitempty"`
	Cover  bool `json:"cover,omitempty"`
	File   text `json:"file,omitempty"`
	Line   int  `json:"line,omitempty"`
	Source text `json:"source,omitempty"`
}
