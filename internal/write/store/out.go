package store

import (
	"context"
	"io"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/write/safefile"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// WriteOut writes db to a file as one self-contained spec, whole or not at all.
// For a view below the top, pass it through [specedit.WithoutAccept].
func WriteOut(ctx context.Context, path string, db *model.Database) error {
	return safefile.Write(ctx, path, func(w io.Writer) error { return specedit.DumpContext(ctx, w, db) })
}
