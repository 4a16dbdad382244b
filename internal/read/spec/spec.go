// Package spec reads specs and files of transactions.
//
// A path goes in, and a model.Database comes out in which each item knows its
// file and line. Bad input gives a diag.List of all the independent mistakes, and
// a limit gives a *limit.Error. Nothing in a file is passed over in silence.
//
// A spec may come from a stranger, so it reads only regular files below one folder.
package spec

import (
	"context"
	"io/fs"
	"path/filepath"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// version is the format version that a spec's "coverstory" key gives.
const version = "1"

// Keys lists the top-level keys of a spec.
var Keys = []string{
	"coverstory", "include", "levels", "compartments", "domains", "relations", "derived",
	"constraints", "facts", "tables", "covers", "secrets", "withheld", "priority", "never-cover", "decoys", "users", "accept",
}

// Options bound what a spec may read and use.
type Options struct {
	Limits limit.Set
	// Root is the folder below which all files must lie. It defaults to the spec's
	// git repository, else the current folder if that holds the spec, else the
	// spec's folder.
	Root         string
	AllowOutside bool // lift that rule, and the one that files are regular
	// Locate, if set, returns the path from which to read a permitted file. It lets a
	// caller read a staged copy or a backup in the file's place.
	Locate func(path string) string
	// FS, if set, holds all the files, and the disk is not read. Root, AllowOutside and
	// Locate then play no part.
	FS fs.FS
}

// A Spec is a database, and where it came from.
type Spec struct {
	DB     *model.Database
	Files  []File // the spec itself, then what it includes, then the tables; each once
	Tables []table.Source
}

// Load reads a spec, with all that it includes and its tables.
func Load(ctx context.Context, path string, opts Options) (*Spec, error) {
	return load(ctx, path, nil, opts)
}

// LoadRules adds a spec's content to a database whose schema came from elsewhere.
// The spec may repeat the database's levels and relations, but add none. After an
// error, the database may hold a part of it.
func LoadRules(ctx context.Context, path string, db *model.Database, opts Options) error {
	_, err := load(ctx, path, db, opts)
	return err
}

// Parse reads a spec from memory. It cannot include files or have tables.
func Parse(ctx context.Context, name string, data []byte, limits limit.Set) (*model.Database, error) {
	l := &loader{reader: Reader{limits: limits}}
	if l.parse(ctx, File{Name: name}, data, nil) {
		l.readAll(ctx)
	}
	if err := l.err(); err != nil {
		return nil, err
	}
	return l.reader.db, nil
}

// A loader reads one spec.
type loader struct {
	reader    Reader
	confine   fileSystem // nil where no file may be read
	fsys      fs.FS      // of Options
	locate    func(path string) string
	documents []*document // an included file comes before the one that names it
	files     []File
	tables    []table.Source
	unplaced  diag.List // mistakes in files that have no document
	failure   error
}

// A document is one YAML file of a spec.
type document struct {
	file     *yamlfile.File
	path     string
	sections yamlfile.Fields
}

func load(ctx context.Context, path string, db *model.Database, opts Options) (*Spec, error) {
	l := &loader{reader: Reader{db: db, limits: opts.Limits}, locate: opts.Locate, fsys: opts.FS}
	if l.locate == nil || opts.FS != nil {
		l.locate = func(path string) string { return path }
	}
	var err error
	l.confine, err = newFileSystem(path, opts)
	if err != nil {
		return nil, err
	}
	if l.include(ctx, filepath.Clean(path), fileReference{diag.Pos{File: showPath(path)}, l.report}, nil) {
		l.readAll(ctx)
	}
	if err := l.err(); err != nil {
		return nil, err
	}
	return &Spec{DB: l.reader.db, Files: l.files, Tables: l.tables}, nil
}

// readAll reads the documents. Call it only if all could be opened: otherwise every
// use of a name from the missing one would be reported.
func (l *loader) readAll(ctx context.Context) {
	l.declare()
	l.readDerived()
	l.readTables(ctx)
	l.readConstraints()
	l.readFacts()
	l.readCovers()
	l.readSecrets()
	l.readWithheld()
	l.readDecoys()
	l.readPolicy()
	l.report(ctx.Err())
}

// report records an error, which may be nil.
func (l *loader) report(err error) {
	mistakes := diag.From(err)
	if mistakes == nil && l.failure == nil {
		l.failure = err
	}
	l.unplaced = append(l.unplaced, mistakes...)
}

func (l *loader) err() error {
	if l.failure != nil {
		return l.failure
	}
	var all diag.List
	for _, d := range l.documents {
		err := d.file.Err()
		if err != nil && diag.From(err) == nil {
			return err
		}
		all = append(all, diag.From(err)...)
	}
	return append(all, l.unplaced...).Err()
}

// mistakeCount returns the number of mistakes in the documents so far.
func (l *loader) mistakeCount() int {
	n := 0
	for _, d := range l.documents {
		n += d.file.Count()
	}
	return n
}

// sections returns one section of each document that has it.
func (l *loader) sections(key string) []yamlfile.Node {
	var nodes []yamlfile.Node
	for _, d := range l.documents {
		if d.sections.Has(key) {
			nodes = append(nodes, d.sections[key])
		}
	}
	return nodes
}
