package yamlfile

import (
	"strings"

	"gopkg.in/yaml.v3"
)

// The YAML parser takes some 300 bytes and a microsecond for each item of a list.
// So where many lines in a row are plainly "- text" at one indent, it is shown
// only the first and the last. If it finds those two to be neighbours in a list,
// the lines between can only be items too, and are read straight from the text.
// If not, it is shown the whole file.

// An itemRun is consecutive list items that are read without the parser.
type itemRun struct {
	line, count int // the number of the first, and how many they are
	start, end  int // offsets in the text
	indent      int // bytes before each item's text
}

const shortestRun = 16

// plainItem returns the offset of the text in a line that is "- text", where YAML
// would take all that text as it stands, but for its quotes. Otherwise it returns 0.
func plainItem(line string) int {
	line = strings.TrimSuffix(line, "\r")
	text, ok := strings.CutPrefix(strings.TrimLeft(line, " "), "- ")
	if ok && isSimplyQuoted(text) {
		return len(line) - len(text)
	}
	if !ok || text == "" || text[0] < 'A' || strings.IndexByte("[]`{|}", text[0]) >= 0 {
		return 0
	}
	for i := range len(text) {
		switch c := text[i]; {
		case c == '\t', c == '\r', c == '#' && text[i-1] == ' ':
			return 0
		case c == ' ' && i == len(text)-1, c == ':' && (i == len(text)-1 || text[i+1] == ' '):
			return 0
		}
	}
	return len(line) - len(text)
}

// isSimplyQuoted reports whether text is in quotes, with no escape between them.
func isSimplyQuoted(text string) bool {
	if len(text) < 2 || text[0] != '"' && text[0] != '\'' {
		return false
	}
	return strings.IndexByte(text[1:], text[0]) == len(text)-2 && !strings.ContainsAny(text, "\\\r")
}

func findRuns(text string) []itemRun {
	var runs []itemRun
	var current itemRun // from the second line of a series to the one before its last so far
	number, offset := 0, 0
	for line := range strings.SplitSeq(text, "\n") {
		number++
		next := offset + len(line) + 1
		if indent := plainItem(line); indent != 0 && indent == current.indent {
			current.count, current.end = number-current.line, offset
		} else {
			if current.count >= shortestRun {
				runs = append(runs, current)
			}
			current = itemRun{line: number + 1, start: next, indent: indent}
			number += strings.Count(strings.TrimSuffix(line, "\r"), "\r")
		}
		offset = next
	}
	if current.count >= shortestRun {
		runs = append(runs, current)
	}
	return runs
}

// withoutRuns returns the text with the lines of the runs left blank.
func withoutRuns(text string, runs []itemRun) string {
	if len(runs) == 0 {
		return text
	}
	var b strings.Builder
	done := 0
	for _, r := range runs {
		b.WriteString(text[done:r.start])
		b.WriteString(strings.Repeat("\n", r.count))
		done = r.end
	}
	b.WriteString(text[done:])
	return b.String()
}

// placeRuns finds the item before each run, and reports whether all have one.
func (f *File) placeRuns(documents []*yaml.Node, runs []itemRun) bool {
	byLine := make(map[int]itemRun, len(runs))
	for _, r := range runs {
		byLine[r.line] = r
	}
	placed := map[*yaml.Node]itemRun{}
	var visit func(n *yaml.Node)
	visit = func(n *yaml.Node) {
		for i, item := range n.Content {
			r, ok := byLine[item.Line+1]
			if ok && n.Kind == yaml.SequenceNode && n.Style&yaml.FlowStyle == 0 && i+1 < len(n.Content) &&
				item.Kind == yaml.ScalarNode && item.Column == r.indent+1 && n.Content[i+1].Line == r.line+r.count {
				placed[item] = r
			}
			visit(item)
		}
	}
	visit(&yaml.Node{Content: documents})
	if len(placed) == len(runs) {
		f.runs = placed
	}
	return f.runs != nil
}

// items yields the run's items, and reports whether it got to their end.
func (r itemRun) items(list Node, yield func(Node) bool) bool {
	item := Node{File: list.File, Kind: Scalar, Line: r.line, Column: r.indent + 1, Shared: list.Shared}
	for line := range strings.Lines(list.File.Text[r.start:r.end]) {
		item.Value = strings.TrimSuffix(line[r.indent:len(line)-1], "\r")
		switch item.Value[0] {
		case '"':
			item.Style, item.Value = DoubleQuoted, item.Value[1:len(item.Value)-1]
		case '\'':
			item.Style, item.Value = SingleQuoted, item.Value[1:len(item.Value)-1]
		default:
			item.Style = Plain
		}
		if list.File.stopped(item.Line) || !yield(item) {
			return false
		}
		item.Line++
	}
	return true
}
