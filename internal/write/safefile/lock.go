package safefile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"
)

const lockName = ".coverstory-lock"

// A Lock keeps other writers out of some folders.
type Lock struct {
	disk    disk
	folders []lockedFolder
}

type lockedFolder struct {
	path    string
	info    fs.FileInfo
	file    *flock.Flock // nil if refused
	refusal error        // why we may not write there
}

// errLocked says that another writer holds a folder.
var errLocked = errors.New("the folder is locked")

// Acquire waits for the folders of the given files, and undoes any write there
// that was cut short. A folder that we may not write to is left unlocked, and
// Replace refuses its files.
func Acquire(ctx context.Context, paths []string) (*Lock, error) {
	return disk{}.acquire(ctx, paths)
}

func (d disk) acquire(ctx context.Context, paths []string) (*Lock, error) {
	var folders []string
	for _, path := range paths {
		resolved, err := Resolve(path)
		if err != nil {
			return nil, err
		}
		folders = append(folders, filepath.Dir(resolved))
	}
	for attempt := 0; ; attempt++ {
		l, err := d.tryLock(folders)
		if !errors.Is(err, errLocked) {
			return l, err
		}
		if err := pause(ctx, attempt); err != nil {
			return nil, fmt.Errorf("waiting for another writer: %w", err)
		}
	}
}

// pause waits a moment: longer with each attempt, and random so that writers do not retry together.
func pause(ctx context.Context, attempt int) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(rand.N(4 * time.Millisecond << min(attempt, 6))):
		return nil
	}
}

// tryLock takes all the folders or none, so that two writers never wait for each other.
func (d disk) tryLock(folders []string) (_ *Lock, err error) {
	l := &Lock{disk: d}
	defer func() {
		if err != nil {
			err = errors.Join(err, l.Close())
		}
	}()
	folders = slices.Compact(slices.Sorted(slices.Values(folders)))
	for _, folder := range folders {
		if err := l.take(folder); err != nil {
			return nil, err
		}
	}
	for _, folder := range folders {
		if err := l.recover(folder); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// find returns a folder of the lock, however its path is spelt.
func (l *Lock) find(folder string) (lockedFolder, bool) {
	if info, err := os.Stat(folder); err == nil {
		for _, held := range l.folders {
			if os.SameFile(held.info, info) {
				return held, true
			}
		}
	}
	return lockedFolder{}, false
}

// Covers reports whether the lock was taken on the folder of a file.
func (l *Lock) Covers(path string) bool {
	resolved, err := Resolve(path)
	if err != nil {
		return false
	}
	_, ok := l.find(filepath.Dir(resolved))
	return ok
}

// mayWrite says why a folder is not ours to change, if it is not.
func (l *Lock) mayWrite(folder string) error {
	if held, ok := l.find(folder); ok {
		return held.refusal
	}
	return fmt.Errorf("%s is not locked", folder)
}

func (l *Lock) take(folder string) error {
	if _, ok := l.find(folder); ok {
		return nil
	}
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	file, err := l.disk.lockFile(filepath.Join(folder, lockName))
	if err != nil && !forbidden(err) {
		return err
	}
	l.folders = append(l.folders, lockedFolder{folder, info, file, err})
	return nil
}

// lockFile makes the file if need be, never through a symbolic link, and locks it.
func (d disk) lockFile(path string) (*flock.Flock, error) {
	err := d.do("create lock", func() error {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		_ = f.Chmod(0o666) // so that any writer can take it over, whatever our umask
		return f.Close()
	})
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a plain file; remove it", path)
	}
	file := flock.New(path, flock.SetFlag(os.O_RDWR))
	var locked bool
	err = d.do("lock", func() (err error) {
		locked, err = file.TryLock()
		return err
	})
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case !locked:
		return nil, errLocked
	}
	// The last holder may have removed the file after we opened it.
	held, heldErr := file.Stat()
	if named, err := os.Lstat(path); err != nil || heldErr != nil || !os.SameFile(held, named) {
		return nil, errors.Join(errLocked, file.Close())
	}
	return file, nil
}

// Close lets other writers in. A lock file that stays behind does no harm. The
// nil Lock holds nothing.
func (l *Lock) Close() (err error) {
	if l == nil {
		return nil
	}
	for _, held := range l.folders {
		if held.file == nil {
			continue
		}
		if removesOpenFiles {
			_ = l.disk.remove(held.file.Path())
		}
		err = errors.Join(err, held.file.Close())
		if !removesOpenFiles {
			_ = os.Remove(held.file.Path()) // fails if the next writer has it open, as it should
		}
	}
	l.folders = nil
	return err
}
