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

	mu     sync.Mutex
	labels map[model.Value]model.Label
}

func newLabelBook(lattice *model.Lattice) *labelBook {
	return &labelBook{lattice: lattice, spellings: model.NewDictionary(), labels: map[model.Value]model.Label{}}
}

// parse returns NoLabel for all that is no label, or might not be one under some
// table's options.
func (b *labelBook) parse(spelling model.Value) model.Label {
	b.mu.Lock()
	defer b.mu.Unlock()
	label, ok := b.labels[spelling]
	if !ok {
		text := readCell([]byte(b.spellings.Text(spelling))).text
		if !strings.ContainsAny(text, "'\r") && norm.NFC.IsNormalString(text) {
			label, _ = b.lattice.ParseAnyCase(text)
		}
		b.labels[spelling] = label
	}
	return label
}

// A labelCache is one goroutine's copy of what it has asked a labelBook.
type labelCache struct {
	book      *labelBook
	interner  *model.Interner
	labels    []model.Label // by the number of their spelling
	spellings []model.Value
}

func (b *labelBook) newCache() *labelCache {
	return &labelCache{book: b, interner: b.spellings.NewInterner(0)}
}

// lookUp sets labels[i] to what the book makes of spans[i] of text.
func (c *labelCache) lookUp(labels []model.Label, text []byte, spans []model.Span) {
	c.spellings = slices.Grow(c.spellings[:0], len(spans))[:len(spans)]
	c.interner.InternAll(c.spellings, text, spans)
	c.labels = append(c.labels, make([]model.Label, c.book.spellings.Len()-len(c.labels))...)
	for i, spelling := range c.spellings {
		known := &c.labels[spelling.TextNumber()]
		if *known == model.NoLabel {
			*known = c.book.parse(spelling)
		}
		labels[i] = *known
	}
}
