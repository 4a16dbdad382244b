package table

import (
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// A labelBook parses each spelling of a label once, for all files and goroutines.
type labelBook struct {
	lattice   *model.Lattice
	spellings *model.Dictionary

	mu     sync.RWMutex
	labels []model.Label // by the number of their spelling; NoLabel until parsed
}

// oddLabel stands for a spelling that is no label, or might be another under some
// table's options. It must be read in the plain way.
const oddLabel = ^model.Label(0)

func newLabelBook(lattice *model.Lattice) *labelBook {
	return &labelBook{lattice: lattice, spellings: model.NewDictionary()}
}

// known sets the labels that have been parsed, and reports whether all have.
func (b *labelBook) known(labels []model.Label, spellings []model.Value) bool {
	b.mu.RLock()
	defer b.mu.RUnlock()
	all := true
	for i, spelling := range spellings {
		label := model.NoLabel
		if n := spelling.TextNumber(); n < len(b.labels) {
			label = b.labels[n]
		}
		labels[i], all = label, all && label != model.NoLabel
	}
	return all
}

// learn sets the labels that known left out.
func (b *labelBook) learn(labels []model.Label, spellings []model.Value) {
	for i, spelling := range spellings {
		if labels[i] == model.NoLabel {
			labels[i] = b.parse(b.spellings.Text(spelling))
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.labels = append(b.labels, make([]model.Label, b.spellings.Len()-len(b.labels))...)
	for i, spelling := range spellings {
		if known := &b.labels[spelling.TextNumber()]; *known == model.NoLabel {
			*known = labels[i]
		}
	}
}

func (b *labelBook) parse(spelling string) model.Label {
	text := strings.Trim(spelling, `" `)
	if strings.ContainsAny(text, "\"'\r\\") || strings.Count(spelling, `"`) > 2 || !norm.NFC.IsNormalString(text) {
		return oddLabel
	}
	label, err := b.lattice.ParseAnyCase(text)
	if err != nil {
		return oddLabel
	}
	return label
}

// A labelReader is one goroutine's way into a labelBook.
type labelReader struct {
	book      *labelBook
	interner  *model.Interner
	spellings []model.Value
}

func (b *labelBook) newReader() *labelReader {
	return &labelReader{book: b, interner: b.spellings.NewInterner(0)}
}

// lookUp sets labels[i] to the label in spans[i] of text, or to oddLabel.
func (r *labelReader) lookUp(labels []model.Label, text []byte, spans []model.Span) {
	r.spellings = slices.Grow(r.spellings[:0], len(spans))[:len(spans)]
	r.interner.InternAll(r.spellings, text, spans)
	if !r.book.known(labels, r.spellings) {
		r.book.learn(labels, r.spellings)
	}
}
