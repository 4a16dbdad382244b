package spec

import (
	"context"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// YAMLFiles yields the YAML files below a folder, and with an error each place that
// cannot be listed. It enters neither .git nor links to folders.
func YAMLFiles(ctx context.Context, folder string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		// The separator makes the walk enter the folder even when that is a link.
		err := filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
			more := true
			switch extension := strings.ToLower(filepath.Ext(path)); {
			case err != nil:
				more = yield(path, err)
			case entry.IsDir() && entry.Name() == ".git":
				return filepath.SkipDir
			case !entry.IsDir() && (extension == ".yaml" || extension == ".yml"):
				more = yield(path, nil)
			}
			if !more {
				return filepath.SkipAll
			}
			return ctx.Err()
		})
		if err != nil {
			yield(folder, err)
		}
	}
}

// peek returns the text of a file that nobody named, such as one found in a folder, or
// "" if it is not a regular file. It refuses, without reading it, a link to a file that
// a spec could not name.
func peek(path string, opts Options) (string, error) {
	confine, err := newConfinement(path, opts)
	if err != nil {
		return "", err
	}
	if resolved, err := realPath(path); err == nil && !confine.allows(resolved) {
		return "", outside(diag.Pos{File: showPath(path)}, path)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "", nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", yamlfile.Unreadable(diag.Pos{File: showPath(path)}, path, err)
	}
	text, _ := yamlfile.Decode(data)
	return text, nil
}

// IsSpec reports whether a file has the top-level key that marks a spec.
func IsSpec(path string, opts Options) (bool, error) { return HasKey(path, "coverstory", opts) }

// HasKey peeks at a file, and reports whether it is YAML with some top-level key. It errs
// towards yes, so that a broken file is refused when it is read, and not passed over.
func HasKey(path, key string, opts Options) (bool, error) {
	text, err := peek(path, opts)
	text = invisibleCharacters.Replace(text)
	return strings.Contains(text, key) && hasKey(text, key), err
}

// invisibleCharacters removes what an editor does not show: stray byte-order marks, odd spaces, and
// the zeros of UTF-32.
var invisibleCharacters = strings.NewReplacer("\ufeff", "", "\u200b", "", "\x00", "", "\u00a0", " ")

const keyPattern = `["']?([\w-]+)["']?[ \t]*:`

var (
	leadingKey = lazy.Regexp("^" + keyPattern)
	flowPart   = lazy.Regexp(keyPattern + `|"(?:[^"\\]|\\.)*"|[\w-]+|[][{}]`)
)

func startsWithKey(text, key string) bool {
	parts := leadingKey().FindStringSubmatch(text)
	return parts != nil && parts[1] == key
}

// hasKey scans lines and indents, so the text need not be valid YAML.
func hasKey(text, key string) bool {
	top := -1 // the indent of the first key
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		content := strings.TrimSpace(strings.TrimPrefix(line, "---"))
		if content == "" || content[0] == '#' || content[0] == '%' {
			continue
		}
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		if top < 0 && content[0] == '{' {
			return hasFlowKey(text[strings.Index(text, content):], key)
		}
		if top < 0 {
			top = indent
		}
		if indent <= top && startsWithKey(content, key) {
			return true
		}
	}
	return false
}

func hasFlowKey(text, key string) bool {
	for depth := 0; ; {
		at := flowPart().FindStringIndex(text)
		if at == nil {
			return false
		}
		switch part := text[at[0]:at[1]]; {
		case part == "{" || part == "[":
			depth++
		case part == "}" || part == "]":
			depth--
		case depth == 1 && startsWithKey(part, key):
			return true
		}
		text = text[at[1]:]
	}
}
