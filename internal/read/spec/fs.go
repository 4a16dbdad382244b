package spec

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A fileSystem finds and reads the files that a spec may use. Each pos is where a file was named.
type fileSystem interface {
	// resolve returns the path of a file that another one names.
	resolve(from, named string, pos diag.Pos) (string, error)
	// admit returns the file at a path, if it may be read.
	admit(path string, pos diag.Pos) (File, error)
	read(file File, pos diag.Pos) ([]byte, error)
}

func newFileSystem(spec string, opts Options) (fileSystem, error) {
	if opts.FS != nil {
		return virtualFiles{opts.FS}, nil
	}
	return newConfinement(spec, opts)
}

func (c *confinement) read(file File, pos diag.Pos) ([]byte, error) {
	data, err := os.ReadFile(file.source)
	if err != nil {
		return nil, yamlfile.Unreadable(pos, file.Path, err)
	}
	return data, nil
}

// virtualFiles keeps a spec to the regular files of an [fs.FS].
type virtualFiles struct{ fsys fs.FS }

func (virtualFiles) resolve(from, named string, _ diag.Pos) (string, error) {
	named = strings.ReplaceAll(named, `\`, "/")
	if path.IsAbs(named) {
		return named, nil // admit refuses it
	}
	return path.Join(path.Dir(from), named), nil
}

func (v virtualFiles) admit(name string, pos diag.Pos) (File, error) {
	name = filepath.ToSlash(name)
	f := File{Path: name, Name: name, real: name}
	if !fs.ValidPath(name) || strings.Contains("/"+strings.ToLower(name), "/.git/") {
		return f, diag.New(pos, "%s lies outside the files that this spec may read", name).Hint("use a relative path that stays within the file system")
	}
	var err error
	f.info, err = fs.Stat(v.fsys, name)
	if err == nil && !f.info.Mode().IsRegular() {
		return f, diag.New(pos, "%s is not a regular file", name).Hint("name a file")
	}
	return f, openError(pos, name, err)
}

func (v virtualFiles) read(file File, pos diag.Pos) ([]byte, error) {
	data, err := fs.ReadFile(v.fsys, file.Path)
	return data, openError(pos, file.Name, err)
}

// openError turns a missing or forbidden file into bad input, and leaves any other error as it is.
func openError(pos diag.Pos, name string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return diag.New(pos, "there is no file %s", name).Hint("correct the path")
	case errors.Is(err, fs.ErrPermission):
		return diag.New(pos, "there is no permission to read %s", name).Hint("change its mode or its owner")
	}
	return err
}
