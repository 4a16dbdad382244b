package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Rewrite returns a file's bytes after some edits, changing only the rows that
// they bear on. The sources are all that read that file. Of db it uses only the schema.
//
// left is what must still be done elsewhere, in order: every removal, since another
// file may state the item too; each addition that this file cannot hold; and last,
// as additions, the items that only stood on rows that had to go.
func Rewrite(ctx context.Context, db *model.Database, sources []Source, edits []model.Edit, limits limit.Set) (content []byte, left []model.Edit, err error) {
	if len(sources) == 0 {
		return nil, nil, errors.New("there is no table to rewrite")
	}
	if content, err = readFile(&sources[0], nil); err != nil {
		return nil, nil, err
	}
	own := func(item model.Item) bool {
		return (item.Kind == model.FactCopy || item.Kind == model.FactCover) &&
			slices.ContainsFunc(sources, func(s Source) bool { return s.Relation == item.Fact.Relation })
	}
	removed, added := netEdits(edits, own)
	if len(removed)+len(added) == 0 {
		return content, slices.Clone(edits), nil
	}
	e, err := newEditor(ctx, content, db.Schema, sources, limits)
	if err != nil {
		return nil, nil, err
	}
	held, orphans, err := e.edit(ctx, removed, added)
	if err != nil {
		return nil, nil, err
	}
	for _, edit := range edits {
		if edit.Remove || !own(edit.Item) || !held[itemKeyOf(edit.Item)] {
			left = append(left, edit)
		}
	}
	for _, item := range orphans {
		left = append(left, model.Edit{Item: item})
	}
	content, err = e.save(content)
	return content, left, err
}

// netEdits returns the own items that are ever removed, and those that are added
// for good, copies first. A cover that follows is not among these: no cell can say so.
func netEdits(edits []model.Edit, own func(model.Item) bool) (removed, added []model.Item) {
	settled := map[itemKey]bool{}
	follows := map[itemKey]bool{}
	for _, edit := range slices.Backward(edits) {
		if !own(edit.Item) {
			continue
		}
		switch key := itemKeyOf(edit.Item); {
		case edit.Remove:
			removed, settled[key] = append(removed, edit.Item), true
		case !settled[key]:
			added, follows[key] = append(added, edit.Item), follows[key] || edit.Item.Follow
		}
	}
	added = slices.DeleteFunc(added, func(item model.Item) bool { return follows[itemKeyOf(item)] })
	slices.Reverse(removed)
	slices.Reverse(added)
	slices.SortStableFunc(added, func(a, b model.Item) int { return int(a.Kind) - int(b.Kind) })
	return removed, added
}

// save returns the edited file in the encoding of the old one.
func (e *editor) save(old []byte) ([]byte, error) {
	text := e.splice()
	if bytes.Equal(text, e.text) {
		return old, nil
	}
	before, _ := e.encode(e.text)
	after, _ := e.encode(text)
	content := append([]byte(e.mark), after...)
	// An encoding may have two ways to write a character, or be guessed otherwise now.
	again, err := decode(e.name, content, e.declared)
	if err != nil || !bytes.Equal(again.text, text) || !bytes.Equal(before, old[len(e.mark):]) {
		return nil, fmt.Errorf("%s cannot be written back as %s without changing other rows; save it as UTF-8", e.name, e.encoding)
	}
	return content, nil
}

// splice returns the sheet's text with its rows as they are now.
func (e *editor) splice() []byte {
	lineBreak := e.text[e.header.end():e.header.next]
	if len(lineBreak) == 0 {
		lineBreak = []byte{'\n'}
	}
	text, copied := make([]byte, 0, len(e.text)+len(e.text)/16), 0
	var addBelow func(rows []*row)
	addBelow = func(rows []*row) {
		for _, r := range rows {
			if last := text[len(text)-1]; last != '\n' && last != '\r' {
				text = append(text, lineBreak...)
			}
			text = append(e.appendCells(text, r), lineBreak...)
			addBelow(r.below)
		}
	}
	for _, r := range e.rowsInOrder() {
		if text = append(text, e.text[copied:r.start]...); !r.gone {
			text = append(e.appendCells(text, r), e.text[r.end:r.next]...)
		}
		copied = r.next
		addBelow(r.below)
	}
	end := e.header.next + len(e.body())
	text = append(text, e.text[copied:end]...)
	addBelow(e.appended)
	return append(text, e.text[end:]...)
}

func (e *editor) appendCells(text []byte, r *row) []byte {
	for i, written := range r.cells {
		if i > 0 {
			text = append(text, e.separator)
		}
		text = append(text, written...)
	}
	return text
}
