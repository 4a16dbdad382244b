package spec

import (
	"hash/maphash"
	"io/fs"
	"os"
	"path/filepath"
)

// A File is one that a spec was read from.
type File struct {
	Path    string // to open
	Name    string // to show, as origins do
	IsTable bool

	real   string      // with symbolic links resolved
	source string      // where its content was read from
	info   fs.FileInfo // of the source, from before it was read
	digest uint64      // of a YAML file's content
}

var digestSeed = maphash.MakeSeed()

// Changed reports whether the file may differ from what was read.
func (f File) Changed() bool {
	now, err := os.Stat(f.Path)
	if err != nil || !os.SameFile(now, f.info) || now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime()) {
		return true
	}
	if f.IsTable || !now.Mode().IsRegular() {
		return false
	}
	data, err := os.ReadFile(f.Path)
	return err != nil || maphash.Bytes(digestSeed, data) != f.digest
}

func showPath(path string) string { return filepath.ToSlash(filepath.Clean(path)) }
