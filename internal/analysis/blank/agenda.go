package blank

import (
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// An Agenda holds the labels at which numbered questions are still to be asked, and hands
// them out lower ones first. A question starts at a lowest label, and goes on to those that
// [Reader.AppendNext] gives. So it meets every answer that it has anywhere, and a question
// that touches three compartments of forty is asked eight times at most.
type Agenda struct {
	lattice *model.Lattice
	limits  limit.Set
	place   func(question int) string

	mu        sync.Mutex
	labels    []model.Label // sorted
	questions map[model.Label][]int32
	visits    []int32 // by question
}

// NewAgenda returns an empty agenda for the questions from 0 to n-1. place names one in an error.
func NewAgenda(lattice *model.Lattice, limits limit.Set, n int, place func(question int) string) *Agenda {
	return &Agenda{lattice: lattice, limits: limits, place: place, questions: map[model.Label][]int32{}, visits: make([]int32, n)}
}

// A Visit is a question to be asked at a label.
type Visit struct {
	Label    model.Label
	Question int32
}

// Add puts visits on the agenda. It is safe for concurrent use.
func (a *Agenda) Add(visits []Visit) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, v := range visits {
		questions, known := a.questions[v.Label]
		if !known {
			i, _ := slices.BinarySearchFunc(a.labels, v.Label, a.lattice.Compare)
			a.labels = slices.Insert(a.labels, i, v.Label)
		}
		a.questions[v.Label] = append(questions, v.Question)
	}
}

// Start puts some questions on an empty agenda, at one label. It keeps the list.
func (a *Agenda) Start(at model.Label, questions []int32) {
	a.labels, a.questions[at] = []model.Label{at}, questions
}

// Run calls ask for each label in turn, with its questions in rising order, until none is left.
func (a *Agenda) Run(ask func(at model.Label, questions []int32) error) error {
	most := a.limits.Of(limit.Clearances)
	for len(a.labels) > 0 {
		at := a.labels[0]
		questions := a.questions[at]
		a.labels = a.labels[1:]
		delete(a.questions, at)
		slices.Sort(questions)
		questions = slices.Compact(questions)
		for _, q := range questions {
			a.visits[q]++
			if int(a.visits[q]) > most {
				return a.limits.Exceeded(limit.Clearances, a.place(int(q)))
			}
		}
		if err := ask(at, questions); err != nil {
			return err
		}
	}
	return nil
}
