package safefile

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// A File is one file of a write.
type File struct {
	Path     string
	Old, New []byte
	Create   bool // it does not exist yet
	// Private makes it for its owner only, if it is new or open to all.
	Private bool
}

// ErrChanged says that someone who did not take the lock has changed a file.
var ErrChanged = errors.New("it changed while coverstory was running; run the command again")

// A folderWrite is the files of one folder, in the order of its record.
type folderWrite struct {
	record *record
	files  []File
}

// Replace gives all the files their new contents, provided that they still hold
// the old. After an error, all hold the old. A symbolic link stays, and what it
// points at is replaced.
//
// check, unless nil, may read the files as they will be, and refuse them.
func (l *Lock) Replace(ctx context.Context, files []File, check func(Locator) error) error {
	writes, err := l.groupByFolder(files)
	if err != nil {
		return fmt.Errorf("nothing was written: %w", err)
	}
	if len(writes) == 0 {
		return nil
	}
	records := make([]*record, len(writes))
	for i, s := range writes {
		records[i] = s.record
	}
	if err := l.disk.prepare(ctx, writes, check); err != nil {
		return l.disk.abandon(records, false, err)
	}
	if err := l.disk.commit(writes); err != nil {
		return l.disk.abandon(records, true, err)
	}
	// The write has happened. What cannot be cleared now is left to the next command.
	for _, r := range records {
		if err := l.disk.clear(r.folder); err != nil {
			break
		}
	}
	return nil
}

// groupByFolder sorts the files by folder, and makes each folder's record.
func (l *Lock) groupByFolder(files []File) ([]folderWrite, error) {
	var writes []folderWrite
	id := rand.Text()
	for _, file := range files {
		path, err := Resolve(file.Path)
		if err != nil {
			return nil, err
		}
		if err := l.mayWrite(filepath.Dir(path)); err != nil {
			return nil, err
		}
		held, _ := l.find(filepath.Dir(path))
		i := slices.IndexFunc(writes, func(s folderWrite) bool { return s.record.folder == held.path })
		if i < 0 {
			i, writes = len(writes), append(writes, folderWrite{record: &record{Version: recordVersion, ID: id, folder: held.path}})
		}
		s, name := &writes[i], filepath.Base(path)
		if slices.ContainsFunc(s.record.Files, func(other swap) bool { return other.Name == name }) {
			return nil, fmt.Errorf("%s is in the spec under two names", file.Path)
		}
		s.record.Files, s.files = append(s.record.Files, swap{Name: name, Created: file.Create}), append(s.files, file)
	}
	return writes, linkPeers(writes)
}

// linkPeers names in each record the folders of the others.
func linkPeers(writes []folderWrite) error {
	for _, s := range writes {
		for _, other := range writes {
			peer, err := filepath.Rel(s.record.folder, other.record.folder)
			if err != nil {
				return err
			}
			if peer != "." {
				s.record.Peers = append(s.record.Peers, filepath.ToSlash(peer))
			}
		}
	}
	return nil
}

// prepare does all that needs space on the disk, and changes no file.
func (d disk) prepare(ctx context.Context, writes []folderWrite, check func(Locator) error) error {
	for _, s := range writes {
		if err := d.do("make folder", func() error { return makeWorkFolder(s.record.folder) }); err != nil {
			return err
		}
		for i := range s.files {
			if err := errors.Join(ctx.Err(), d.stage(s, i)); err != nil {
				return err
			}
		}
	}
	if check != nil {
		if err := check(stagedOf(writes)); err != nil {
			return err
		}
	}
	for _, s := range writes {
		if err := d.writeRecord(s.record); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// stagedOf returns a locator that finds the new contents of the files.
func stagedOf(writes []folderWrite) Locator {
	staged := map[string]string{}
	for _, s := range writes {
		for i := range s.files {
			staged[s.record.target(i)] = s.record.staged(i)
		}
	}
	return func(path string) string {
		resolved, _ := Resolve(path)
		return cmp.Or(staged[resolved], path)
	}
}

// makeWorkFolder makes a work folder with the mode of the folder around it.
func makeWorkFolder(folder string) error {
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	if err := os.Mkdir(workFolder(folder), 0o700); err != nil {
		return err
	}
	_ = os.Chmod(workFolder(folder), info.Mode()) // not every file system has modes
	return nil
}

func (d disk) stage(s folderWrite, i int) (err error) {
	file, target := s.files[i], s.record.target(i)
	var set access
	if !file.Create {
		set = accessLike(target)
		if err := writable(target); err != nil {
			return err
		}
		if err := d.do("link", func() error { return os.Link(target, s.record.backup(i)) }); err != nil { // then copy it
			if err := d.create(s.record.backup(i), set, writing(file.Old)); err != nil {
				return err
			}
		}
	}
	if info, err := os.Stat(target); file.Private && (err != nil || info.Mode()&0o007 != 0) {
		set = ownerOnly
	}
	if err := d.create(s.record.staged(i), set, writing(file.New)); err != nil {
		return err
	}
	s.record.Files[i].New, err = fingerprintOf(s.record.staged(i))
	return err
}

// writable refuses a read-only file, which a rename would replace regardless.
func writable(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return f.Close()
}

func (d disk) writeRecord(r *record) error {
	content, err := json.Marshal(r)
	if err != nil {
		return err
	}
	draft := recordPath(r.folder) + ".draft"
	if err := d.create(draft, nil, writing(content)); err != nil {
		return err
	}
	_ = os.Chmod(draft, 0o644) // every reader needs it, whatever our umask
	if err := d.rename(draft, recordPath(r.folder)); err != nil {
		return err
	}
	return errors.Join(d.syncFolder(workFolder(r.folder)), d.syncFolder(r.folder))
}

// commit swaps the files. Its last step, the removal of a record, decides the write.
func (d disk) commit(writes []folderWrite) error {
	for _, s := range writes {
		for i, file := range s.files {
			err := d.do("rename", func() error {
				if err := unchanged(s.record.target(i), file); err != nil {
					return err
				}
				return os.Rename(s.record.staged(i), s.record.target(i))
			})
			if err != nil {
				return err
			}
		}
		if err := errors.Join(d.syncFolder(s.record.folder), d.syncFolder(workFolder(s.record.folder))); err != nil {
			return err
		}
	}
	return d.remove(recordPath(writes[0].record.folder))
}

func unchanged(path string, file File) error {
	before, _ := os.Lstat(path)
	now, err := os.ReadFile(path)
	missing := errors.Is(err, fs.ErrNotExist)
	if err != nil && !missing {
		return err
	}
	if missing != file.Create || !bytes.Equal(now, file.Old) || !missing && !same(before, path) {
		return fmt.Errorf("%s: %w", file.Path, ErrChanged)
	}
	return nil
}

// same reports whether the file at path still is as an earlier Stat found it.
func same(before fs.FileInfo, path string) bool {
	now, err := os.Stat(path)
	return err == nil && before != nil && os.SameFile(before, now) && before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}
