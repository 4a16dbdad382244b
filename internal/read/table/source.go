// Package table reads facts from CSV files as spreadsheets and people save them,
// writes such files, and edits them in place.
//
// A file becomes UTF-8 text, in which the header is found. The rest is cut into
// blocks of whole rows, which are split into cells and read column by column on
// all cores. Shortcuts take only the cells that need no thought, and leave every
// other to the plain reading in cell.go, so both give the same facts and mistakes.
package table

import (
	"io/fs"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Source is one entry of a spec's tables: a file, and the relation that it feeds.
type Source struct {
	Relation    *model.Relation
	FS          fs.FS       // that holds Path; nil for the disk
	Path        string      // to open
	Name        string      // to show
	Level       model.Label // of every row, unless there is a LevelColumn
	LevelColumn string
	CoverColumn string            // may be empty
	Columns     map[string]string // the header of each column that goes by another name
	SkipNull    bool              // drop the rows that lack a required value
	Options     Options
	Pos         diag.Pos // of the entry
}

// headers returns the header of each column of the relation, then those of the
// level and the cover, where there are such columns.
func (s *Source) headers() []string {
	var names []string
	for _, column := range s.Relation.Columns {
		name, renamed := s.Columns[column.Name]
		if !renamed {
			name = column.Name
		}
		names = append(names, name)
	}
	for _, name := range []string{s.LevelColumn, s.CoverColumn} {
		if name != "" {
			names = append(names, name)
		}
	}
	return names
}
