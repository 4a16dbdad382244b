package table

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A File is a CSV file to edit, with all the sources that read it.
type File struct {
	Name    string // as saved rows give it
	Content []byte
	Sources []Source
}

// A SavedRow is a row as it stood in a file before an edit took it out. The journal
// stores it, so its JSON names never change.
type SavedRow struct {
	File   string   `json:"file"`
	Header []string `json:"header"`
	Cells  []string `json:"cells"` // as written, with any quotes
}

// A Step is one edit. An addition may name saved rows to put back for its item.
type Step struct {
	model.Edit
	Rows []SavedRow
}

// Rewritten is the outcome of [Rewrite].
type Rewritten struct {
	Contents [][]byte     // by file
	Taken    [][]SavedRow // by step: the rows that it took out, emptied or relabelled
	// Left is what the spec's YAML must still do: every removal in order, since it may
	// state the item too, and an addition for each item that no file holds.
	Left []model.Edit
}

// Rewrite replays some steps on the files of a spec, and changes only the rows that they
// bear on. db is the database after the last step.
//
// The columns that the spec does not read belong to a row's record. They stay with it
// where a removal says what the record becomes. In every other case they leave the file,
// in Taken, and a new copy gets a new row.
func Rewrite(ctx context.Context, db *model.Database, files []File, steps []Step, limits limit.Set) (*Rewritten, error) {
	w := &rewriter{db: db, inYAML: map[itemKey]bool{}, unplaced: map[factKey]model.Item{}}
	later := removalsOf(steps)
	editors := make([]*editor, len(files)) // nil for a file that no step bears on
	for i, file := range files {
		if !slices.ContainsFunc(steps, func(s Step) bool { return file.feeds(s.Item) }) {
			continue
		}
		e, err := newEditor(ctx, db, file, limits)
		if err != nil {
			return nil, err
		}
		e.later = later
		e.fetch(ctx, e.itemsOf(steps))
		editors[i], w.editors = e, append(w.editors, e)
	}
	out := &Rewritten{Taken: make([][]SavedRow, len(steps))}
	for i, step := range steps {
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case !fitsARow(step.Item):
		case step.Remove:
			key := itemKeyOf(step.Item)
			later[key] = later[key][1:]
			out.Taken[i] = w.remove(step.Edit)
		default:
			w.add(step)
		}
	}
	out.Left = w.finish(ctx, steps)
	for i, e := range editors {
		if e == nil {
			out.Contents = append(out.Contents, files[i].Content)
			continue
		}
		content, err := e.save(files[i].Content)
		if err != nil {
			return nil, err
		}
		out.Contents = append(out.Contents, content)
	}
	return out, ctx.Err()
}

// removals lists, for each copy or cover, the steps that are still to remove it.
type removals map[itemKey][]model.Edit

func removalsOf(steps []Step) removals {
	all := removals{}
	for _, step := range steps {
		if step.Remove && fitsARow(step.Item) {
			key := itemKeyOf(step.Item)
			all[key] = append(all[key], step.Edit)
		}
	}
	return all
}

func fitsARow(item model.Item) bool {
	return item.Kind == model.FactCopy || item.Kind == model.FactCover
}

// feeds reports whether the file feeds the relation of a copy or a cover.
func (f File) feeds(item model.Item) bool {
	return fitsARow(item) && slices.ContainsFunc(f.Sources, func(s Source) bool { return s.Relation == item.Fact.Relation })
}

// A rewriter shares the steps out among the editors of the files.
type rewriter struct {
	db       *model.Database
	editors  []*editor
	inYAML   map[itemKey]bool       // updates of facts that the YAML states, which keep their lines there
	unplaced map[factKey]model.Item // added copies that no file could hold
}

func (w *rewriter) stated(item model.Item) bool {
	return slices.ContainsFunc(w.editors, func(e *editor) bool { return e.stated(item) })
}

// add places a copy, or puts saved rows back. A cover waits for finish, since its
// copy may come later.
func (w *rewriter) add(step Step) {
	item := step.Item
	for _, saved := range step.Rows {
		for _, e := range w.editors {
			if e.file.Name == saved.File {
				e.putBack(saved, item)
			}
		}
	}
	if !item.IsCopy() || w.inYAML[itemKeyOf(item)] || w.stated(item) {
		return
	}
	if !slices.ContainsFunc(w.editors, func(e *editor) bool { return e.addCopy(item) }) {
		w.unplaced[keyOf(item.Fact)] = item
	}
}

// remove takes an item off every row, and returns the rows to save.
func (w *rewriter) remove(edit model.Edit) (taken []SavedRow) {
	item, next := edit.Item, edit.Becomes
	if next != nil && next.Level == item.Level && !w.stated(item) {
		w.inYAML[itemKeyOf(*next)] = true
	}
	if next != nil && next.Same(item) {
		return nil
	}
	delete(w.inYAML, itemKeyOf(item))
	other, waiting := w.unplaced[keyOf(item.Fact)]
	if waiting && other.Same(item) {
		delete(w.unplaced, keyOf(item.Fact))
		waiting = false
	}
	var dropped []droppedRow
	allMoved := true
	for _, e := range w.editors {
		switch {
		case next != nil:
			taken = append(taken, e.move(item, *next, keepUnread)...)
		case waiting && item.IsCopy():
			// A wide file has no other row for the same fact at its new level.
			taken = append(taken, e.move(item, other, clearUnread)...)
		}
		emptied, gone := e.remove(item)
		taken = slices.Concat(taken, emptied, gone)
		for _, saved := range gone {
			dropped = append(dropped, droppedRow{saved, e.sheet.dialect})
		}
		allMoved = allMoved && len(emptied)+len(gone) == 0
	}
	if next == nil {
		return taken
	}
	// An undo either moves all the rows back or puts saved ones in their place. After a
	// raise it must do the latter, so as not to bring down what is added to them later.
	if allMoved && next.Level == item.Level {
		return nil
	}
	// A record that its row could not follow starts a new one, in any file that can hold it.
	for _, r := range dropped {
		for _, e := range w.editors {
			if e.putBack(r.quotedFor(e.sheet.dialect), *next) {
				break
			}
		}
	}
	return taken
}

// A droppedRow is a row that has just left a file of some dialect.
type droppedRow struct {
	saved SavedRow
	from  dialect
}

// quotedFor returns the row with its quotes escaped as another dialect does it.
func (r droppedRow) quotedFor(to dialect) SavedRow {
	saved := r.saved
	if r.from.backslash == to.backslash {
		return saved
	}
	saved.Cells = slices.Clone(saved.Cells)
	for i, written := range saved.Cells {
		if strings.Contains(written, `"`) {
			saved.Cells[i] = to.quote(readEscapedCell([]byte(written), r.from.backslash).text)
		}
	}
	return saved
}

// finish places the covers, and returns what is left for the YAML.
func (w *rewriter) finish(ctx context.Context, steps []Step) (left []model.Edit) {
	var unsettled []model.Item
	for _, step := range steps {
		if step.Remove {
			left = append(left, step.Edit)
		} else {
			unsettled = append(unsettled, step.Item)
		}
	}
	for _, e := range w.editors {
		unsettled = append(unsettled, e.displaced...)
		for _, item := range e.returned {
			left = append(left, model.Edit{Item: item, Remove: true})
		}
	}
	for _, e := range w.editors {
		e.fetch(ctx, unsettled)
	}
	for _, item := range unsettled {
		if stored, ok := w.db.Lookup(item); ok && stored.Kind == model.FactCover && !stored.Follow && !w.stated(item) {
			w.addCover(item)
		}
	}
	listed := map[itemKey]bool{}
	for _, item := range unsettled {
		switch stored, ok := w.db.Lookup(item); {
		case !ok:
		case !fitsARow(item):
			left = append(left, model.Edit{Item: stored})
		case !listed[itemKeyOf(item)] && (stored.Follow || !w.stated(item)): // no cell can say that a cover follows
			left, listed[itemKeyOf(item)] = append(left, model.Edit{Item: stored}), true
		}
	}
	return left
}

func (w *rewriter) addCover(cover model.Item) {
	for _, e := range w.editors {
		for _, f := range e.feedsOf(cover) {
			if f.cover != absent && e.addCover(f, cover) {
				return
			}
		}
	}
}

// save returns the edited file in the encoding of the old one.
func (e *editor) save(old []byte) ([]byte, error) {
	text := e.splice()
	if bytes.Equal(text, e.sheet.text) {
		return old, nil
	}
	before, _ := e.sheet.encode(e.sheet.text)
	after, _ := e.sheet.encode(text)
	content := append([]byte(e.sheet.mark), after...)
	// An encoding may have two ways to write a character, or be guessed differently after the edit.
	again, err := decode(e.sheet.name, content, e.sheet.declared)
	if err != nil || !bytes.Equal(again.text, text) || !bytes.Equal(before, old[len(e.sheet.mark):]) {
		return nil, fmt.Errorf("%s cannot be written back as %s without changing other rows; save it as UTF-8", e.sheet.name, e.sheet.encoding)
	}
	return content, nil
}

// splice returns the sheet's text with its rows as they are now.
func (e *editor) splice() []byte {
	lineBreak := e.sheet.text[e.sheet.header.end():e.sheet.header.next]
	if len(lineBreak) == 0 {
		lineBreak = []byte{'\n'}
	}
	text, copied := make([]byte, 0, len(e.sheet.text)+len(e.sheet.text)/16), 0
	var addBelow func(rows []*row)
	addBelow = func(rows []*row) {
		for _, r := range rows {
			if !r.gone {
				if last := text[len(text)-1]; last != '\n' && last != '\r' {
					text = append(text, lineBreak...)
				}
				text = append(e.appendCells(text, r), lineBreak...)
			}
			addBelow(r.below)
		}
	}
	for _, r := range e.rowsInOrder() {
		text = append(text, e.sheet.text[copied:r.start]...)
		if !r.gone {
			text = append(e.appendCells(text, r), e.sheet.text[r.end:r.next]...)
		}
		copied = r.next
		addBelow(r.below)
	}
	end := e.sheet.header.next + len(e.sheet.body())
	text = append(text, e.sheet.text[copied:end]...)
	addBelow(e.appended)
	return append(text, e.sheet.text[end:]...)
}

func (e *editor) appendCells(text []byte, r *row) []byte {
	for i, written := range r.cells {
		if i > 0 {
			text = append(text, e.sheet.separator)
		}
		text = append(text, written...)
	}
	return text
}
