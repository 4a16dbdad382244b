package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode/utf8"
)

// JSON writes an answer as one JSON value, indented, with each short list or object
// on a line of its own.
func JSON[T any](w io.Writer, answer T) error {
	var compact bytes.Buffer
	encoder := json.NewEncoder(&compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(answer); err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 1<<16)
	layOut(out, compact.Bytes())
	return out.Flush()
}

// layOut copies compact JSON, and adds the spacing.
func layOut(out *bufio.Writer, text []byte) {
	depth, inline := 0, false
	newLine := func() {
		out.WriteByte('\n')
		for range depth {
			out.WriteString("  ")
		}
	}
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case '"':
			end := stringEnd(text, i)
			writeString(out, text[i:end+1])
			i = end
		case '{', '[':
			out.WriteByte(c)
			if inline = fitsALine(text[i+1:]); !inline {
				depth++
				newLine()
			}
		case '}', ']':
			if !inline {
				depth--
				newLine()
			}
			inline = false
			out.WriteByte(c)
		case ',':
			if inline {
				out.WriteString(", ")
			} else {
				out.WriteByte(c)
				newLine()
			}
		case ':':
			out.WriteString(": ")
		default:
			out.WriteByte(c)
		}
	}
}

// fitsALine reports whether a list or object ends soon, and holds no other.
func fitsALine(rest []byte) bool {
	const longest = 120
	for i := 0; i < min(len(rest), longest); i++ {
		switch rest[i] {
		case '"':
			i = stringEnd(rest, i)
		case '{', '[':
			return false
		case '}', ']':
			return true
		}
	}
	return false
}

// stringEnd returns the place of the quote that closes the one at start.
func stringEnd(text []byte, start int) int {
	i := start + 1
	for ; text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}

// writeString escapes what JSON allows raw but a terminal or a CI runner acts on.
func writeString(out *bufio.Writer, text []byte) {
	done := 0
	for i := 0; i < len(text); {
		if c := text[i]; c < 0x7f && c != '#' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		if steers(r) || bytes.HasPrefix(text[i:], []byte(runnerCommand)) {
			out.Write(text[done:i])
			fmt.Fprintf(out, `\u%04x`, r)
			done = i + size
		}
		i += size
	}
	out.Write(text[done:])
}
