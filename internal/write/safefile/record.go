package safefile

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
)

const (
	workName      = ".coverstory-write"
	recordName    = "record"
	recordVersion = 1
	largestRecord = 16 << 20
)

// A record lists what a write replaces in one folder.
type record struct {
	Version int      `json:"version"`
	ID      string   `json:"id"`    // the same in all the folders
	Peers   []string `json:"peers"` // the other folders, from this one
	Files   []swap   `json:"files"`

	folder string
}

// A swap is one file that a write replaces or creates.
type swap struct {
	Name    string      `json:"name"`
	Created bool        `json:"created"`
	New     fingerprint `json:"new"`
}

// A fingerprint identifies the file that we wrote. A copy, as from a checkout, has another time.
type fingerprint struct {
	SHA256   string `json:"sha256"`
	Modified int64  `json:"modified"`
}

func workFolder(folder string) string { return filepath.Join(folder, workName) }
func recordPath(folder string) string { return filepath.Join(folder, workName, recordName) }

func (r *record) target(i int) string { return filepath.Join(r.folder, r.Files[i].Name) }
func (r *record) staged(i int) string {
	return filepath.Join(r.folder, workName, "new."+strconv.Itoa(i))
}
func (r *record) backup(i int) string {
	return filepath.Join(r.folder, workName, "old."+strconv.Itoa(i))
}

func fingerprintOf(path string) (fingerprint, error) {
	f, info, err := openPlain(path)
	if err != nil {
		return fingerprint{}, err
	}
	defer f.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, f)
	return fingerprint{hex.EncodeToString(hash.Sum(nil)), info.ModTime().UnixNano()}, err
}

// matches reports whether s identifies a file. One that we may not read, such as
// another user's journal, is known by its time alone.
func (s fingerprint) matches(path string) bool {
	now, err := fingerprintOf(path)
	if forbidden(err) {
		info, err := os.Lstat(path)
		return err == nil && info.ModTime().UnixNano() == s.Modified
	}
	return err == nil && now == s
}

// openPlain opens a file that is no link, pipe or device.
func openPlain(path string) (*os.File, fs.FileInfo, error) {
	info, err := os.Lstat(path)
	if err != nil {
		return nil, nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, nil, fmt.Errorf("%s is not a plain file", path)
	}
	f, err := os.Open(path)
	return f, info, err
}

// hasWork reports whether a folder holds a work folder.
func hasWork(folder string) (bool, error) {
	info, err := os.Lstat(workFolder(folder))
	switch {
	case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR):
		return false, nil
	case err != nil:
		return false, err
	case !info.IsDir():
		return false, fmt.Errorf("%s is not a folder; remove it", workFolder(folder))
	}
	return true, nil
}

// readRecord returns a folder's record, or nil if it has none.
func readRecord(folder string) (*record, error) {
	if ok, err := hasWork(folder); !ok {
		return nil, err
	}
	f, _, err := openPlain(recordPath(folder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer f.Close()
	r := &record{folder: folder}
	err = json.NewDecoder(io.LimitReader(f, largestRecord)).Decode(r)
	leavesFolder := func(s swap) bool { return !filepath.IsLocal(s.Name) || filepath.Base(s.Name) != s.Name }
	if err != nil || r.Version != recordVersion || slices.ContainsFunc(r.Files, leavesFolder) {
		return nil, r.unusable("it is damaged, or from a newer coverstory")
	}
	return r, nil
}

func (r *record) unusable(why string) error {
	return fmt.Errorf("%s tells of a write that was cut short, but %s; compare the files in %s with the old.* copies in there, "+
		"keep what is right, and remove it", workFolder(r.folder), why, r.folder)
}

// peerRecords returns r and the records of the same write in its other
// folders. If none is missing, the write is unfinished.
func (r *record) peerRecords() (records []*record, unfinished bool, err error) {
	records = []*record{r}
	for _, peer := range r.Peers {
		folder, err := resolveFolder(filepath.Join(r.folder, filepath.FromSlash(peer)))
		if err != nil {
			return nil, false, r.unusable("another folder of that write is gone")
		}
		other, err := readRecord(folder)
		if err != nil {
			return nil, false, err
		}
		if other != nil && other.ID == r.ID {
			records = append(records, other)
		}
	}
	return records, len(records) > len(r.Peers), nil
}

// swapped returns the places in Files of those that hold their new contents.
func (r *record) swapped() ([]int, error) {
	var places []int
	for i, file := range r.Files {
		kept := r.backup(i)
		if file.Created {
			kept = r.target(i)
		}
		info, err := os.Lstat(kept)
		if errors.Is(err, fs.ErrNotExist) || exists(r.staged(i)) {
			continue // put back already, or never replaced
		}
		if err != nil {
			return nil, err
		}
		if !info.Mode().IsRegular() || !file.New.matches(r.target(i)) {
			return nil, r.unusable("a file of it has since been edited or copied")
		}
		places = append(places, i)
	}
	return places, nil
}
