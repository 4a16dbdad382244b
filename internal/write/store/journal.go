package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/safefile"
)

// JournalOf returns where a spec's journal is or will be: beside the real file,
// so that a spec has one history under all its names.
func JournalOf(specPath string) string {
	specPath = filepath.Clean(specPath)
	if resolved, err := safefile.Resolve(specPath); err == nil && isLink(specPath) {
		return resolved + journal.Suffix
	}
	return specPath + journal.Suffix
}

// journalPath is [JournalOf], and refuses a journal that is a link out of the spec's folder.
func journalPath(specPath string, opts spec.Options) (string, error) {
	resolved, err := safefile.Resolve(filepath.Clean(specPath))
	if err != nil {
		return "", err
	}
	path := JournalOf(specPath)
	if isLink(path) && !opts.AllowOutside && !linksBelow(path, filepath.Dir(resolved)) {
		return "", diag.New(diag.Pos{File: filepath.ToSlash(path)}, "the journal is a link, and not to a file in or below the spec's folder").
			Hint("remove the link, or pass --allow-outside")
	}
	return path, nil
}

// nameInJournal returns a file's path from the spec's folder, which is the same wherever
// a command is run and by whichever link it names the spec.
func (s *Store) nameInJournal(path string) string {
	specPath, specErr := safefile.Resolve(filepath.Clean(s.path))
	resolved, fileErr := safefile.Resolve(path)
	relative, err := filepath.Rel(filepath.Dir(specPath), resolved)
	if errors.Join(specErr, fileErr, err) != nil {
		return filepath.ToSlash(path)
	}
	return filepath.ToSlash(relative)
}

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&fs.ModeSymlink != 0
}

// linksBelow reports whether a link leads to a file below a folder, and not into git's own.
func linksBelow(link, folder string) bool {
	target, err := safefile.Resolve(link)
	if err != nil {
		return false
	}
	below, err := filepath.Rel(folder, target)
	_, missing := os.Lstat(target)
	return err == nil && missing == nil && filepath.IsLocal(below) &&
		!slices.Contains(strings.Split(strings.ToLower(below), string(filepath.Separator)), ".git")
}

// readJournal returns a spec's journal as it is now.
func readJournal(specPath string, opts spec.Options, locate safefile.Locator) (safefile.File, error) {
	path, err := journalPath(specPath, opts)
	if err != nil {
		return safefile.File{}, err
	}
	file, pos, source := safefile.File{Path: path, Private: true}, diag.Pos{File: filepath.ToSlash(path)}, locate(path)
	if info, err := os.Stat(source); err == nil && !info.Mode().IsRegular() {
		return file, diag.New(pos, "the journal is not a regular file").Hint("move it away")
	}
	file.Old, err = os.ReadFile(source)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		file.Create, err = true, nil
	case errors.Is(err, fs.ErrPermission):
		err = diag.New(pos, "there is no permission to read the journal").Hint("run as its owner, or have them open it to your group")
	}
	return file, err
}

// ReadJournal returns the entries of a spec's journal; none if it has no journal.
func ReadJournal(ctx context.Context, specPath string, opts spec.Options) ([]journal.Entry, error) {
	var file safefile.File
	err := safefile.Read(ctx, func(locate safefile.Locator) (err error) {
		file, err = readJournal(specPath, opts, locate)
		return err
	})
	if err != nil {
		return nil, err
	}
	return journal.Parse(filepath.ToSlash(file.Path), file.Old)
}

// inPlace is the locator for a writer that holds the lock, and so meets no unfinished write.
func inPlace(path string) string { return path }
