package yamlfile

import (
	"context"
	"errors"
	"io"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// parse returns the root of the file's one document, or records why there is none.
func (f *File) parse() *yaml.Node {
	runs := findRuns(f.Text)
	documents, err := documentsOf(f.ctx, withoutJSONEscapes(withoutRuns(f.Text, runs)))
	if len(runs) > 0 && (err != nil || !f.placeRuns(documents, runs)) {
		documents, err = documentsOf(f.ctx, f.Text)
	}
	switch {
	case f.ctx.Err() != nil:
		f.Report(f.ctx.Err())
	case err != nil:
		f.syntaxMistake(err)
	case len(documents) == 0:
		f.mistake(diag.Pos{File: f.Name, Line: 1}, "the file is empty, or holds only comments").Hint("write its content, or name another file")
	default:
		if len(documents) > 1 {
			f.mistake(diag.Pos{File: f.Name, Line: documents[1].Line, Column: 1}, "a second YAML document starts here").
				Hint("merge it into the first, or move it to a file of its own")
		}
		return documents[0].Content[0]
	}
	return nil
}

// Tree returns the library's own tree of a text that Parse has accepted, with
// its aliases and anchors. Editing the text needs those.
func Tree(ctx context.Context, text string) (*yaml.Node, error) {
	documents, err := documentsOf(ctx, withoutJSONEscapes(text))
	if err != nil {
		return nil, err
	}
	if len(documents) != 1 {
		return nil, errors.New("the text is not one YAML document")
	}
	return documents[0].Content[0], nil
}

var versionDirective = lazy.Regexp(`^(?:[ \t]*(?:#[^\r\n]*)?[\r\n])*%YAML[ \t]+1\.2\b`)

// documentsOf returns the first two documents that hold anything.
func documentsOf(ctx context.Context, text string) ([]*yaml.Node, error) {
	// The parser accepts only version 1.1. The two differ in the types of scalars, which are all text here.
	if directive := versionDirective().FindString(text); directive != "" {
		text = directive[:len(directive)-1] + "1" + text[len(directive):]
	}
	decoder := yaml.NewDecoder(interruptible{ctx, strings.NewReader(text)})
	var documents []*yaml.Node
	for len(documents) < 2 {
		document := new(yaml.Node)
		if err := decoder.Decode(document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; root.Kind != yaml.ScalarNode || root.Value != "" && root.ShortTag() != "!!null" {
			documents = append(documents, document)
		}
	}
	return documents, nil
}

// An interruptible reader is the only way to stop the YAML parser.
type interruptible struct {
	ctx context.Context
	r   io.Reader
}

func (i interruptible) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.r.Read(p)
}
