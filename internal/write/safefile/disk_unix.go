//go:build unix

package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// An open file can be removed.
const removesOpenFiles = true

func busy(error) bool { return false }

// forbidden reports whether err says that we may not write there.
func forbidden(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS)
}

func syncFolder(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	// Some network file systems cannot sync a folder.
	if err := f.Sync(); !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}

// copyAccess gives f the mode, group and extended attributes of the file at
// accessLike, and its owner if we may.
func copyAccess(f *os.File, accessLike string) error {
	info, err := os.Stat(accessLike)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && f.Chown(int(owner.Uid), int(owner.Gid)) != nil {
		groupMatters := info.Mode()>>3&7 != info.Mode()&7
		if err := f.Chown(-1, int(owner.Gid)); forbidden(err) && groupMatters {
			return fmt.Errorf("cannot keep the group of %s: %w", accessLike, err)
		}
	}
	copyAttributes(f, accessLike)
	if made, err := f.Stat(); err == nil && made.Mode() == info.Mode() {
		return nil // a file system with no modes may refuse even this change
	}
	return f.Chmod(info.Mode())
}

// ownerOnly has nothing to do: the file was made so.
func ownerOnly(*os.File) error { return nil }
