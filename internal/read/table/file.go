package table

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

func (s *Source) stat() (fs.FileInfo, error) {
	if s.FS != nil {
		return fs.Stat(s.FS, s.Path)
	}
	return os.Stat(s.Path)
}

func (s *Source) open() (fs.File, error) {
	if s.FS != nil {
		return s.FS.Open(s.Path)
	}
	return os.Open(s.Path)
}

// sizeOf returns the size of a source's file, and refuses what is not a plain file.
func sizeOf(source *Source) (int, error) {
	info, err := source.stat()
	if err != nil {
		return 0, openError(source, err)
	}
	if !info.Mode().IsRegular() {
		return 0, diag.New(source.Pos, "%s is not a file", source.Name).Hint("`csv` takes the path of a CSV file")
	}
	return int(info.Size()), nil
}

// readFile returns the bytes of a source's file, in buffer if that has room.
func readFile(source *Source, buffer []byte) ([]byte, error) {
	size, err := sizeOf(source)
	if err != nil {
		return nil, err
	}
	f, err := source.open()
	if err != nil {
		return nil, openError(source, err)
	}
	defer f.Close()
	size++ // so that the read meets the end
	if cap(buffer) < size {
		buffer = model.MakeLarge[byte](size)
	}
	n, err := io.ReadFull(f, buffer[:size])
	switch {
	case err == nil:
		return nil, fmt.Errorf("%s grew while it was being read; run again", source.Name)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return buffer[:n], nil
	default:
		return nil, err
	}
}

func openError(source *Source, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR), errors.Is(err, syscall.ENAMETOOLONG), errors.Is(err, syscall.EINVAL):
		return diag.New(source.Pos, "there is no file %s", source.Name).Hint("the path is relative to the file that names it")
	case errors.Is(err, fs.ErrPermission):
		return diag.New(source.Pos, "there is no permission to read %s", source.Name).Hint("change the file's mode, or run as a user who may read it")
	default:
		return err
	}
}
