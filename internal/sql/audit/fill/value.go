package fill

import (
	"crypto/sha256"
	"fmt"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

var (
	secretName = lazy.Regexp(`(?i)token|secret|nonce|hash|password|api_?key`)
	futureName = lazy.Regexp(`(?i)expir|until|due|ends?($|_)|_to$|deadline`)
	uuidText   = lazy.Regexp(`(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)
	randomText = lazy.Regexp(`^[A-Za-z0-9+/=_\\$.-]{22,}$`)
)

// Unguessable reports whether a value looks drawn at random from too many to try.
func Unguessable(v pgsession.Value) bool {
	if uuidText().MatchString(v.Text) {
		return true
	}
	// Words keep to one case, and keep digits apart from letters.
	class := func(c byte) int {
		return slices.IndexFunc([]func(rune) bool{unicode.IsDigit, unicode.IsLower, unicode.IsUpper}, func(is func(rune) bool) bool { return is(rune(c)) })
	}
	changes := 0
	for i := 1; i < len(v.Text); i++ {
		if a, b := class(v.Text[i-1]), class(v.Text[i]); a != b && a >= 0 && b >= 0 {
			changes++
		}
	}
	return randomText().MatchString(v.Text) && 4*changes > len(v.Text)
}

func digest(name string, n int) [sha256.Size]byte {
	return sha256.Sum256(fmt.Appendf(nil, "%s %d", name, n))
}

func uuid(name string, n int) string {
	d := digest(name, n)
	d[6], d[8] = d[6]&0x0f|0x40, d[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", d[:4], d[4:6], d[6:8], d[8:10], d[10:16])
}

// letters writes a number with the letters a to z, in at least some places.
func letters(n, places int) string {
	text := ""
	for ; n > 0 || len(text) < places; n /= 26 {
		text = string(rune('a'+n%26)) + text
	}
	return text
}

// Another returns a value that differs from old, has its form, and is unlikely to be stored.
func Another(t pgschema.Type, old pgsession.Value) pgsession.Value {
	const n = 731
	if choices := t.Choices(); choices != nil {
		return pgsession.Text(choices[(slices.Index(choices, old.Text)+1)%len(choices)])
	}
	switch number, err := strconv.ParseFloat(old.Text, 64); {
	case t.Base == "uuid":
		return pgsession.Text(uuid(old.Text, n))
	case t.Category == pgschema.Numeric && err == nil && t.Base != "int2":
		return pgsession.Text(strconv.FormatFloat(number+7_310_000, 'f', -1, 64))
	case t.Category == pgschema.String && strings.ContainsFunc(old.Text, unicode.IsLetter):
		// The last letter before any @ changes, so that a prefix or a domain stays.
		local, _, _ := strings.Cut(old.Text, "@")
		if at := strings.LastIndexFunc(local, func(r rune) bool { return r < unicode.MaxASCII && unicode.IsLetter(r) }); at >= 0 {
			c := local[at]
			return pgsession.Text(old.Text[:at] + string(rune(c&^31+c&31%26+1)) + old.Text[at+1:])
		}
	}
	return Sample(t, "other", n)
}

// Sample returns a plain value of a type, for a column or parameter of some name.
func Sample(t pgschema.Type, name string, n int) pgsession.Value {
	return pgsession.Text(samples(&pgschema.Column{Name: name, Type: t}, name, n, nil)[0])
}

// samples returns values for row n of a column, the likeliest first. One place in the list
// holds one form for every n. constants are those that the column's checks compare it with.
func samples(c *pgschema.Column, seed string, n int, constants []constant) []string {
	if choices := c.Choices(); choices != nil {
		return choices
	}
	switch {
	case c.Base == "uuid":
		return []string{uuid(seed, n)}
	case c.Category == pgschema.String:
		return texts(c, seed, n, constants)
	case c.Category == pgschema.Numeric:
		return numbers(n, constants)
	case c.Category == pgschema.Time:
		return times(c, n, constants)
	case c.Category == pgschema.Array:
		category := pgschema.Numeric
		if slices.Contains([]string{"text", "varchar", "citext"}, c.Element) {
			category = pgschema.String
		}
		one := samples(&pgschema.Column{Name: c.Name, Type: pgschema.Type{Base: c.Element, Category: category}}, seed, n, nil)[0]
		if category == pgschema.String || c.Element == "uuid" || strings.HasPrefix(c.Element, "int") {
			return []string{"{" + pgsession.Element(one) + "}", "{}"}
		}
		return []string{"{}"}
	case c.Base == "json" || c.Base == "jsonb":
		return []string{fmt.Sprintf(`{"note": "note%d"}`, n), "{}", "[]"}
	case c.Category == pgschema.Range:
		day := time.Date(2030, 1, n, 0, 0, 0, 0, time.UTC)
		forms := []string{fmt.Sprintf("[%s,%s)", day.Format(time.DateOnly), day.AddDate(0, 0, 1).Format(time.DateOnly)), fmt.Sprintf("[%d,%d)", 2*n, 2*n+1)}
		return append(forms, "{"+forms[0]+"}", "{"+forms[1]+"}")
	}
	// The modifier of a vector or a bit string is its length. That of an interval is a mask, and far larger.
	const longest = 16_000
	length := 1
	if 0 < c.MaxLength && c.MaxLength <= longest {
		length = c.MaxLength
	}
	vector := "[" + strings.Repeat("1,", length-1) + strconv.Itoa(n) + "]"
	return []string{
		strconv.Itoa(n), fmt.Sprintf("192.0.2.%d", n%256), fmt.Sprintf("(%d,1)", n), vector, fmt.Sprintf("02:00:00:00:00:%02x", n%256),
		"POINT(1 1)", "<a/>", strings.Repeat("1", length), "",
	}
}

func texts(c *pgschema.Column, seed string, n int, constants []constant) []string {
	word := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' {
			return r
		}
		return -1
	}, strings.ToLower(c.Name))
	if word == "" {
		word = "text"
	}
	plain, email, url := word[:min(len(word), 12)]+strconv.Itoa(n), fmt.Sprintf("user%d@example.com", n), fmt.Sprintf("https://example.com/%d", n)
	token := fmt.Sprintf("%x", digest(seed, n))[:32]
	forms := []string{plain}
	switch {
	case secretName().MatchString(c.Name):
		forms[0] = token
	case strings.HasSuffix(word, "mail"):
		forms[0] = email
	case strings.HasSuffix(word, "url"):
		forms[0] = url
	}
	for _, k := range constants {
		switch length, err := strconv.Atoi(k.text); {
		case k.pattern == likePattern:
			for _, wild := range []string{plain, strconv.Itoa(n)} {
				forms = append(forms, strings.NewReplacer("%", wild, `\_`, "_", "_", "a").Replace(k.text))
			}
		case k.pattern == regexPattern:
			forms = append(forms, matching(k.text, n))
		case err == nil && 0 < length && length <= 256:
			forms = append(forms, k.text, letters(n, length), strings.ToUpper(letters(n, length)), letters(n, length+1))
		default:
			forms = append(forms, k.text, k.text+plain)
		}
	}
	forms = append(forms, plain, email, url, token, letters(n, 8), strings.ToUpper(letters(n, 3)), fmt.Sprintf("+1555%07d", n), strconv.Itoa(n), "UTC")
	for i, form := range forms {
		if c.MaxLength > 0 && len([]rune(form)) > c.MaxLength {
			forms[i] = letters(n, c.MaxLength)[:c.MaxLength]
		}
	}
	return forms
}

func numbers(n int, constants []constant) []string {
	forms := []string{strconv.Itoa(100 + 7*n), strconv.Itoa(n)}
	for _, k := range constants {
		if number, err := strconv.ParseFloat(k.text, 64); err == nil {
			for _, near := range []float64{number + float64(n), number, number + 1, number - 1} {
				forms = append(forms, strconv.FormatFloat(near, 'f', -1, 64))
			}
		}
	}
	return append(forms, strconv.Itoa(1+n%4), "1", "0", "0.5", strconv.Itoa(2000+n))
}

// today is where made-up times start from, so that a policy about recent rows admits them.
func today() time.Time { return time.Now().UTC().Truncate(time.Hour) }

func longAgo() time.Time { return today().AddDate(-30, 0, 0) }

func times(c *pgschema.Column, n int, constants []constant) []string {
	layout, step := "2006-01-02 15:04:05Z07", time.Minute
	switch c.Base {
	case "date":
		layout, step = time.DateOnly, 24*time.Hour
	case "time", "timetz":
		return []string{fmt.Sprintf("09:%02d", n%60), fmt.Sprintf("17:%02d", n%60)}
	}
	at := func(days int) string { return today().AddDate(0, 0, days).Add(-time.Duration(n) * step).Format(layout) }
	forms := []string{at(0), at(400), at(-400), longAgo().Format(layout)}
	if futureName().MatchString(c.Name) {
		forms[0], forms[1], forms[2] = forms[1], forms[2], forms[0]
	}
	for _, k := range constants {
		if day, err := time.Parse(time.DateOnly, k.text[:min(len(k.text), len(time.DateOnly))]); err == nil {
			forms = append(forms, day.AddDate(0, 0, n%7+1).Format(layout), k.text, day.AddDate(0, 0, -1).Format(layout))
		}
	}
	return forms
}

// matching returns a text that a regular expression matches, and that varies with n.
func matching(pattern string, n int) string {
	tree, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return ""
	}
	var b strings.Builder
	var write func(*syntax.Regexp)
	write = func(re *syntax.Regexp) {
		repeats := 1
		switch re.Op {
		case syntax.OpLiteral:
			b.WriteString(string(re.Rune))
		case syntax.OpAnyChar, syntax.OpAnyCharNotNL:
			b.WriteByte('a')
		case syntax.OpCharClass:
			if members := classMembers(re.Rune); len(members) > 0 {
				b.WriteRune(members[n%len(members)])
				n /= len(members)
			}
		case syntax.OpAlternate:
			write(re.Sub[0])
			return
		case syntax.OpQuest:
			repeats = 0
		case syntax.OpStar, syntax.OpPlus:
			repeats = 3
		case syntax.OpRepeat:
			repeats = max(re.Min, 3)
			if re.Max >= 0 {
				repeats = min(repeats, re.Max)
			}
		default:
		}
		for range repeats {
			for _, sub := range re.Sub {
				write(sub)
			}
		}
	}
	write(tree)
	return b.String()
}

// classMembers returns the plainest characters within some ranges.
func classMembers(ranges []rune) []rune {
	for _, plain := range []string{"az", "AZ", "09", "!~"} {
		var members []rune
		for i := 0; i < len(ranges); i += 2 {
			for r := max(ranges[i], rune(plain[0])); r <= min(ranges[i+1], rune(plain[1])); r++ {
				members = append(members, r)
			}
		}
		if members != nil {
			return members
		}
	}
	return nil
}
