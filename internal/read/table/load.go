package table

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// Load adds the copies and covers of the sources to db. New facts get their rows
// in the order of the sources and their lines. After an error it has added none.
func Load(ctx context.Context, db *model.Database, sources []Source, limits limit.Set) error {
	if len(sources) == 0 {
		return nil
	}
	l := newLoader(db.Schema, limits, blockSize)
	files := groupByFile(db, sources)
	// The largest go first, so that their buffers are large enough for the rest.
	slices.SortStableFunc(files, func(a, b *file) int { return cmp.Compare(b.size, a.size) })
	// With two files at a time, the cores have work while one is read and cut.
	buffers := make([][]byte, min(2, runtime.GOMAXPROCS(0), len(files)))
	err := inParallel(ctx, len(buffers), len(files), func(worker, i int) {
		f := files[i]
		buffers[worker], f.err = readFile(&f.sources[0], buffers[worker])
		if f.err == nil {
			f.loaded, f.err = l.read(ctx, buffers[worker], f)
		}
	})
	if err := cmp.Or(err, firstError(files)); err != nil {
		return err
	}
	batches := make([]*model.Batch, len(sources))
	for _, f := range files {
		for i, place := range f.order {
			batches[place] = f.loaded.batches[i]
		}
		db.Guesses = append(db.Guesses, f.loaded.guesses...)
	}
	db.AddBatches(batches...)
	return nil
}

// blockSize lets a block stay in a core's own cache, with the bounds of its cells.
const blockSize = 32 << 10

// A loader holds what all files of one load share.
type loader struct {
	schema    *model.Schema
	limits    limit.Set
	labels    *labelCache
	blockSize int
}

func newLoader(schema *model.Schema, limits limit.Set, blockSize int) *loader {
	return &loader{schema, limits, newLabelCache(schema.Lattice), blockSize}
}

// A file is the sources that have one path, and the outcome of reading it.
type file struct {
	id      model.FileID
	size    int
	sources []Source
	order   []int // of each source among all
	loaded  loaded
	err     error
}

func groupByFile(db *model.Database, sources []Source) (files []*file) {
	byPath := map[string]*file{}
	for i, source := range sources {
		f := byPath[source.Path]
		if f == nil {
			f = &file{id: db.AddFile(source.Name)}
			f.size, _ = sizeOf(&source) // reading it gives the error
			byPath[source.Path], files = f, append(files, f)
		}
		f.sources, f.order = append(f.sources, source), append(f.order, i)
	}
	return files
}

// firstError returns the mistakes of all files or, if there are none, any failure.
func firstError(files []*file) error {
	var all diag.List
	var failure error
	for _, f := range files {
		all = append(all, diag.From(f.err)...)
		if failure == nil {
			failure = f.err
		}
	}
	if len(all) > 0 {
		return all.Err()
	}
	return failure
}

// loaded is what a file holds.
type loaded struct {
	batches []*model.Batch // one for each source
	comma   bool           // some number has a decimal comma
	guesses []model.Guess
}

// read reads a file's content, and keeps no reference to it.
func (l *loader) read(ctx context.Context, content []byte, f *file) (loaded, error) {
	s, err := openSheet(content, l.schema, f.sources, l.limits.Of(limit.Digits))
	if err != nil {
		return loaded{}, err
	}
	return l.readSheet(ctx, s, f.id)
}

func (l *loader) readSheet(ctx context.Context, s *sheet, id model.FileID) (loaded, error) {
	blocks, rows := s.cut(l.blockSize)
	batches := make([]*model.Batch, len(s.feeds))
	for i, f := range s.feeds {
		batches[i] = model.NewBatch(f.source.Relation, rows)
	}
	readers := make([]*reader, min(runtime.GOMAXPROCS(0), len(blocks)))
	for i := range readers {
		readers[i] = &reader{file: id, interner: l.schema.Values.NewInterner(rows), labels: l.labels.newReader()}
	}
	covers := make([][][]model.BatchCover, len(blocks))
	err := inParallel(ctx, len(readers), len(blocks), func(worker, i int) {
		covers[i] = readers[worker].read(s, blocks[i], batches)
	})
	if err != nil {
		return loaded{}, err
	}
	for _, ofBlock := range covers {
		for i, b := range batches {
			b.Covers = append(b.Covers, ofBlock[i]...)
		}
	}
	all := mergeDiagnostics(readers)
	switch {
	case len(all.mistakes.first) > 0:
		return loaded{}, s.report(&all.mistakes).Err()
	case all.tooLong > 0:
		return loaded{}, l.limits.Exceeded(limit.Digits, fmt.Sprintf("%s:%d", s.name, all.tooLong))
	default:
		return loaded{batches, all.styles.has(decimalComma), s.guesses(id, &all)}, nil
	}
}

func mergeDiagnostics(readers []*reader) (all diagnostics) {
	for _, r := range readers {
		all.styles |= r.found.styles
		all.tooLong, all.rounded = earlier(all.tooLong, r.found.tooLong), earlier(all.rounded, r.found.rounded)
		all.mistakes.merge(r.found.mistakes)
		all.ambiguous.merge(r.found.ambiguous)
	}
	if all.styles.has(decimalComma) {
		all.mistakes.merge(all.ambiguous)
	}
	return all
}

// inParallel runs the jobs on a given number of workers. It starts no job once ctx has ended.
func inParallel(ctx context.Context, workers, jobs int, do func(worker, job int)) error {
	var next atomic.Int64
	err := parallel.For(workers, func(_, worker int) error {
		for job := int(next.Add(1)) - 1; job < jobs && ctx.Err() == nil; job = int(next.Add(1)) - 1 {
			do(worker, job)
		}
		return nil
	})
	return cmp.Or(err, ctx.Err())
}
