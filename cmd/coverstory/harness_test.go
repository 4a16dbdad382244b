package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

// A reply is all that one run of the program gave.
type reply struct {
	code           exitCode
	stdout, stderr string
}

func (r reply) all() string { return r.stdout + r.stderr }

// call runs the program in this process.
func call(args ...string) reply {
	var stdout, stderr strings.Builder
	code := run(args, strings.NewReader(""), &stdout, &stderr)
	return reply{exitCode(code), stdout.String(), stderr.String()}
}

var shellWord = regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)

// shellWords splits a command line whose quotes each hold a whole word.
func shellWords(line string) []string {
	words := shellWord.FindAllString(line, -1)
	for i, word := range words {
		if word[0] == '\'' || word[0] == '"' {
			words[i] = word[1 : len(word)-1]
		}
	}
	return words
}

// enter makes a new folder that holds some files the working folder of a test.
func enter(t *testing.T, files ...txtar.File) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, file := range files {
		if err := os.MkdirAll(filepath.Dir(file.Name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(file.Name, file.Data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func textFile(name, text string) txtar.File { return txtar.File{Name: name, Data: []byte(text)} }
