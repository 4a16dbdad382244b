package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// mostLinks bounds a chain of symbolic links, as the system does.
const mostLinks = 40

// Resolve returns the absolute path, free of symbolic links, that writing to
// path would write. The file need not exist, but its folder must.
func Resolve(path string) (string, error) {
	for range mostLinks {
		folder, name := filepath.Split(path)
		folder, err := resolveFolder(folder)
		if err != nil {
			return "", err
		}
		path = filepath.Join(folder, name)
		info, err := os.Lstat(path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode()&fs.ModeSymlink == 0 {
			return path, nil
		}
		path, err = os.Readlink(path)
		if err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = folder + string(filepath.Separator) + path // filepath.Join would wrongly cancel "link/.."
		}
	}
	return "", fmt.Errorf("%s: too many symbolic links", path)
}

func resolveFolder(path string) (string, error) {
	if !filepath.IsAbs(path) {
		here, err := os.Getwd()
		if err != nil {
			return "", err
		}
		if path != "" && (os.IsPathSeparator(path[0]) || filepath.VolumeName(path) != "") {
			path, err = filepath.Abs(path) // Windows' \folder or C:folder
			if err != nil {
				return "", err
			}
		} else {
			path = here + string(filepath.Separator) + path
		}
	}
	return filepath.EvalSymlinks(path)
}
