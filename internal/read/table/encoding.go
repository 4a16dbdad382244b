package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/coverstory/coverstory/internal/support/diag"
)

const (
	utf8Name    = "utf-8"
	westernName = "windows-1252"
)

// byteOrderMarks are tried in order, since one begins with another.
var byteOrderMarks = []struct{ mark, name string }{
	{"\xef\xbb\xbf", utf8Name},
	{"\xff\xfe\x00\x00", "utf-32le"},
	{"\x00\x00\xfe\xff", "utf-32be"},
	{"\xff\xfe", "utf-16le"},
	{"\xfe\xff", "utf-16be"},
}

// encodingName returns the canonical name of an encoding.
func encodingName(name string) (string, error) {
	name = strings.ToLower(name)
	if e, err := htmlindex.Get(name); err == nil && e != encoding.Replacement {
		return htmlindex.Name(e)
	}
	if encodingOf(name) == nil {
		return "", errors.New("it takes a name such as utf-8, utf-16le, windows-1252, macintosh or shift_jis")
	}
	return name, nil
}

func encodingOf(name string) encoding.Encoding {
	switch name {
	case "utf-32le":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case "utf-32be":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case "cp437":
		return charmap.CodePage437
	case "cp850":
		return charmap.CodePage850
	}
	if e, err := htmlindex.Get(name); err == nil && e != encoding.Replacement {
		return e
	}
	return nil
}

// A document is a file as UTF-8 text, with what it takes to save it as it was.
type document struct {
	name     string
	text     []byte
	ascii    bool
	mark     string // its byte-order mark
	encoding string
	declared string // the option, which may be empty
}

// decode reads a file's bytes. A byte-order mark overrides the declared encoding.
func decode(name string, content []byte, declared string) (document, error) {
	d := document{name: name, text: content, encoding: declared, declared: declared}
	for _, m := range byteOrderMarks {
		if rest, ok := bytes.CutPrefix(content, []byte(m.mark)); ok {
			d.text, d.mark, d.encoding = rest, m.mark, m.name
			break
		}
	}
	if d.mark == "" && isArchive(content) {
		return d, diag.New(diag.Pos{File: name}, "this is a workbook or an archive, not CSV text").Hint("save the sheet as CSV, or unpack the file")
	}
	d.encoding = cmp.Or(d.encoding, detectUTF16(d.text))
	if d.encoding == "" || d.encoding == utf8Name {
		d.ascii = isASCII(d.text)
		if d.ascii || utf8.Valid(d.text) {
			d.encoding = utf8Name
			return d, nil
		}
		if bad, mixed := firstInvalid(d.text); mixed || d.encoding == utf8Name {
			return d, d.undecodable(bad, utf8Name)
		}
		d.encoding = westernName
	}
	return d, d.transcode()
}

// transcode turns the text into UTF-8, and refuses to lose anything.
func (d *document) transcode() error {
	content, e := d.text, encodingOf(d.encoding)
	var err error
	d.text, err = e.NewDecoder().Bytes(content)
	if err != nil {
		return d.undecodable(0, d.encoding)
	}
	if bad := bytes.Index(d.text, []byte(string(utf8.RuneError))); bad >= 0 {
		if back, err := e.NewEncoder().Bytes(d.text); err != nil || !bytes.Equal(back, content) {
			return d.undecodable(bad, d.encoding)
		}
	}
	d.ascii = isASCII(d.text)
	return nil
}

func (d *document) undecodable(offset int, encoding string) error {
	return diag.New(diag.Pos{File: d.name, Line: 1 + lineBreaks(d.text[:offset])}, "this line is not valid "+encoding).
		Hint("save the whole file as UTF-8, or name its encoding in the table's entry, as in `encoding: windows-1250`")
}

// encode returns text as the file would hold it, if its encoding can.
func (d *document) encode(text []byte) ([]byte, bool) {
	if d.encoding == utf8Name {
		return text, utf8.Valid(text)
	}
	content, err := encodingOf(d.encoding).NewEncoder().Bytes(text)
	return content, err == nil
}

// isArchive recognises zip (and so xlsx and ods), xls and gzip.
func isArchive(content []byte) bool {
	return slices.ContainsFunc([]string{"PK\x03\x04", "\xd0\xcf\x11\xe0", "\x1f\x8b"}, func(magic string) bool {
		return bytes.HasPrefix(content, []byte(magic))
	})
}

// detectUTF16 recognises UTF-16 with no byte-order mark by the zero in each of
// its ASCII characters. It returns "" for anything else.
func detectUTF16(content []byte) string {
	head := content[:min(len(content), 256)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case 8*zeros[1] > len(head) && zeros[1] > 4*zeros[0]:
		return "utf-16le"
	case 8*zeros[0] > len(head) && zeros[0] > 4*zeros[1]:
		return "utf-16be"
	default:
		return ""
	}
}

func isASCII(text []byte) bool {
	var all uint64
	for le := binary.LittleEndian; len(text) >= 32; text = text[32:] {
		all |= le.Uint64(text) | le.Uint64(text[8:]) | le.Uint64(text[16:]) | le.Uint64(text[24:])
	}
	for _, b := range text {
		all |= uint64(b)
	}
	return all&highBits == 0
}

// firstInvalid returns where text first fails to be UTF-8, and whether it also
// holds UTF-8 that is not ASCII, which no single encoding explains.
func firstInvalid(text []byte) (offset int, mixed bool) {
	offset = -1
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if size > 1 {
			mixed = true
		} else if r == utf8.RuneError && offset < 0 {
			offset = i
		}
		i += size
	}
	return offset, mixed
}
