package htmlreport

import (
	"encoding/json"
	"strings"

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
	list   list[T]
	places map[T]int
}

func (p pool[T]) MarshalJSON() ([]byte, error) { return p.list.MarshalJSON() }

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

// A script is text of several lines. Its line ends and tabs stay as they are.
type script string

func (s script) MarshalText() ([]byte, error) {
	lines := strings.Split(strings.TrimRight(string(s), "\n"), "\n")
	for i, line := range lines {
		parts := strings.Split(line, "\t")
		for j, part := range parts {
			parts[j] = report.Safe(part)
		}
		lines[i] = strings.Join(parts, "\t")
	}
	return []byte(strings.Join(lines, "\n")), nil
}

// A summary is the head of a page.
type summary struct {
	Name     text          `json:"name"`
	Status   result.Status `json:"status"`
	Verdict  text          `json:"verdict"`
	Scope    text          `json:"scope"`
	Problems list[problem] `json:"problems"`
}

type problem struct {
	Kind  string `json:"kind"`
	Place text   `json:"place"`
	Text  text   `json:"text"`
}

// A line is a [report.Line].
type line struct {
	Label text `json:"label"`
	Text  text `json:"text"`
	Place text `json:"place,omitempty"`
}

func newLine(l report.Line) line {
	return line{text(l.Label), text(l.Text), text(report.Place(l.Place))}
}

// A section is all that the page shows of one spec.
type section struct {
	Summary        summary         `json:"summary"`
	Labels         list[label]     `json:"labels"`
	Clearances     list[clearance] `json:"clearances"` // each has the label with the same index
	Diagram        list[node]      `json:"diagram"`    // empty where a list takes its place
	ClearancesNote string          `json:"clearancesNote"`
	World          world           `json:"world"`
	Headings       list[heading]   `json:"headings"`
	Findings       list[finding]   `json:"findings"`
	FindingsNote   string          `json:"findingsNote"`
	Items          pool[item]      `json:"items"`
	Lines          pool[line]      `json:"lines"`
	Sentences      pool[phrase]    `json:"sentences"`
}

// One label is at or below another if the other has all of its parts.
type label struct {
	Text  text      `json:"text"`
	Parts list[int] `json:"parts"`
}

type clearance struct {
	Mark    mark    `json:"mark"`
	Count   int     `json:"count"` // of the findings that show here
	Partial bool    `json:"partial,omitempty"`
	Cells   []cell  `json:"cells,omitempty"`
	NoCells *phrase `json:"noCells,omitempty"`
}

// A node of the diagram is the clearance with the same index, or else a point on a long edge.
type node struct {
	Rank  int       `json:"rank"`  // its row, from the bottom
	Below list[int] `json:"below"` // the nodes of the rank below that it is joined to
}

// A cell is what readers at one clearance know of one blank cell.
type cell struct {
	Row    text   `json:"row"`
	Column text   `json:"column"`
	Known  text   `json:"known"` // as in "is from 1 to 9"
	Exact  bool   `json:"exact,omitempty"`
	Facts  []text `json:"facts,omitempty"`  // the true ones behind the blank
	Truths []text `json:"truths,omitempty"` // their values in the column
	Bar    *bar   `json:"bar,omitempty"`
}

// A bar is a range, on a scale from 0 to 100 that has the truth at 50.
type bar struct {
	From      int  `json:"from"`
	To        int  `json:"to"`
	NoMinimum bool `json:"noMinimum,omitempty"`
	NoMaximum bool `json:"noMaximum,omitempty"`
}

// A world lists statements: the facts, and after them the constraints.
type world struct {
	Statements  list[text]      `json:"statements"`
	LabellingOf list[int]       `json:"labellingOf"`
	Labellings  list[labelling] `json:"labellings"`
	Note        string          `json:"note"`
}

// A labelling is the labels at which a statement has copies and covers. Many statements share one.
type labelling struct {
	Copies     list[int] `json:"copies"`
	Covers     list[int] `json:"covers"`
	Constraint bool      `json:"constraint,omitempty"`
	Count      int       `json:"count"` // of its statements, listed or not
}

// A heading is shared by the findings of one constraint, secret or rule at one level.
type heading struct {
	Name  text `json:"name"`
	Level int  `json:"level"`          // a clearance
	Rule  *int `json:"rule,omitempty"` // the item that states the constraint or the secret
}

// In a finding, no slice without omitempty is nil.
type finding struct {
	Heading  int               `json:"heading"`
	Kind     string            `json:"kind"`
	Headline int               `json:"headline"`
	Ways     []int             `json:"ways"`
	Facts    []int             `json:"facts"`
	Exposes  []int             `json:"exposes"`
	Shown    []result.Interval `json:"shown"` // the clearances at which it shows
	ID       string            `json:"id,omitempty"`
	Binding  text              `json:"binding,omitempty"`
	Notes    []text            `json:"notes,omitempty"`
	Working  []int             `json:"working,omitempty"`
	Blanks   []text            `json:"blanks,omitempty"`
	Accepted bool              `json:"accepted,omitempty"`
	Reason   text              `json:"reason,omitempty"`
}

type item struct {
	Text   text `json:"text"`
	Level  text `json:"level,omitempty"`
	Cover  bool `json:"cover,omitempty"`
	File   text `json:"file,omitempty"`
	Line   int  `json:"line,omitempty"`
	Source text `json:"source,omitempty"`
}

// A phrase is a sentence, which may lead up to a command.
type phrase struct {
	Text    text `json:"text"`
	Command text `json:"command,omitempty"`
}

// newPhrase turns words from the report package into a sentence, and sets apart a command that ends them.
func newPhrase(words string) phrase {
	const program = "coverstory "
	lead, command, found := strings.Cut(words, `: "`+program)
	if !found {
		return phrase{Text: capital(words) + "."}
	}
	return phrase{capital(lead) + ":", text(program + strings.TrimSuffix(command, `"`))}
}

func capital(words string) text { return text(strings.ToUpper(words[:1]) + words[1:]) }
