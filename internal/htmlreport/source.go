package htmlreport

import (
	"bytes"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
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
		for line := range bytes.Lines(readText(string(file))) {
			number++
			for _, it := range byLine[number] {
				it.Source = shorten(line)
			}
		}
	}
}

// readText returns a regular file, as UTF-8 if it has a byte-order mark, with each
// line ending in \n.
func readText(path string) []byte {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	content, err := os.ReadFile(path)
	if err == nil {
		content, _, err = transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), content)
	}
	if err != nil {
		return nil
	}
	if !bytes.Contains(content, []byte("\n")) {
		return bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
	}
	return content
}

func shorten(line []byte) text {
	const longest = 300
	line = bytes.TrimSpace(line)
	shown := string(line[:min(len(line), longest)])
	if len(line) > longest {
		shown = strings.ToValidUTF8(shown, "") + "…"
	}
	return text(strings.ReplaceAll(shown, "\t", "  "))
}
