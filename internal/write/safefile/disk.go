// Package safefile replaces several files at once: all of them, or none.
//
// A writer locks the folders of its files. In each it makes a work folder, with
// the new contents, links to the old files, and a record that names those and
// the other folders. Then it renames the new contents into place, and removes
// the records. While every record stands, the write has not happened, and
// whoever finds it so puts the old files back. Once one is gone, it has.
//
// A record speaks only of files in its own folder, and another folder is touched
// only if it holds a record with the same random id. So one that a stranger has
// planted reaches nothing that the stranger could not change already.
package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
)

// A disk makes every change to the file system, so that tests can fail each in turn.
type disk struct {
	before func(operation string) error // nil outside tests
}

func (d disk) do(operation string, f func() error) error {
	if d.before != nil {
		if err := d.before(operation); err != nil {
			return err
		}
	}
	return retryWhileBusy(f)
}

// retryWhileBusy repeats f for a while if another process has the file open, which on
// Windows stops a rename or a removal.
func retryWhileBusy(f func() error) error {
	err := f()
	for pause := time.Millisecond; busy(err) && pause < time.Second; pause *= 2 {
		time.Sleep(pause)
		err = f()
	}
	return err
}

func (d disk) rename(from, to string) error {
	return d.do("rename", func() error { return os.Rename(from, to) })
}

// remove removes a file, if it is there.
func (d disk) remove(path string) error {
	err := d.do("remove", func() error { return os.Remove(path) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (d disk) syncFolder(path string) error {
	return d.do("sync folder", func() error { return syncFolder(path) })
}

// An access sets who may use a new file, before anything is in it.
type access func(*os.File) error

// accessLike gives the access rights of another file.
func accessLike(path string) access { return func(f *os.File) error { return copyAccess(f, path) } }

// create writes a new file through to the disk. With no access given, the umask decides.
func (d disk) create(path string, set access, write func(io.Writer) error) error {
	mode := fs.FileMode(0o666)
	if set != nil {
		mode = 0o600
	}
	var f *os.File
	err := d.do("create", func() (err error) {
		f, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		return err
	})
	if err != nil {
		return err
	}
	if set != nil {
		err = d.do("set access", func() error { return set(f) })
	}
	if err == nil {
		err = d.do("write", func() error { return write(f) })
	}
	if err == nil {
		err = d.do("sync", f.Sync)
	}
	return errors.Join(err, f.Close())
}

func writing(content []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
