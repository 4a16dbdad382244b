package yamlfile

import (
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// YAML ends plain text at " #", and splits it at ": " and, within [...] or {...}, at a
// comma. This file detects a fact or formula that was cut so, and advises quoting it.

func openBrackets(text string) int { return strings.Count(text, "(") - strings.Count(text, ")") }

// completes reports whether rest closes a bracket or a quote that text leaves open.
func completes(text, rest string) bool {
	for _, quote := range []string{`"`, "'", "`"} {
		if strings.Count(text, quote)%2 == 1 && strings.Count(rest, quote)%2 == 1 {
			return true
		}
	}
	return openBrackets(text) > 0 && openBrackets(text+rest) <= 0
}

// rejoin finds text such as P(a, b) that a flow collection has split at its
// commas. It records the mistake and puts the text together again, so that the
// pieces cause no further mistakes.
func (f *File) rejoin(flow *yaml.Node) {
	kept := flow.Content[:0]
	for rest := flow.Content; len(rest) > 0; {
		first := rest[0]
		text, pieces := splitText(rest)
		if flow.Kind == yaml.MappingNode && pieces > 1 {
			// The text must be a value, and each later piece a key with none.
			pieces++
			if len(kept)%2 == 0 || pieces%2 == 0 || pieces > len(rest) {
				pieces = 1
			}
		}
		if pieces > 1 {
			f.node(first).Mistake("within [...] or {...}, YAML splits this at its comma").Hint("quote it: %s", singleQuoted(text))
			first.Value = text
		}
		kept, rest = append(kept, first), rest[pieces:]
	}
	flow.Content = kept
}

// splitText joins the first nodes until their brackets balance. It returns the text and how many it joined.
func splitText(nodes []*yaml.Node) (string, int) {
	const maxPieces = 200
	var pieces []string
	open := 0
	for i, n := range nodes[:min(len(nodes), maxPieces)] {
		if n.Kind != yaml.ScalarNode || n.Style != 0 || n.Anchor != "" {
			break
		}
		open += openBrackets(n.Value)
		if open <= 0 {
			return strings.Join(append(pieces, n.Value), ", "), i + 1
		}
		if n.Value != "" {
			pieces = append(pieces, n.Value)
		}
	}
	return "", 1
}

// restOfLine returns the text from the node's start to the end of that line.
func (n Node) restOfLine() string {
	start, _ := n.Span()
	return strings.TrimSpace(n.File.Text[start:LineEnd(n.File.Text, start)])
}

// splitAtColon records the mistake if n is a mapping only because some text with
// brackets, or a quantifier, holds ": ".
func (n Node) splitAtColon() bool {
	if n.Kind != Mapping || len(n.content) != 2 || n.InFlow && n.File.Text[n.afterAnchor()] == '{' {
		return false
	}
	key := n.child(n.content[0])
	if key.Style != Plain || openBrackets(key.Value) <= 0 && !strings.HasPrefix(key.Value, "forall ") && !strings.HasPrefix(key.Value, "exists ") {
		return false
	}
	key.Mistake(`YAML splits this at ": "`).Hint("quote it: %s", singleQuoted(key.restOfLine()))
	return true
}

// Report records an error, which may be nil, that came of reading the node's text.
// Where YAML has cut that text short, it says so instead.
func (n Node) Report(err error) {
	if mistakes := diag.From(err); mistakes != nil && n.Style == Plain && n.Kind == Scalar {
		_, end := n.Span()
		after := n.File.Text[end:LineEnd(n.File.Text, end)]
		if strings.HasPrefix(strings.TrimLeft(after, " \t"), "#") && completes(n.Value, after) {
			n.File.mistake(n.File.posAt(end, end+len(after)), `YAML takes " #" for the start of a comment, and cuts this short`).
				Hint("quote it: %s", singleQuoted(n.Value+strings.TrimRight(after, " \t")))
			return
		}
		if last := mistakes[len(mistakes)-1]; n.InFlow && strings.HasPrefix(after, ",") && last.Pos.Width == 0 {
			formula.Recorded{Mistake: last}.Hint("within [...] or {...}, YAML ends plain text at a comma, so quote it")
		}
	}
	n.File.Report(err)
}
