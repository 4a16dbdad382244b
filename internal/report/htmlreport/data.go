package htmlreport

import (
	"encoding/json"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

// The page's data, as page/types.js reads it. An int stands for the entry at that
// place in one of the section's lists.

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

// A pool gives each distinct entry a place in a list.
type pool[T comparable] struct {
	list[T]
	places map[T]int
}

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

type section struct {
	Name         text            `json:"name"`
	Status       result.Status   `json:"status"`
	Verdict      text            `json:"verdict"`
	Basis        text            `json:"basis"`
	Problems     list[problem]   `json:"problems"`
	Clearances   list[clearance] `json:"clearances"`
	LatticeNote  string          `json:"latticeNote"`
	World        world           `json:"world"`
	Topics       list[topic]     `json:"topics"`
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
	Rank  int       `json:"rank"`  // its row, from the bottom
	Below list[int] `json:"below"` // directly
}

type world struct {
	Facts  list[text] `json:"facts"`
	FateOf list[int]  `json:"fateOf"`
	Fates  list[fate] `json:"fates"`
	Note   string     `json:"note"`
}

// A fate is shared by all facts with copies and covers at the same levels.
type fate struct {
	States string `json:"states"`
	Stored text   `json:"stored"`
	Count  int    `json:"count"` // listed or not
}

// A topic is shared by the findings of one constraint or rule at one level.
type topic struct {
	Name   text      `json:"name"`
	Level  text      `json:"level"`
	Within list[int] `json:"within"`
	Rule   *int      `json:"rule,omitempty"`
}

// In a finding, no slice without omitempty is nil.
type finding struct {
	Topic    int    `json:"topic"`
	Kind     string `json:"kind"`
	Says     int    `json:"says"`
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
