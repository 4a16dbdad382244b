package safefile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"

	"github.com/coverstory/coverstory/internal/support/sets"
)

// mostReads bounds the attempts at files that never stop changing.
const mostReads = 200

// A Locator returns the path to open for the contents of a file. It is not safe
// for concurrent use.
type Locator func(path string) string

// A readAttempt is one attempt to read some files.
type readAttempt struct {
	// old holds, by the resolved path of a half-written file, where its old contents are.
	old     map[string]string
	opened  map[string]fs.FileInfo // nil for a file that is missing
	folders []string
}

// Read runs read, again if need be, until it has seen its files all before or
// all after each write. read must pass each path through locate before it opens it.
//
// Unless a write is under way or was cut short, Read takes no lock and changes
// nothing. If it may not undo an unfinished write, it reads the old contents from the
// work folder instead.
func Read(ctx context.Context, read func(locate Locator) error) error {
	var old map[string]string
	for attempt := range mostReads {
		r := readAttempt{old: old, opened: map[string]fs.FileInfo{}}
		readErr := read(r.locate)
		// If we read some old files and some new, then either the write's records still
		// exist, or the old files have been replaced since. So look for records first.
		now, err := r.recoverFolders()
		switch {
		case errors.Is(err, errLocked):
		case err != nil:
			return err
		case maps.Equal(now, old) && r.unchanged():
			return readErr
		}
		old = now
		if err := pause(ctx, attempt); err != nil {
			return fmt.Errorf("waiting for a writer: %w", err)
		}
	}
	return errors.New("the files keep changing; try again when the other writer has finished")
}

func (r *readAttempt) locate(path string) string {
	folder, _ := filepath.Split(path)
	info, err := os.Lstat(path)
	if r.old != nil || err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if resolved, err := Resolve(path); err == nil {
			folder, _ = filepath.Split(resolved)
			if old, ok := r.old[resolved]; ok {
				path = old
			}
		}
		info, _ = os.Stat(path)
	}
	if info != nil && !info.Mode().IsRegular() {
		return path // a pipe cannot be read twice
	}
	if _, seen := r.opened[path]; !seen {
		r.opened[path] = info
	}
	r.folders = sets.Add(r.folders, folder)
	return path
}

func (r *readAttempt) unchanged() bool {
	for path, before := range r.opened {
		if before == nil {
			if _, err := os.Stat(path); err == nil {
				return false
			}
		} else if !same(before, path) {
			return false
		}
	}
	return true
}

// recoverFolders undoes the writes that were cut short in the folders read. For those that
// it cannot, because they are still running or not ours to change, it returns
// where the old contents are.
func (r *readAttempt) recoverFolders() (map[string]string, error) {
	var old map[string]string
	for _, folder := range r.folders {
		// filepath.Join would wrongly cancel "link/..".
		if _, err := os.Lstat(folder + workName); err != nil {
			continue
		}
		folder, err := resolveFolder(folder)
		if err != nil {
			return nil, err
		}
		l, err := disk{}.tryLock([]string{folder})
		if err == nil {
			if err := l.Close(); err != nil {
				return nil, err
			}
			continue
		}
		found, oldErr := oldContents(folder)
		if oldErr != nil {
			if errors.Is(err, errLocked) || !exists(workFolder(folder)) {
				return nil, errLocked // a live writer moved on as we looked
			}
			return nil, oldErr
		}
		if old == nil {
			old = found
		}
		maps.Copy(old, found)
	}
	return old, nil
}

// oldContents returns where the old contents are of the files that an unfinished
// write has replaced in a folder. For a file that it made, that is a missing file.
func oldContents(folder string) (map[string]string, error) {
	r, err := readRecord(folder)
	if r == nil {
		return nil, err
	}
	if _, unfinished, err := r.peerRecords(); !unfinished {
		return nil, err
	}
	places, err := r.swapped()
	old := map[string]string{}
	for _, i := range places {
		old[r.target(i)] = r.backup(i)
	}
	return old, err
}
