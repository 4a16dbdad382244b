package diag_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/coverstory/coverstory/internal/support/diag"
)

func TestRedactingLeavesOutAllThatWasQuoted(t *testing.T) {
	e := diag.New(diag.Pos{File: "a.yaml", Line: 2, Column: 3}, "%s is no %s", "100%s", "int").Hint("write %s", "100")
	e.Source = "P(100%s)"
	if got := e.Error(); got != "a.yaml:2:3: 100%s is no int; write 100" {
		t.Errorf("got %s", got)
	}
	if safe := e.Redacted().Redacted(); safe.Error() != "a.yaml:2:3: … is no …; write …" || safe.Source != "" {
		t.Errorf("got %s, with the source %q", safe, safe.Source)
	}
}

func TestAListIsInSourceOrderWithoutRepeats(t *testing.T) {
	at := func(file string, line, column int) *diag.Error {
		return diag.New(diag.Pos{File: file, Line: line, Column: column}, "bad")
	}
	list := diag.List{at("b", 1, 0), at("a", 10, 2), at("a", 9, 0), at("a", 10, 1), at("b", 1, 0), at("a", 0, 0), at("", 0, 0)}
	if got := list.Err().Error(); got != "bad\na: bad\na:9: bad\na:10:1: bad\na:10:2: bad\nb:1: bad" {
		t.Errorf("got %s", got)
	}
	if err := (diag.List{}).Err(); err != nil {
		t.Errorf("an empty list gives %v", err)
	}
}

func TestFromFindsOnlyMistakesOfTheInput(t *testing.T) {
	one := diag.New(diag.Pos{}, "bad")
	for want, err := range []error{context.Canceled, one, diag.List{one, one}} {
		if got := diag.From(fmt.Errorf("wrapped: %w", err)); len(got) != want {
			t.Errorf("%v: got %d mistakes, want %d", err, len(got), want)
		}
	}
}

func TestNearest(t *testing.T) {
	known := []string{"facts", "covers", "constraints", "U"}
	for word, want := range map[string]string{"fact": "facts", "COVERS": "covers", "contraint": "constraints", "priority": "", "S": "", "": ""} {
		if got, ok := diag.Nearest(word, known); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}
