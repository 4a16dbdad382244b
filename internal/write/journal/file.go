package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// Suffix is what a journal's name adds to its spec's.
const Suffix = ".journal"

const (
	version      = 1
	maxMistakes  = 20
	blank        = " \t\r\n" // as JSON has it
	largestEntry = 1 << 53   // the last number that every JSON reader holds exactly
	remedy       = "mend the line, or move the journal away to start a new one"
)

var byteOrderMark = []byte("\ufeff")

// A line is an entry as the file holds it.
type line struct {
	Version int `json:"version"`
	Entry
}

// Parse reads a journal. The name is for its errors.
func Parse(name string, content []byte) ([]Entry, error) {
	entries := []Entry{}
	var mistakes diag.List
	pos := diag.Pos{File: name}
	for text := range bytes.Lines(bytes.TrimPrefix(content, byteOrderMark)) {
		pos.Line++
		if len(bytes.Trim(text, blank)) == 0 {
			continue
		}
		entry, mistake := parseLine(pos, text)
		switch {
		case mistake != nil:
			mistakes = append(mistakes, mistake)
		case len(entries) > 0 && entry.Number <= entries[len(entries)-1].Number:
			mistakes = append(mistakes, diag.New(pos, "this entry's number is not above the last one's").Hint(remedy))
		default:
			entries = append(entries, entry)
		}
		if len(mistakes) == maxMistakes {
			break
		}
	}
	return entries, mistakes.Err()
}

func parseLine(pos diag.Pos, text []byte) (Entry, *diag.Error) {
	var l line
	err := json.Unmarshal(text, &l)
	switch {
	case l.Version > version:
		return Entry{}, diag.New(pos, "this entry was written by a newer coverstory").Hint("upgrade coverstory")
	case err != nil || !utf8.Valid(text) || l.Version != version || !l.wellFormed():
		return Entry{}, diag.New(pos, "this line is not a journal entry: "+describeMistake(text, err)).Hint(remedy)
	}
	return l.Entry, nil
}

// describeMistake says what is wrong with a line, given the error of decoding it. It quotes nothing.
func describeMistake(text []byte, err error) string {
	mistyped, _ := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case !utf8.Valid(text):
		return "it is not UTF-8"
	case !json.Valid(text) || mistyped != nil && mistyped.Field == "":
		return "it is not one JSON object"
	case mistyped != nil:
		return `its "` + mistyped.Field[strings.LastIndexByte(mistyped.Field, '.')+1:] + `" has the wrong type`
	case err != nil:
		return "its time is not of the form 2026-01-31T08:30:00Z"
	default:
		return "a field is missing, or does not fit its command or action"
	}
}

func (e Entry) wellFormed() bool {
	return e.Number > 0 && e.Number < largestEntry && e.Command != "" && e.Edits != nil && e.Changes != nil &&
		(e.Command == Apply) == (e.Level != "") && (e.Command == Apply) == (e.Accepted != nil) &&
		(e.Command == Undo) == (e.Undoes != 0) && e.Undoes >= 0 && e.Undoes < e.Number &&
		!slices.ContainsFunc(e.Edits, Change.malformed) && !slices.ContainsFunc(e.Changes, Change.malformed)
}

func (c Change) malformed() bool {
	item, named := c.Item, 0
	for _, text := range []string{item.Fact, item.Constraint, item.Pointer} {
		if text != "" {
			named++
		}
	}
	ragged := slices.ContainsFunc(c.Rows, func(r table.SavedRow) bool { return len(r.Cells) != len(r.Header) })
	return ragged || named != 1 || item.Level == "" || !c.ofCopy() && c.Action != result.AddCover && c.Action != result.DeleteCover ||
		(item.Pointer != "") != (item.From != "") || item.Pointer != "" && c.ofCopy() ||
		(item.Formula != "") != (item.Constraint != "" && c.ofCopy()) || item.Follow && (item.Fact == "" || c.ofCopy())
}

// Append returns a journal's content with some entries after it, numbered on from
// its last. It reads only that one.
func Append(name string, content []byte, entries []Entry, now time.Time) ([]byte, error) {
	number := 0
	if body := bytes.TrimRight(bytes.TrimPrefix(content, byteOrderMark), blank); len(body) > 0 {
		pos := diag.Pos{File: name, Line: bytes.Count(body, []byte("\n")) + 1}
		last, mistake := parseLine(pos, body[bytes.LastIndexByte(body, '\n')+1:])
		if mistake != nil {
			return nil, mistake
		}
		number = last.Number
	}
	out := bytes.NewBuffer(slices.Clip(content))
	if len(content) > 0 && content[len(content)-1] != '\n' {
		out.WriteByte('\n')
	}
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for _, entry := range entries {
		number++
		entry.Number, entry.Time = number, now.UTC().Truncate(time.Second)
		if err := encoder.Encode(line{version, entry}); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}
