package specedit

import (
	"context"
	"fmt"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// SpliceAccept returns the content of an audit file, which loaded without a mistake, with
// some accept entries added or renewed. All else stays byte for byte.
func SpliceAccept(ctx context.Context, file File, entries []model.Acceptance) ([]byte, error) {
	text, encoding := yamlfile.Decode(file.Content)
	d, err := parseDocument(ctx, text, encoding, func(string) bool { return false })
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	e := &editor{ctx: ctx, docs: []*document{d}, changes: Changes{Accept: entries}}
	if err := e.run(e.accept); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name, err)
	}
	content, err := encoding.Encode(e.docs[0].text)
	if err != nil {
		return nil, fmt.Errorf("%s: its encoding lacks a character of the new text; save it as UTF-8", file.Name)
	}
	return content, nil
}
