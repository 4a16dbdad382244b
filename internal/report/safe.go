package report

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// runnerCommands start a command of GitHub's or Azure's runner, wherever in a line they
// stand. So does lineCommand, after nothing but white space.
var runnerCommands = []string{"##[", "##vso["}

const lineCommand = "::"

// Safe spells out each control character, line end, mark of writing direction, byte
// that is not UTF-8 and start of a CI runner's command. What it returns is one line,
// and valid in XML.
func Safe(text string) string {
	for _, command := range runnerCommands {
		if strings.Contains(text, command) {
			text = strings.ReplaceAll(text, command, strings.TrimSuffix(command, "[")+`\u005b`)
		}
	}
	if strings.HasPrefix(strings.TrimSpace(text), lineCommand) {
		text = strings.Replace(text, ":", `\u003a`, 1)
	}
	if utf8.ValidString(text) && !strings.ContainsFunc(text, isControl) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\t':
			b.WriteString(`\t`)
		case isControl(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
		text = text[size:]
	}
	return b.String()
}

// isControl reports whether a character changes how a terminal lays out the text around it.
func isControl(r rune) bool {
	if r < 0x7f {
		return r < ' '
	}
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == 0xfeff || r == 0xfffe || r == 0xffff
}
