package table

import (
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// A labelCache parses each spelling of a label once, for all files and goroutines.
type labelCache struct {
	lattice   *model.Lattice
	spellings *model.Dictionary

	mu     sync.RWMutex
	labels []model.Label // by the number of their spelling; NoLabel until parsed
}

// slowLabel marks a spelling that feed.label must read: it is no label, or its meaning
// depends on a table's options.
const slowLabel = ^model.Label(0)

func newLabelCache(lattice *model.Lattice) *labelCache {
	return &labelCache{lattice: lattice, spellings: model.NewDictionary()}
}

// known sets the labels that have been parsed, and reports whether all have.
func (c *labelCache) known(labels []model.Label, spellings []model.Value) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	all := true
	for i, spelling := range spellings {
		label := model.NoLabel
		if n := spelling.TextNumber(); n < len(c.labels) {
			label = c.labels[n]
		}
		labels[i], all = label, all && label != model.NoLabel
	}
	return all
}

// learn sets the labels that known left out.
func (c *labelCache) learn(labels []model.Label, spellings []model.Value) {
	for i, spelling := range spellings {
		if labels[i] == model.NoLabel {
			labels[i] = c.parse(c.spellings.Text(spelling))
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.labels = append(c.labels, make([]model.Label, c.spellings.Len()-len(c.labels))...)
	for i, spelling := range spellings {
		if known := &c.labels[spelling.TextNumber()]; *known == model.NoLabel {
			*known = labels[i]
		}
	}
}

func (c *labelCache) parse(spelling string) model.Label {
	text := strings.Trim(spelling, `" `)
	if strings.ContainsAny(text, "\"'\r\\") || strings.Count(spelling, `"`) > 2 || !norm.NFC.IsNormalString(text) {
		return slowLabel
	}
	label, err := c.lattice.ParseAnyCase(text)
	if err != nil {
		return slowLabel
	}
	return label
}

// A labelReader is one goroutine's handle on a labelCache.
type labelReader struct {
	cache     *labelCache
	interner  *model.Interner
	spellings []model.Value
}

func (c *labelCache) newReader() *labelReader {
	return &labelReader{cache: c, interner: c.spellings.NewInterner(0)}
}

// lookUp sets labels[i] to the label in spans[i] of text, or to slowLabel.
func (r *labelReader) lookUp(labels []model.Label, text []byte, spans []model.Span) {
	r.spellings = slices.Grow(r.spellings[:0], len(spans))[:len(spans)]
	r.interner.InternAll(r.spellings, text, spans)
	if !r.cache.known(labels, r.spellings) {
		r.cache.learn(labels, r.spellings)
	}
}
