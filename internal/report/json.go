package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// JSON writes an answer as one JSON value, indented, with each short list or object
// on a line of its own.
func JSON[T any](w io.Writer, answer T) error {
	if repair, ok := any(answer).(*result.Repair); ok {
		return repairJSON(w, repair)
	}
	var e jsonEncoder
	text, err := e.encode(answer, 0)
	if err == nil {
		_, err = w.Write(text)
	}
	return err
}

// CheckJSON writes a run in the manner of JSON. It makes the violations on all cores, and
// holds only a few at a time.
func CheckJSON(w io.Writer, run *Run) error {
	const key = `"violations": ` // in a string, its quotes would be escaped
	outline := *run
	outline.Results = make([]*result.Check, len(run.Results))
	for i, c := range run.Results {
		bare := *c
		bare.Violations = []result.Violation{}
		outline.Results[i] = &bare
	}
	rest, err := new(jsonEncoder).encode(outline, 0)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	for _, c := range run.Results {
		end := bytes.Index(rest, []byte(key+"[]")) + len(key+"[")
		out.Write(rest[:end])
		rest = rest[end:]
		if err := writeList(out, c.Violations, 3); err != nil {
			return err
		}
	}
	out.Write(rest)
	return out.Flush()
}

// repairJSON makes the changes on all cores, since their conflicts can be most of the work of a repair.
func repairJSON(w io.Writer, repair *result.Repair) error {
	const key = `"changes": ` // in a string, its quotes would be escaped
	outline := *repair
	outline.Changes = []result.Change{}
	text, err := new(jsonEncoder).encode(outline, 0)
	if err != nil {
		return err
	}
	out, end := bufio.NewWriter(w), bytes.Index(text, []byte(key+"[]"))+len(key+"[")
	out.Write(text[:end])
	if err := writeList(out, repair.Changes, 1); err != nil {
		return err
	}
	out.Write(text[end:])
	return out.Flush()
}

// writeList writes what stands between the brackets of a list that lies depth deep.
func writeList[T result.Violation | result.Change](out *bufio.Writer, list []T, depth int) error {
	const batchSize = 64
	closing := "\n" + strings.Repeat(indent, depth)
	encoders, batches := make([]jsonEncoder, parallel.Workers()), slices.Collect(slices.Chunk(list, batchSize))
	err := parallel.InOrder(len(batches), func(worker, i int) ([]byte, error) {
		return encoders[worker].encode(batches[i], depth)
	}, func(i int, text []byte) {
		if i > 0 {
			out.WriteByte(',')
		}
		out.Write(text[len("[") : len(text)-len(closing+"]\n")])
	})
	if err == nil && len(list) > 0 {
		out.WriteString(closing)
	}
	return err
}

const indent = "  "

// A jsonEncoder keeps its buffers, so each text that it returns lasts until the next.
type jsonEncoder struct{ compact, spaced bytes.Buffer }

func (e *jsonEncoder) encode(value any, depth int) ([]byte, error) {
	e.compact.Reset()
	e.spaced.Reset()
	encoder := json.NewEncoder(&e.compact)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	e.spaced.Grow(2 * e.compact.Len())
	layOut(&e.spaced, e.compact.Bytes(), depth)
	return e.spaced.Bytes(), nil
}

// layOut copies compact JSON that lies depth deep, and adds the spacing.
func layOut(out *bytes.Buffer, text []byte, depth int) {
	inline := false
	newLine := func() {
		out.WriteByte('\n')
		for range depth {
			out.WriteString(indent)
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
			inline = fitsALine(text[i+1:])
			if !inline {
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
func writeString(out *bytes.Buffer, text []byte) {
	done := 0
	for i := 0; i < len(text); {
		if c := text[i]; c < 0x7f && c != '#' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		startsHere := func(command string) bool { return bytes.HasPrefix(text[i:], []byte(command)) }
		if isControl(r) || r == '#' && slices.ContainsFunc(runnerCommands, startsHere) {
			out.Write(text[done:i])
			fmt.Fprintf(out, `\u%04x`, r)
			done = i + size
		}
		i += size
	}
	out.Write(text[done:])
}
