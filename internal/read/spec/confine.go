package spec

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A confinement keeps a spec to the regular files below one folder.
type confinement struct {
	root         string // absolute, with symbolic links resolved
	allowOutside bool
}

func newConfinement(spec string, opts Options) (*confinement, error) {
	folder := opts.Root
	if folder == "" {
		folder = RootOf(filepath.Dir(spec))
	}
	root, err := realPath(folder)
	if err != nil {
		return nil, yamlfile.Unreadable(diag.Pos{File: showPath(spec)}, spec, err)
	}
	return &confinement{root: root, allowOutside: opts.AllowOutside}, nil
}

func realPath(path string) (string, error) {
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil || filepath.IsAbs(resolved) {
		return resolved, err
	}
	// A path that starts with .. leaves the real current folder, not the one in $PWD.
	current, err := os.Getwd()
	if err == nil {
		current, err = filepath.EvalSymlinks(current)
	}
	return filepath.Join(current, resolved), err
}

// RootOf returns the folder that the specs in a folder may not reach out of: their
// repository; failing that the working folder, if they lie in it; failing that their
// own. The home folder and those above it never count as a repository or a working folder.
func RootOf(folder string) string {
	folder, err := filepath.Abs(folder)
	if err != nil {
		return "."
	}
	// Where one of these is unknown, it matches no folder.
	home, _ := os.UserHomeDir()
	working, _ := os.Getwd()
	root := folder
	for dir := folder; dir != filepath.Dir(dir) && !isBelow(dir, home); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
			return dir
		}
		if dir == working {
			root = dir
		}
	}
	return root
}

func isBelow(root, path string) bool {
	relative, err := filepath.Rel(root, path)
	return err == nil && filepath.IsLocal(relative)
}

// allows reports whether an absolute path lies below the root. Git's own folder
// does not count, since it may hold credentials.
func (c *confinement) allows(path string) bool {
	isGit := func(name string) bool { return strings.EqualFold(name, ".git") }
	return c.allowOutside || isBelow(c.root, path) &&
		!slices.ContainsFunc(strings.Split(path[len(c.root):], string(filepath.Separator)), isGit)
}

func outside(pos diag.Pos, path string) *diag.Error {
	return diag.New(pos, "%s lies outside the files that this spec may read", showPath(path)).
		Hint("keep it in the spec's repository or below the current folder, or pass --allow-outside")
}

// resolve returns the path of a file that another one names, as the user would
// write it. It touches nothing outside the root, so it never contacts a network share.
func (c *confinement) resolve(from, named string, pos diag.Pos) (string, error) {
	named = filepath.FromSlash(strings.ReplaceAll(named, `\`, "/"))
	folder, err := realPath(filepath.Dir(from))
	if err != nil {
		return "", err
	}
	path, absolute := filepath.Join(filepath.Dir(from), named), filepath.Join(folder, named)
	if filepath.IsAbs(named) {
		path, absolute = filepath.Clean(named), filepath.Clean(named)
		if filepath.VolumeName(absolute) == filepath.VolumeName(c.root) {
			if resolved, err := realPath(absolute); err == nil {
				absolute = resolved
			}
		}
	}
	if !c.allows(absolute) {
		return "", outside(pos, path)
	}
	// After a symbolic link to a folder, ".." leads to the parent of the link's target.
	if meant, err := realPath(absolute); err == nil {
		if found, _ := realPath(path); found != meant {
			return absolute, nil
		}
	}
	return path, nil
}

// admit returns the file at a path, which was named at pos, if it may be read.
func (c *confinement) admit(path string, pos diag.Pos) (File, error) {
	f := File{Path: path, Name: showPath(path)}
	var err error
	f.real, err = realPath(path)
	if err != nil {
		f.real = path // a pipe, or nothing
	} else if !c.allows(f.real) {
		return f, outside(pos, path)
	}
	f.info, err = os.Stat(path)
	if err != nil || f.info.IsDir() {
		return f, yamlfile.Unreadable(pos, path, err)
	}
	if !c.allowOutside && (!f.info.Mode().IsRegular() || !c.allows(f.real)) {
		return f, diag.New(pos, "%s is not a regular file", f.Name).Hint("save its content in one, or pass --allow-outside")
	}
	return f, nil
}
