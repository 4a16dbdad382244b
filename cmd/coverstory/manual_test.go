package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// pages are those whose console blocks run as shown, in order, from the repository's root.
var pages = []string{"README.md", "docs/concepts.md", "docs/commands.md", "docs/restoration.md", "docs/verdict.md", "docs/suggest.md", "docs/prove.md", "docs/secrets.md"}

var consoleBlock = regexp.MustCompile("(?ms)^```console\n.*?^```$")

func TestManual(t *testing.T) {
	repo, err := filepath.Abs(filepath.Join("..", ".."))
	if err != nil {
		t.Fatal(err)
	}
	for _, page := range pages {
		t.Run(page, func(t *testing.T) {
			path := filepath.Join(repo, page)
			text, err := os.ReadFile(path)
			if err != nil || !consoleBlock.Match(text) {
				t.Fatalf("no example: %v", err)
			}
			enter(t)
			if err := os.CopyFS("specs", os.DirFS(filepath.Join(repo, "specs"))); err != nil {
				t.Fatal(err)
			}
			fresh := consoleBlock.ReplaceAllStringFunc(string(text), func(shown string) string {
				got := replay(t, shown)
				if got != shown && !*update {
					t.Errorf("the page shows\n%s\nbut that now gives\n%s", shown, got)
				}
				return got
			})
			if *update && fresh != string(text) {
				if err := os.WriteFile(path, []byte(fresh), 0o644); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

// readPage returns the path and the text of a page in docs. Call it before the test changes folder.
func readPage(t *testing.T, name string) (string, []byte) {
	t.Helper()
	path, err := filepath.Abs(filepath.Join("..", "..", "docs", name))
	if err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, text
}

// expectPage holds a page's text to what its commands now give. With -update it writes that instead.
func expectPage(t *testing.T, path string, text []byte, fresh string) {
	t.Helper()
	var err error
	if *update {
		err = os.WriteFile(path, []byte(fresh), 0o644)
	}
	if err != nil || !*update && fresh != string(text) {
		t.Errorf("%v: the page should now read\n%s", err, fresh)
	}
}

// replay runs the commands of a block, and returns the block with their output.
func replay(t *testing.T, block string) string {
	out := "```console\n"
	for line := range strings.Lines(block) {
		command, ok := strings.CutPrefix(strings.Replace(line, "go run ./cmd/", "", 1), "$ ")
		if !ok {
			continue
		}
		switch words := shellWords(command); words[0] {
		case "coverstory":
			out += line + call(words[1:]...).all()
		case "cat":
			text, err := os.ReadFile(words[1])
			if err != nil {
				t.Fatal(err)
			}
			out += line + string(text)
		default:
			t.Fatalf("cannot run %s", line)
		}
	}
	return out + "```"
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if !cmd.Hidden && !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s --help shows no example", cmd.CommandPath())
		}
		if cmd.Name() == "completion" {
			return // cobra's own text for each shell has examples in it
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(newRoot(newSession(nil, nil, nil)))
}
