package postgres

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// look records which rows of a table a reader sees, through any of its doors.
func (v *survey) look(ctx context.Context, s *session, reader int, r *relation) error {
	var read []string
	for _, door := range r.doors() {
		granted := door.rights[reader]
		if !granted.reads() {
			continue
		}
		read = append(read, granted.Select...)
		var err error
		switch {
		case r.sight.seesAll(reader):
		case !granted.Filtered && !door.Partition:
			r.sight.showAll(reader)
		case granted.Whole:
			err = s.locate(ctx, r, nil, door.leadingTo(r), func(_ [][]byte, at place) error {
				r.sight.show(reader, at)
				return nil
			})
		default:
			err = v.lookByValues(ctx, s, reader, r, door)
		}
		if err != nil {
			return err
		}
	}
	v.noteHiddenColumns(reader, r, read)
	return nil
}

// leadingTo selects the rows of table r that lie behind the door.
func (r *relation) leadingTo(table *relation) string {
	if r.root() == table {
		return r.own()
	}
	return r.quoted() + " WHERE tableoid = '" + string(table.ID) + "'"
}

// A tally counts the rows behind a door that agree in what a reader may read.
type tally struct {
	seen, stored int
	matched      int // rows of the table in hand that were taken to be among those seen
}

// lookByValues serves a reader who is granted only some columns, and so may not
// ask where a row is. Its rows are matched by the values of those columns.
func (v *survey) lookByValues(ctx context.Context, s *session, reader int, r, door *relation) error {
	var columns []string
	for _, name := range door.rights[reader].Select {
		columns = append(columns, sqltext.QuoteName(name))
	}
	// The binary form does not depend on either session's settings.
	digest := "pg_catalog.sha256(pg_catalog.record_send(ROW(" + strings.Join(columns, ", ") + ")))"
	digest, from := "pg_catalog.encode("+digest+", 'base64')", door.quoted()
	own := "tableoid = '" + string(r.ID) + "'"
	if door.root() == r {
		from, own = door.own(), "true"
	}
	tallies := map[string]*tally{}
	err := s.each(ctx, "SELECT "+digest+" FROM "+from, func(row [][]byte) error {
		if tallies[string(row[0])] == nil {
			tallies[string(row[0])] = &tally{}
		}
		tallies[string(row[0])].seen++
		return nil
	})
	if err != nil {
		return err
	}
	if door.Partition { // the connection's rights are known only on the root
		from = r.own() + " WHERE " + door.Bound
	}
	guessed := false
	err = v.locate(ctx, r, []string{digest, own}, from, func(row [][]byte, at place) error {
		if t := tallies[string(row[0])]; t != nil {
			if t.stored++; row[1][0] == 't' && t.matched < t.seen {
				t.matched++
				r.sight.show(reader, at)
			}
			guessed = guessed || t.matched > 0 && t.stored > t.seen
		}
		return nil
	})
	if guessed {
		v.Gap("role %s sees some of several rows of %s that agree in all the columns that it may read; which ones is a guess", v.readers[reader].Role, r.name())
	}
	return err
}

func (v *survey) noteHiddenColumns(reader int, r *relation, read []string) {
	var hidden []string
	for _, a := range r.attributes {
		if !slices.Contains(read, a.Name) {
			hidden = append(hidden, a.Name)
		}
	}
	if len(read) > 0 && len(hidden) > 0 {
		v.Gap("role %s may not read %s of %s, but a row that it sees counts as seen whole: what gives those columns away is not checked",
			v.readers[reader].Role, strings.Join(hidden, ", "), r.name())
	}
}

// sumUp finds who misses rows of a table, once all readers have looked.
func (v *survey) sumUp(ctx context.Context, r *relation) error {
	r.table.Audience = r.sight.readersOf
	v.findExempt(r)
	if len(r.sight.all) == len(v.readers) {
		return nil
	}
	count, err := v.value(ctx, "SELECT count(*) FROM "+r.own())
	if err != nil {
		return err
	}
	rows, err := strconv.Atoi(count)
	for reader, granted := range r.rights {
		granted.hidden = !r.sight.seesAll(reader) && r.sight.seenBy[reader] < rows
		if granted.Filtered && granted.reads() && len(granted.Policies) > 0 && granted.hidden {
			r.table.Sifted = append(r.table.Sifted, catalog.Sifting{Reader: reader, Seen: r.sight.seenBy[reader]})
		}
	}
	v.Unseen = v.Unseen || len(r.sight.all) == 0 && r.sight.seen < rows
	return err
}

// findExempt finds the readers to whom a table's policies do not apply.
func (v *survey) findExempt(r *relation) {
	if !r.Policed {
		if len(r.policies) > 0 {
			v.Gap("the policies on %s hide nothing: row-level security is not enabled there", r.name())
		}
		return
	}
	for reader := range v.readers {
		for _, door := range r.doors() {
			if granted := door.rights[reader]; granted.reads() && !granted.Filtered {
				exemption := catalog.Exemption{Reader: reader}
				if !door.Policed {
					exemption.Through = door.name()
				}
				r.table.Exempt = append(r.table.Exempt, exemption)
				break
			}
		}
	}
}
