package htmlreport

import (
	"os"
	"strings"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// quoteSources gives each item the line that it was read from. A file that can no
// longer be read gives none: the page still names the place.
func quoteSources(items []item) {
	wanted := map[text]map[int][]*item{}
	for i := range items {
		if it := &items[i]; it.Line > 0 {
			if wanted[it.File] == nil {
				wanted[it.File] = map[int][]*item{}
			}
			wanted[it.File][it.Line] = append(wanted[it.File][it.Line], it)
		}
	}
	for file, byLine := range wanted {
		number := 0
		for line := range strings.Lines(readText(string(file))) {
			number++
			for _, it := range byLine[number] {
				it.Source = shorten(line)
			}
		}
	}
}

// readText returns a regular file as UTF-8, with each line ending in \n.
func readText(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return ""
	}
	decoded, _ := yamlfile.Decode(content)
	return strings.ReplaceAll(strings.ReplaceAll(decoded, "\r\n", "\n"), "\r", "\n")
}

// shorten trims a source line, and cuts a long one.
func shorten(line string) text {
	const longest = 300
	line = strings.TrimSpace(line)
	if len(line) > longest {
		line = strings.ToValidUTF8(line[:longest], "") + "…"
	}
	return text(strings.ReplaceAll(line, "\t", "  "))
}
