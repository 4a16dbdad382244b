package model

import "sync"

// A Dictionary gives each text a small number. The numbers depend on the order
// of reading and on hidden facts, so no answer may depend on them. It is safe
// for concurrent use.
type Dictionary struct {
	mu    sync.RWMutex
	ids   map[string]int64
	texts []string
}

// NewDictionary returns an empty dictionary.
func NewDictionary() *Dictionary { return &Dictionary{ids: map[string]int64{}} }

// Intern returns text as a value.
func (d *Dictionary) Intern(text string) Value {
	d.mu.Lock()
	defer d.mu.Unlock()
	id, ok := d.ids[text]
	if !ok {
		id = int64(len(d.texts))
		d.ids[text] = id
		d.texts = append(d.texts, text)
	}
	return pack(tagText, id)
}

// Text returns the text that v is.
func (d *Dictionary) Text(v Value) string {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.texts[v.payload()]
}

// Len returns a bound on the numbers given out so far.
func (d *Dictionary) Len() int {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return len(d.texts)
}
