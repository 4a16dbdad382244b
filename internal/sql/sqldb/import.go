package sqldb

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqlite"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/safefile"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// A Draft is an import that is whole, but not yet in its place.
type Draft struct {
	Folder                    string // that will hold the CSV files
	Tables, Rows, Constraints int
	Notes                     catalog.Notes

	path    string
	spec    bytes.Buffer
	scratch string // a private folder beside Folder
	sinks   []*csvSink
	files   []string
	taken   map[string]bool
}

// Import reads a database into a draft of the spec at path, with a CSV file for
// each table in a folder beside it. Discard the draft when done with it.
func Import(ctx context.Context, database, path string, o Options) (_ *Draft, err error) {
	if err := replaceable(path); err != nil {
		return nil, err
	}
	d := &Draft{path: path, Folder: strings.TrimSuffix(path, filepath.Ext(path)) + ".tables", taken: map[string]bool{}}
	d.scratch, err = os.MkdirTemp(filepath.Dir(path), ".coverstory-import-")
	if err != nil {
		return nil, d.cannotWrite(err)
	}
	// SQLite cannot be stopped within one row, and the program may not wait for it.
	defer context.AfterFunc(ctx, func() { _ = d.Discard() })()
	j, db, err := read(ctx, database, o, d.newSink)
	if err == nil {
		err = d.describe(j, db)
	}
	err = cmp.Or(context.Cause(ctx), err)
	if err != nil {
		return nil, errors.Join(d.cannotWrite(err), d.Discard())
	}
	return d, nil
}

// What an import leaves at its path starts with one of these.
const (
	heading  = "# Imported from "
	cutShort = "coverstory: an import was cut short; run it again\n"
)

// replaceable refuses a path that holds anything but an earlier import.
func replaceable(path string) error {
	pos := diag.Pos{File: path}
	if sqlite.IsFile(path) {
		return diag.New(pos, "the spec would overwrite this database").Hint("give -o a new name, such as spec.yaml")
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return diag.New(pos, "this is not a file").Hint("give -o the name of the spec, such as spec.yaml; its tables go beside it")
	}
	old, _ := os.ReadFile(path) // most often there is none; any other fault shows in writing
	if len(old) > 0 && !bytes.HasPrefix(old, []byte(heading)) && string(old) != cutShort {
		return diag.New(pos, "this file was not written by import, which replaces no other").Hint("give -o a new name, or delete the file")
	}
	return nil
}

// cannotWrite words a failure of the file system without the scratch folder's name.
func (d *Draft) cannotWrite(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write %s: %w", d.path, failure.Err)
	}
	return err
}

func (d *Draft) newSink(j *job, t *tablePlan) (sink, error) {
	name := catalog.Unique(fileName(t.name), func(name string) bool { return d.taken[strings.ToLower(name)] })
	d.taken[strings.ToLower(name)] = true
	file, err := os.OpenFile(filepath.Join(d.scratch, name+".csv"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	s := newCSVSink(file, j.lattice, t)
	d.sinks, d.files = append(d.sinks, s), append(d.files, name+".csv")
	return s, nil
}

// fileName returns a name like a table's that every file system takes.
func fileName(table string) string {
	const longest = 50
	name := []rune(table)
	name = name[:min(len(name), longest)]
	for i, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			name[i] = '_'
		}
	}
	switch strings.TrimRight(strings.ToLower(string(name)), "0123456789") {
	case "con", "prn", "aux", "nul", "com", "lpt": // devices on Windows
		return string(name) + "_"
	default:
		return string(name)
	}
}

// describe writes the spec's text, and sums the import up.
func (d *Draft) describe(j *job, db *model.Database) error {
	sources := make([]table.Source, len(j.plans))
	for i, t := range j.plans {
		sources[i] = d.sinks[i].entry(t.relation, filepath.Join(filepath.Base(d.Folder), d.files[i]))
		d.Rows += t.rows
	}
	names := map[string]bool{}
	for _, item := range db.Rules() {
		names[item.Name] = true
	}
	d.Tables, d.Constraints, d.Notes = len(j.plans), len(names), j.catalog.Notes
	fmt.Fprintf(&d.spec, heading+"%s by \"coverstory import\".\n", catalog.Printable(filepath.ToSlash(j.name)))
	for _, section := range d.Notes.Sections() {
		fmt.Fprintf(&d.spec, "#\n# %s\n", section.Heading)
		for _, note := range section.Notes {
			fmt.Fprintf(&d.spec, "# - %s\n", note.Message)
			if note.Detail != "" {
				fmt.Fprintf(&d.spec, "#     %s\n", note.Detail)
			}
		}
	}
	return specedit.DumpWithTables(&d.spec, db, sources)
}

// Commit puts the files in their places, over those of an earlier import. The old
// spec is first replaced by an invalid one, so that it is never read with some of the new tables.
func (d *Draft) Commit() error {
	if err := os.MkdirAll(d.Folder, 0o700); err != nil {
		return d.cannotWrite(err)
	}
	write := func(content []byte) error {
		return safefile.Write(context.Background(), d.path, func(w io.Writer) error {
			_, err := w.Write(content)
			return err
		})
	}
	if err := write([]byte(cutShort)); err != nil {
		return err
	}
	for _, name := range d.files {
		if err := os.Rename(filepath.Join(d.scratch, name), filepath.Join(d.Folder, name)); err != nil {
			return err
		}
	}
	return write(d.spec.Bytes())
}

// Discard removes whatever was not committed.
func (d *Draft) Discard() error { return os.RemoveAll(d.scratch) }
