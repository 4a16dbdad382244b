// Package yamlfile reads YAML strictly, and remembers where everything stood.
//
// Bytes go in, in any usual encoding; a tree of nodes comes out, in which every
// scalar is text. Whatever YAML would drop or reinterpret in silence is a
// mistake: a tag, a merge key, a key given twice, a second document.
//
// Asking a node for a shape that it lacks records a mistake in its [File] and
// gives an empty answer. So a reader walks the whole tree, and calls [File.Err]
// once. A File and its nodes are not safe for concurrent use.
package yamlfile

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A File is one YAML document.
type File struct {
	Name     string
	Text     string // in UTF-8, with no byte-order mark, and line ends as they were
	Encoding Encoding
	Root     Node

	ctx      context.Context
	runs     map[*yaml.Node]itemRun // by the item before each
	lines    *Grid                  // made when first needed
	mistakes diag.List
	failure  error
}

// Read is Parse on the content of a file.
func Read(ctx context.Context, path string, limits limit.Set) (*File, error) {
	name := filepath.ToSlash(filepath.Clean(path))
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, Unreadable(diag.Pos{File: name}, path, err)
	}
	return Parse(ctx, name, data, limits)
}

// Unreadable turns a failure to open a path, which was named at pos, into bad
// input. A fault of the machine stays as it is.
func Unreadable(pos diag.Pos, path string, err error) error {
	shown := filepath.ToSlash(path)
	switch info, statErr := os.Stat(path); {
	case errors.Is(err, fs.ErrPermission):
		return diag.New(pos, "there is no permission to read %s", shown).Hint("change its mode or its owner")
	case statErr != nil:
		return diag.New(pos, "there is no file %s", shown).Hint("correct the path")
	case info.IsDir():
		return diag.New(pos, "%s is a folder", shown).Hint("name a file")
	}
	return err
}

// Parse reads a document. It fails only if it can build no tree; other mistakes
// are kept for [File.Err]. Walks over the nodes end early once ctx does.
func Parse(ctx context.Context, name string, data []byte, limits limit.Set) (*File, error) {
	f := &File{Name: name, ctx: ctx}
	f.decode(data)
	if f.Err() != nil {
		return nil, f.Err()
	}
	root := f.parse()
	if root == nil {
		return nil, f.Err()
	}
	if !f.validate(root, limits) {
		return nil, f.Err()
	}
	f.Root = Node{File: f}.child(root)
	return f, nil
}

// Err returns a limit or a cancellation if there was one, else the mistakes so
// far as a diag.List, else nil.
func (f *File) Err() error {
	if f.failure != nil {
		return f.failure
	}
	for _, e := range f.mistakes {
		if noBreakSpace().MatchString(e.Source) {
			formula.Recorded{Mistake: e}.Hint("this line" + noBreakRemedy)
		}
	}
	return f.mistakes.Err()
}

const noBreakRemedy = " has a no-break space (U+00A0) where YAML needs a plain one; type it again"

// noBreakSpace matches one in the indent, or after a dash or a key. It is then the
// likely cause of whatever is wrong with the line.
var noBreakSpace = lazy.Regexp(`^[ -]*([^\s("']+:)?\x{a0}`)

// Count returns the number of mistakes so far.
func (f *File) Count() int { return len(f.mistakes) }

const maxMistakes = 100

// Report records an error, which may be nil: mistakes in this file, or a failure.
func (f *File) Report(err error) {
	mistakes := diag.From(err)
	if mistakes == nil && f.failure == nil {
		f.failure = err
	}
	for _, e := range mistakes {
		if len(f.mistakes) > maxMistakes {
			return
		}
		if len(f.mistakes) == maxMistakes {
			e = diag.New(e.Pos, "reading stopped here, after "+strconv.Itoa(maxMistakes)+" mistakes").Hint("mend those and run again")
		}
		if e.Pos.File == f.Name {
			e.Source = f.excerpt(e.Pos.Line)
		}
		f.mistakes = append(f.mistakes, e)
	}
}

func (f *File) mistake(pos diag.Pos, cause string, quoted ...string) formula.Recorded {
	e := diag.New(pos, cause, quoted...)
	f.Report(e)
	return formula.Recorded{Mistake: e}
}

// stopped reports whether reading has failed, or has met too many mistakes. A walk calls
// it at each step, and it checks the context at every 256th.
func (f *File) stopped(step int) bool {
	if step%256 == 0 {
		f.Report(f.ctx.Err())
	}
	return f.failure != nil || len(f.mistakes) > maxMistakes
}
