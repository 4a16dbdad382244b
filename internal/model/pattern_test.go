package model_test

import (
	"testing"

	"github.com/coverstory/coverstory/internal/model"
)

func TestLike(t *testing.T) {
	for _, c := range []struct {
		text, pattern string
		want          bool
	}{
		{"", "", true}, {"", "%%", true}, {"", "_", false}, {"a", "", false}, {"ISO-7", "iso-%", false},
		{"é𝄞", "__", true}, {"abcabd", "%ab_", true}, {"abcabd", "a%b%c", false}, {"mississippi", "%iss%ppi", true},
		{"5%", `5\%`, true}, {"55", `5\%`, false}, {"a_", `a\_`, true}, {"ab", `a\_`, false}, {`a\`, `a\\`, true}, {"ab", `a\b`, true},
	} {
		if got := model.Like(c.text, c.pattern); got != c.want {
			t.Errorf("%q like %q is %v", c.text, c.pattern, got)
		}
	}
}
