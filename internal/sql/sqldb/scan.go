package sqldb

import (
	"context"
	"errors"
	"hash/maphash"
	"maps"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
)

// A scanner passes the rows of one table to a sink, each with its placement.
type scanner struct {
	job        *job
	table      *tablePlan
	cells      []catalog.Cell
	byLabel    map[string]*placement
	byAudience []*placement
	// counts holds how often each row has occurred, by its hash. Two rows with one
	// hash would only get numbers that are higher than need be.
	counts map[uint64]int32
	hash   maphash.Hash
}

func (j *job) scan(ctx context.Context, t *tablePlan, out sink) error {
	s := &scanner{job: j, table: t, cells: make([]catalog.Cell, len(t.columns)), byLabel: map[string]*placement{}, counts: map[uint64]int32{}}
	stored, write := t.columns, out.write
	if t.occurrence != nil {
		stored = stored[:len(stored)-1]
	}
	var shared *versionGroups
	if t.sharedKey != nil {
		shared = newVersionGroups(j, t)
		write = shared.add
	}
	err := j.source.Scan(ctx, t.Table, t.label, func(row *catalog.Row) error {
		t.rows++
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		for i, c := range stored {
			s.cells[i] = row.Cells[c.place]
			c.record(&s.cells[i])
		}
		if t.occurrence != nil {
			s.count()
		}
		at, err := s.place(row)
		if err != nil {
			return err
		}
		j.hides = j.hides || !at.isPlainlyAt(j.lattice.Bottom())
		return write(s.cells, at)
	})
	s.noteCovers()
	if err != nil || shared == nil {
		return err
	}
	return shared.resolve(ctx, out)
}

// count fills in the last cell: 1 the first time that the others occur, then 2.
func (s *scanner) count() {
	last := &s.cells[len(s.cells)-1]
	s.hash.Reset()
	for _, cell := range s.cells[:len(s.cells)-1] {
		_, _ = s.hash.Write(cell.Text) // it never fails
		_ = s.hash.WriteByte(byte(cell.Class & catalog.Null))
	}
	sum := s.hash.Sum64()
	n := s.counts[sum] + 1
	s.counts[sum], s.table.repeats = n, s.table.repeats || n > 1
	*last = catalog.Cell{Class: catalog.Integer, Text: strconv.AppendInt(last.Text[:0], int64(n), 10)}
}

func (s *scanner) place(row *catalog.Row) (*placement, error) {
	if s.table.label != "" {
		if p := s.byLabel[string(row.Label.Text)]; p != nil {
			return p, nil
		}
		return s.placeByLabel(row.Label)
	}
	for len(s.byAudience) <= row.Audience {
		s.byAudience = append(s.byAudience, nil)
	}
	p := &s.byAudience[row.Audience]
	if *p == nil && len(s.job.roles) == 0 {
		*p = storedAt(s.job.lattice.Bottom())
	} else if *p == nil {
		*p = s.job.placeSeenBy(s.table.Audience(row.Audience))
	}
	return *p, nil
}

func (s *scanner) placeByLabel(cell catalog.Cell) (*placement, error) {
	if cell.Class == catalog.Null {
		return nil, s.job.badInput("the --label of %s is null for some row", s.table.name).Hint("a label is never guessed: add ELSE, or use coalesce")
	}
	label, err := s.job.lattice.ParseAnyCase(formula.Normal(string(cell.Text)))
	if unknown, ok := errors.AsType[*model.LabelError](err); ok {
		return nil, s.job.unknownLabel(unknown, "the --label of %s", s.table.name)
	}
	s.byLabel[string(cell.Text)] = storedAt(label)
	return s.byLabel[string(cell.Text)], nil
}

// noteCovers tells of roles that miss rows which a lower role sees.
func (s *scanner) noteCovers() {
	covers, restated := map[model.Label]bool{}, false
	for _, p := range s.byAudience {
		if p != nil {
			for _, cover := range p.covers() {
				covers[cover] = true
			}
			restated = restated || p.restated
		}
	}
	for _, cover := range slices.SortedFunc(maps.Keys(covers), s.job.lattice.Compare) {
		const covered = "role %s does not see rows of %s that a lower role sees, so they are covered at %s"
		if names := []string{s.job.roleAt(cover).Role, s.table.name, s.job.lattice.Text(cover)}; s.job.roleAt(s.job.lattice.Top()) != nil {
			s.job.catalog.Remark(covered, names...)
		} else {
			s.job.catalog.Gap(covered+"; they count as false at the labels above it that have no role, and a finding there may be no one's", names...)
		}
	}
	if restated {
		s.job.noteRestated(s.table)
	}
}

func (j *job) noteRestated(t *tablePlan) {
	j.catalog.Gap("some rows of %s hold at one label, not at a higher one, and again above that; covers cannot say so, and they show as duplicates", t.name)
}
