package spec

import (
	"os"
	"regexp"
	"strings"

	"github.com/coverstory/coverstory/internal/diag"
	"github.com/coverstory/coverstory/internal/yamlfile"
)

var versionKey = regexp.MustCompile(`^["']?coverstory["']?[ \t]*:`)

// IsSpec reports whether a file is YAML with a top-level "coverstory" key, even
// if it is broken further on.
func IsSpec(path string) (bool, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return false, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return false, yamlfile.Unreadable(diag.Pos{File: showPath(path)}, path, err)
	}
	text, _ := yamlfile.Decode(data)
	return strings.Contains(text, "coverstory") && hasVersionKey(text), nil
}

// IsSpecWithin is IsSpec for a file that nobody named, such as one found in a folder.
// It refuses, without reading it, a link to a file that a spec could not name.
func IsSpecWithin(path string, opts Options) (bool, error) {
	confine, err := newConfinement(path, opts)
	if err != nil {
		return false, err
	}
	if resolved, err := realPath(path); err == nil && !confine.allows(resolved) {
		return false, outside(diag.Pos{File: showPath(path)}, path)
	}
	return IsSpec(path)
}

// hasVersionKey goes by the look of the text, which need not parse.
func hasVersionKey(text string) bool {
	top := -1 // the indent of the first key
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		content := strings.TrimSpace(strings.TrimPrefix(line, "---"))
		if content == "" || content[0] == '#' || content[0] == '%' {
			continue
		}
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		if top < 0 && content[0] == '{' {
			return hasFlowVersionKey(text[strings.Index(text, content):])
		}
		if top < 0 {
			top = indent
		}
		if indent <= top && versionKey.MatchString(content) {
			return true
		}
	}
	return false
}

var flowPart = regexp.MustCompile(`["']?coverstory["']?[ \t]*:|"(?:[^"\\]|\\.)*"|[\w-]+|[][{}]`)

func hasFlowVersionKey(text string) bool {
	for depth := 0; ; {
		at := flowPart.FindStringIndex(text)
		if at == nil {
			return false
		}
		switch part := text[at[0]:at[1]]; {
		case part == "{" || part == "[":
			depth++
		case part == "}" || part == "]":
			depth--
		case depth == 1 && versionKey.MatchString(part):
			return true
		}
		text = text[at[1]:]
	}
}
