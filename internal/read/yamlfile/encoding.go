package yamlfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/coverstory/coverstory/internal/read/charset"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// An Encoding is how a file's text is stored. The zero Encoding is plain UTF-8.
type Encoding struct {
	mark    string            // the byte-order mark, if it has one
	charset encoding.Encoding // nil for UTF-8
}

var (
	littleEndian = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	bigEndian    = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
)

// Encode stores text as the file's was. It fails if the encoding lacks a character.
func (e Encoding) Encode(text string) ([]byte, error) {
	if e.charset != nil {
		var err error
		text, err = e.charset.NewEncoder().String(text)
		if err != nil {
			return nil, err
		}
	}
	return append([]byte(e.mark), text...), nil
}

func detect(data []byte) Encoding {
	for _, e := range []Encoding{{"\xef\xbb\xbf", nil}, {"\xff\xfe", littleEndian}, {"\xfe\xff", bigEndian}} {
		if bytes.HasPrefix(data, []byte(e.mark)) {
			return e
		}
	}
	switch {
	case len(data) >= 2 && data[0] != 0 && data[1] == 0:
		return Encoding{charset: littleEndian}
	case len(data) >= 2 && data[0] == 0 && data[1] != 0:
		return Encoding{charset: bigEndian}
	case !utf8.Valid(data) && !holdsUTF8(data):
		return Encoding{charset: charmap.Windows1252}
	}
	return Encoding{}
}

// holdsUTF8 reports whether data has a well-formed character beyond ASCII.
func holdsUTF8(data []byte) bool {
	return bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError })
}

// Decode returns the text that data holds. What is not text in the encoding comes
// out as U+FFFD, or as it was.
func Decode(data []byte) (string, Encoding) {
	e := detect(data)
	data = data[len(e.mark):]
	if e.charset != nil {
		data, _ = e.charset.NewDecoder().Bytes(data) // these decoders replace, and never fail
	}
	return string(data), e
}

// DoubtfulEncoding says what is wrong with a file that has a [File.MisreadLine].
const DoubtfulEncoding = "the file was read as Windows-1252, but its text looks wrong that way"

// MisreadLine returns the first line that casts doubt on a guessed encoding, or 0.
func (f *File) MisreadLine() int {
	if f.Encoding.charset != charmap.Windows1252 {
		return 0
	}
	at := charset.FirstImplausible([]byte(f.Text))
	if at < 0 {
		return 0
	}
	return f.grid().lineOf(at)
}

// RefuseMisread records a mistake at the MisreadLine, if there is one. It is for
// transactions and scenarios, whose results have no place for a warning.
func (f *File) RefuseMisread() {
	if line := f.MisreadLine(); line > 0 {
		f.mistake(diag.Pos{File: f.Name, Line: line}, DoubtfulEncoding).Hint("save it as UTF-8")
	}
}

// decode sets the file's text, and reports forbidden characters itself. The parser would
// give no line for them, or would take some for line ends that no editor shows.
func (f *File) decode(data []byte) {
	f.Text, f.Encoding = Decode(data)
	lossy := false
	if f.Encoding.charset != nil && strings.ContainsRune(f.Text, utf8.RuneError) {
		again, err := f.Encoding.Encode(f.Text)
		lossy = err != nil || !bytes.Equal(again, data)
	}
	for i := 0; i < len(f.Text); {
		if c := f.Text[i]; ' ' <= c && c <= '~' || c == '\n' || c == '\r' || c == '\t' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(f.Text[i:])
		switch {
		case r == utf8.RuneError && (size == 1 || lossy):
			f.mistake(f.posAt(i, i+size), "these bytes are no text in the encoding of the rest of the file").Hint("save all of it as UTF-8")
			return
		case r == 0:
			f.mistake(f.posAt(i, i+size), "a zero byte cannot stand in YAML").Hint("save the file as UTF-8; if it already is, remove the byte")
			return
		case r < 0xa0 || r == 0x2028 || r == 0x2029 || r == 0xfeff || r == 0xfffe || r == 0xffff:
			f.mistake(f.posAt(i, i+size), "the invisible character %s cannot stand in YAML", fmt.Sprintf("U+%04X", r)).
				Hint("remove it or, within double quotes, write %s", fmt.Sprintf(`\u%04x`, r))
			return
		}
		i += size
	}
}
