package suggest

import (
	"strconv"
	"strings"
	"unicode"
)

// text makes up a text in the pattern of a visible one. Digits are drawn anew, and each
// word comes from the same place in another; a lone word is spliced from two.
func (l *look) text(d dice) string {
	if len(l.filled) == 0 {
		return l.declared().Name + "-" + strconv.Itoa(1+d.below(999))
	}
	other := func(i int) []string { return runs(l.values.Text(pick(d.with(i), l.filled))) }
	parts := other(-2)
	for i, part := range parts {
		first := []rune(part)[0]
		switch alike := other(i); {
		case unicode.IsDigit(first):
			parts[i] = digits(d.with(i).with(0), part)
		case !unicode.IsLetter(first) || i >= len(alike) || !unicode.IsLetter([]rune(alike[i])[0]):
		case len(parts) == 1:
			parts[i] = splice(d.with(i).with(0), part, alike[i])
		default:
			parts[i] = alike[i]
		}
	}
	return strings.Join(parts, "")
}

// runs cuts a text into runs of letters, of digits, and of anything else.
func runs(text string) []string {
	var parts []string
	var last [2]bool
	for _, r := range text {
		if class := [2]bool{unicode.IsLetter(r), unicode.IsDigit(r)}; parts == nil || class != last {
			parts, last = append(parts, ""), class
		}
		parts[len(parts)-1] += string(r)
	}
	return parts
}

// digits returns as many digits as a pattern has, with a zero in front only if it has one.
func digits(d dice, pattern string) string {
	var out []byte
	for i, r := range pattern {
		digit := d.with(i).below(10)
		if i == 0 && r != '0' {
			digit = 1 + d.with(i).below(9)
		}
		out = append(out, byte('0'+digit))
	}
	return string(out)
}

// splice joins the start of one word to the end of another. Of one word, it changes a vowel.
func splice(d dice, a, b string) string {
	const vowels = "aeiou"
	head, tail := []rune(a), []rune(b)
	if a != b {
		return string(head[:(len(head)+1)/2]) + string(tail[(len(tail)+d.below(2))/2:])
	}
	vowel := rune(vowels[d.with(0).below(len(vowels))])
	for i := len(head) - 1; i >= 0; i-- {
		if strings.ContainsRune(vowels, head[i]) && head[i] != vowel {
			head[i] = vowel
			return string(head)
		}
	}
	return a + string(vowel)
}
