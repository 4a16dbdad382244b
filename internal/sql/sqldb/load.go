package sqldb

import (
	"context"
	"errors"
	"fmt"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Load reads a database into memory, and writes nothing. The warnings tell what
// it could not express.
func Load(ctx context.Context, database string, o Options) (*model.Database, []result.Warning, error) {
	var sinks []*memorySink
	j, db, err := read(ctx, database, o, func(_ *job, t *tablePlan) (sink, error) {
		sinks = append(sinks, &memorySink{columns: make([]heldColumn, len(t.columns))})
		return sinks[len(sinks)-1], nil
	})
	if err != nil {
		return nil, nil, err
	}
	batches := make([]*model.Batch, len(sinks))
	for i, s := range sinks {
		batches[i], err = s.batch(ctx, j, db, j.plans[i].relation)
		if err != nil {
			return nil, nil, err
		}
	}
	db.AddBatches(batches...)
	return db, j.warnings(), nil
}

func (j *job) warnings() []result.Warning {
	var warnings []result.Warning
	seen := map[string]bool{}
	for _, note := range j.catalog.Notes {
		if note.Gap && !seen[note.Message] {
			seen[note.Message] = true
			warnings = append(warnings, result.Warning{Code: result.NotExpressible, Message: note.Message, Place: result.Place{File: j.name}})
		}
	}
	return warnings
}

// A memorySink holds a table as text until its types are settled.
type memorySink struct {
	columns []heldColumn
	levels  []model.Label
	covers  []model.BatchCover
}

type heldColumn struct {
	text  []byte
	ends  []int
	nulls []bool
}

func (s *memorySink) write(cells []catalog.Cell, at *placement) error {
	for _, c := range at.copies {
		for _, cover := range c.covers {
			s.covers = append(s.covers, model.BatchCover{Row: model.Row(len(s.levels)), Level: cover})
		}
		s.levels = append(s.levels, c.level)
		for i, cell := range cells {
			held := &s.columns[i]
			held.text = append(held.text, cell.Text...)
			held.ends, held.nulls = append(held.ends, len(held.text)), append(held.nulls, cell.Class == catalog.Null)
		}
	}
	return nil
}

func (*memorySink) close() error { return nil }

func (s *memorySink) batch(ctx context.Context, j *job, db *model.Database, r *model.Relation) (*model.Batch, error) {
	b := model.NewBatch(r, len(s.levels))
	b.Levels, b.Covers = s.levels, s.covers
	origin := model.Origin{File: db.AddFile(j.name)}
	for row := range b.Origins {
		b.Origins[row] = origin
	}
	for i, column := range r.Columns {
		err := s.columns[i].parse(ctx, b.Columns[i], db.Values, column.Type, j.options.Limits.Of(limit.Digits))
		if errors.Is(err, model.ErrTooManyDigits) {
			return nil, j.options.Limits.Exceeded(limit.Digits, j.name)
		} else if err != nil {
			return nil, fmt.Errorf("%s: a value of %s.%s: %w", j.name, r.Name, column.Name, err)
		}
		s.columns[i] = heldColumn{}
	}
	return b, nil
}

func (h *heldColumn) parse(ctx context.Context, into []model.Value, values *model.Dictionary, t model.Type, maxDigits int) (err error) {
	start := 0
	for row, end := range h.ends {
		if row%4096 == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		into[row] = model.Null
		if !h.nulls[row] {
			into[row], err = values.Parse(string(h.text[start:end]), t, maxDigits)
			if err != nil {
				return err
			}
		}
		start = end
	}
	return nil
}
