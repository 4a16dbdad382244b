package safefile

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write makes or replaces one file, with no lock. After an error the file is as
// it was. A pipe or a device is simply written to.
func Write(ctx context.Context, path string, write func(io.Writer) error) error {
	err := disk{}.write(ctx, path, func(w io.Writer) error { return write(contextWriter{ctx, w}) })
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write %s: %w", path, failed.Err) // not the draft's name
	}
	return err
}

func (d disk) write(ctx context.Context, path string, write func(io.Writer) error) error {
	info, missing := os.Stat(path)
	if missing == nil && !info.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(f), f.Close())
	}
	path, err := Resolve(path)
	if err != nil {
		return err
	}
	var set access
	if missing == nil {
		set = accessLike(path)
		if err := writable(path); err != nil {
			return err
		}
	}
	draft := filepath.Join(filepath.Dir(path), ".coverstory-"+rand.Text())
	err = errors.Join(d.create(draft, set, write), ctx.Err())
	if err == nil {
		err = d.rename(draft, path)
	}
	if err != nil {
		_ = d.remove(draft)
		return err
	}
	_ = d.syncFolder(filepath.Dir(path)) // too late to say that nothing was written
	return nil
}

// contextWriter fails once its context ends.
type contextWriter struct {
	ctx context.Context
	w   io.Writer
}

func (s contextWriter) Write(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.w.Write(p)
}
