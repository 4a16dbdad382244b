package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"gopkg.in/yaml.v3"
	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

func parse(t *testing.T, text string) (*File, error) {
	f, err := Parse(t.Context(), "f", []byte(text), nil)
	if err != nil {
		return nil, err
	}
	return f, f.Err()
}

func TestEncodings(t *testing.T) {
	const text = "a: é€\r\n"
	for _, e := range []Encoding{
		{}, {"\xef\xbb\xbf", nil}, {"\xff\xfe", littleEndian}, {"\xfe\xff", bigEndian}, {"", littleEndian}, {"", bigEndian}, {"", charmap.Windows1252},
	} {
		data, _ := e.Encode(text)
		f, err := parse(t, string(data))
		if err != nil {
			t.Fatal(e, err)
		}
		if again, _ := f.Encoding.Encode(f.Text); f.Text != text || !bytes.Equal(again, data) {
			t.Errorf("%v: got %q, and back %q", e, f.Text, again)
		}
	}
}

func TestVersionDirective(t *testing.T) {
	f, err := parse(t, "# note\r\n\r\n%YAML 1.2\r\n---\r\n- '%YAML 1.2'\r\n...\r\n")
	if err != nil || !slices.Equal(scalars(f.Root), []string{"5 3%YAML 1.2"}) {
		t.Errorf("got %v", err)
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string][2]string{
		"# nothing\n---\n":                    {"f:1", "empty"},
		"a: é\nb: \xe9":                       {"f:2:4", "save all of it as UTF-8"},
		"\xff\xfea\x00\x00\xd8":               {"f:1:2", "save all of it as UTF-8"},
		"a: 1\nb: \x1b":                       {"f:2:4", "U+001B"},
		"\xff\xfe\x00\x00a\x00\x00\x00":       {"f:1:1", "save the file as UTF-8"},
		"a: b\u2028c":                         {"f:1:5", "U+2028"},
		"a: 1\n---\nb: 2":                     {"f:2:1", "second YAML document"},
		"é: 1\nb: 2\ne\u0301: 3":              {"f:3:1", "given twice, first on line 1"},
		"a: &x {b: 1}\nc: {<<: *x}":           {"f:2:5", "merge keys"},
		"? [a]\n: 1":                          {"f:1:3", "must be text"},
		"a: [é, !!str b]":                     {"f:1:8", "tag"},
		"a: &x ! b":                           {"f:1:7", "tag"},
		"a: &x [*x]":                          {"f:1:8", "within what it names"},
		"a: 1\nb: *x":                         {"f:2", "unknown anchor"},
		"```yaml\na: 1\n```":                  {"f:1", "Markdown"},
		"a: 1\nb:\u00a02\nc: 3":               {"f:2", "no-break space"},
		"a:\u00a01\nb: 2":                     {"f:2", "the line above has a no-break space"},
		"// note\n{\n\"a\": 1}":               {"f:3", "not //"},
		"a:\n\tb: 1":                          {"f:2", "not tabs"},
		"a:\n  b: 1\n  c: 2\n  - d\n  e: 3\n": {"f:4", "check the indent"},
		"a: [`b c`]":                          {"f:1", "backquote"},
		`a: "C:\data"`:                        {"f:1", "single quotes"},
	} {
		_, err := parse(t, text)
		if mistakes := diag.From(err); len(mistakes) != 1 || mistakes[0].Pos.String() != want[0] || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%q: got %v, want %v", text, err, want)
		}
	}
}

func TestAliasesHaveABudget(t *testing.T) {
	text := "- &a0 [x]\n"
	for i := range 70 {
		if f, err := parse(t, text); i == 3 && (err != nil || len(scalars(f.Root)) != 15) {
			t.Errorf("a few aliases: %v", err)
		}
		text += fmt.Sprintf("- &a%d [*a%d, *a%[2]d]\n", i+1, i)
	}
	_, err := parse(t, text)
	if e, ok := errors.AsType[*limit.Error](err); !ok || e.Name != limit.Aliases {
		t.Errorf("got %v", err)
	}
}

func TestPlacesWithinScalars(t *testing.T) {
	for text, want := range map[string]string{
		"é X":                        "f:1:3",
		"a\n\n  b   X":               "f:3:7",
		"'it''s X'":                  "f:1:8",
		`"\"\x41\u00e9\n\t \\ X"`:    "f:1:22",
		"\"a\\\n  b\\ X\"":           "f:2:6",
		"&n # X\n  |- # X\n  a\n  X": "f:4:3",
		">\r  a\r\r   b X":           "f:4:6",
	} {
		f, err := parse(t, text)
		if err != nil {
			t.Fatal(text, err)
		}
		at := strings.Index(f.Root.Value, "X")
		if got := f.Root.PosOf(at, at+1); got.String() != want || got.Width != 1 {
			t.Errorf("%q: got %+v, want %s", text, got, want)
		}
		if _, end := f.Root.Span(); end != len(text) {
			t.Errorf("%q ends at %d", text, end)
		}
	}
}

func scalars(n Node) []string {
	var all []string
	switch n.Kind {
	case List:
		for item := range n.Items() {
			all = append(all, scalars(item)...)
		}
	case Mapping:
		for key, value := range n.Pairs() {
			all = slices.Concat(all, scalars(key), scalars(value))
		}
	default:
		all = []string{fmt.Sprint(n.Line, n.Column, n.Value)}
	}
	return all
}

func parserScalars(n *yaml.Node) []string {
	if n.Kind == yaml.ScalarNode {
		return []string{fmt.Sprint(n.Line, n.Column, n.Value)}
	}
	var all []string
	for _, child := range n.Content {
		all = append(all, parserScalars(child)...)
	}
	return all
}

func TestRunsReadAsTheParserWould(t *testing.T) {
	heads := rapid.SampledFrom([]string{"k:", "k:", "k:", "k: |", "k: >", "k: 'a", "k: a", "k: [", "k:\n  - |", "k:\n  - - a", "k:\r  - a"})
	indents := rapid.SampledFrom([]string{"", "  ", "    "})
	odd := rapid.SampledFrom([]string{"", "# c", "- P(a) # c", "- P(a) ", "- a: b", "- a:", "-  a", "  more", "- ' q: #'", `- ""`, `- "a\tb"`, "- 'a''b'", "- 'a", "- a'", "]", "- a#b:c", "- é", "- a\tb", "- [a]"})
	lifted := 0
	rapid.Check(t, func(r *rapid.T) {
		indent, lineEnd := indents.Draw(r, "indent"), rapid.SampledFrom([]string{"\n", "\r\n"}).Draw(r, "end")
		text := heads.Draw(r, "head") + lineEnd
		for range rapid.IntRange(1, 3).Draw(r, "series") {
			for i := range shortestRun + rapid.IntRange(0, 4).Draw(r, "items") {
				text += fmt.Sprintf("%s- P(a, %d)%s", indent, i, lineEnd)
			}
			text += indent + odd.Draw(r, "odd") + lineEnd
		}
		var want yaml.Node
		wantErr := yaml.Unmarshal([]byte(text), &want)
		f, err := parse(t, text)
		if (err != nil) != (wantErr != nil) || err == nil && !slices.Equal(scalars(f.Root), parserScalars(&want)) {
			r.Fatalf("%q: got %v, want %v", text, err, wantErr)
		}
		if err == nil {
			lifted += len(f.runs)
		}
	})
	if lifted == 0 {
		t.Error("no run was tried")
	}
}
