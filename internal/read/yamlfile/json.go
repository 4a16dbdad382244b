package yamlfile

import (
	"encoding/json"
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/support/lazy"
)

var (
	jsonString = lazy.Regexp(`"(?:[^"\\]|\\.)*"`)
	jsonEscape = lazy.Regexp(`\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\.`)
)

// withoutJSONEscapes rewrites the two escapes of JSON that the YAML parser lacks:
// \/ and the surrogate pair. Spaces after each string keep all columns as they were.
func withoutJSONEscapes(text string) string {
	if !strings.Contains(text, `\/`) && !strings.Contains(text, `\ud`) && !strings.Contains(text, `\uD`) || !json.Valid([]byte(text)) {
		return text
	}
	return jsonString().ReplaceAllStringFunc(text, func(quoted string) string {
		plain := jsonEscape().ReplaceAllStringFunc(quoted, func(escape string) string {
			if escape == `\/` || len(escape) == surrogatePair {
				_ = json.Unmarshal([]byte(`"`+escape+`"`), &escape) // the text is valid JSON
			}
			return escape
		})
		return plain + strings.Repeat(" ", utf8.RuneCountInString(quoted)-utf8.RuneCountInString(plain))
	})
}

const surrogatePair = len(`\ud83d\ude00`)
