package postgres

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// findVisibleRows records which rows of a table a reader sees, through any of its access paths.
func (cr *catalogReader) findVisibleRows(ctx context.Context, s *session, reader int, r *relation) error {
	var read []string
	for _, path := range r.accessPaths() {
		granted := path.rights[reader]
		if !granted.reads() {
			continue
		}
		read = append(read, granted.Select...)
		var err error
		switch {
		case r.visibility.seesAll(reader):
		case !granted.Filtered && !path.Partition:
			r.visibility.showAll(reader)
		case granted.Whole:
			err = s.locate(ctx, r, nil, path.rowsOf(r), func(_ [][]byte, at rowLocation) error {
				r.visibility.show(reader, at)
				return nil
			})
		default:
			err = cr.findVisibleRowsByValue(ctx, s, reader, r, path)
		}
		if err != nil {
			return err
		}
	}
	cr.noteHiddenColumns(reader, r, read)
	return nil
}

// rowsOf returns a FROM clause that reads the rows of a table through the access path r.
func (r *relation) rowsOf(table *relation) string {
	if r.root() == table {
		return r.ownRows()
	}
	return r.quoted() + " WHERE tableoid = '" + string(table.ID) + "'"
}

// rowCounts counts the rows of an access path that agree in what a reader may read.
type rowCounts struct {
	seen, stored int
	matched      int // rows of the table in hand that were taken to be among those seen
}

// findVisibleRowsByValue serves a reader who is granted only some columns, and so may not
// ask where a row is. Its rows are matched by the values of those columns.
func (cr *catalogReader) findVisibleRowsByValue(ctx context.Context, s *session, reader int, r, path *relation) error {
	columns := lists.Map(path.rights[reader].Select, sqltext.QuoteName)
	// The binary form does not depend on either session's settings.
	digest := "pg_catalog.sha256(pg_catalog.record_send(ROW(" + strings.Join(columns, ", ") + ")))"
	digest, from := "pg_catalog.encode("+digest+", 'base64')", path.quoted()
	own := "tableoid = '" + string(r.ID) + "'"
	if path.root() == r {
		from, own = path.ownRows(), "true"
	}
	counts := map[string]*rowCounts{}
	err := s.each(ctx, "SELECT "+digest+" FROM "+from, func(row [][]byte) error {
		if counts[string(row[0])] == nil {
			counts[string(row[0])] = &rowCounts{}
		}
		counts[string(row[0])].seen++
		return nil
	})
	if err != nil {
		return err
	}
	if path.Partition { // the connection's rights are known only on the root
		from = r.ownRows() + " WHERE " + path.Bound
	}
	guessed := false
	err = cr.session.locate(ctx, r, []string{digest, own}, from, func(row [][]byte, at rowLocation) error {
		if t := counts[string(row[0])]; t != nil {
			t.stored++
			if row[1][0] == 't' && t.matched < t.seen {
				t.matched++
				r.visibility.show(reader, at)
			}
			guessed = guessed || t.matched > 0 && t.stored > t.seen
		}
		return nil
	})
	if guessed {
		cr.catalog.Gap("role %s sees some of several rows of %s that agree in all the columns that it may read; which ones is a guess", cr.source.readers[reader].Role, r.name())
	}
	return err
}

func (cr *catalogReader) noteHiddenColumns(reader int, r *relation, read []string) {
	var hidden []string
	for _, a := range r.attributes {
		if !slices.Contains(read, a.Name) {
			hidden = append(hidden, a.Name)
		}
	}
	if len(read) > 0 && len(hidden) > 0 {
		cr.catalog.Gap("role %s may not read %s of %s, but a row that it sees counts as seen whole: what gives those columns away is not checked",
			cr.source.readers[reader].Role, strings.Join(hidden, ", "), r.name())
	}
}

// countHiddenRows finds who misses rows of a table, once all readers have been queried.
func (cr *catalogReader) countHiddenRows(ctx context.Context, r *relation) error {
	r.table.Audience = r.visibility.readersOf
	cr.findExempt(r)
	if len(r.visibility.all) == len(cr.source.readers) {
		return nil
	}
	count, err := cr.session.value(ctx, "SELECT count(*) FROM "+r.ownRows())
	if err != nil {
		return err
	}
	rows, err := strconv.Atoi(count)
	for reader, granted := range r.rights {
		granted.hidden = !r.visibility.seesAll(reader) && r.visibility.seenBy[reader] < rows
		if granted.Filtered && granted.reads() && len(granted.Policies) > 0 && granted.hidden {
			r.table.Filtered = append(r.table.Filtered, catalog.Filtering{Reader: reader, Seen: r.visibility.seenBy[reader]})
		}
	}
	cr.catalog.Unseen = cr.catalog.Unseen || len(r.visibility.all) == 0 && r.visibility.seen < rows
	return err
}

// findExempt finds the readers to whom the policies of a table or its partitions do not apply.
func (cr *catalogReader) findExempt(r *relation) {
	var paths []*relation // those that lead to rows under row-level security
	for _, part := range append([]*relation{r}, r.partitions...) {
		if part.RowSecurity && !slices.Contains(paths, part) {
			paths = append(paths, part.accessPaths()...)
		} else if !part.RowSecurity && len(part.policies) > 0 {
			cr.catalog.Gap("the policies on %s hide nothing: row-level security is not enabled there", part.name())
		}
	}
	for reader := range cr.source.readers {
		var open []string
		for _, path := range paths {
			if granted := path.rights[reader]; granted.reads() && !granted.Filtered && !slices.Contains(open, path.name()) {
				open = append(open, path.name())
			}
		}
		if r.RowSecurity && slices.Contains(open, r.name()) {
			r.table.Exempt = append(r.table.Exempt, catalog.Exemption{Reader: reader})
		} else if open != nil {
			r.table.Exempt = append(r.table.Exempt, catalog.Exemption{Reader: reader, Through: open})
		}
	}
}
