package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
	"golang.org/x/text/encoding/charmap"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

// A case in testdata/cases is a txtar archive whose head is a script:
//
//	$ ARGS        run the program
//	exit N        its exit code, if that is not 0
//	json VALUE    its output matches; see matchesJSON
//	says TEXT     its output or error output holds TEXT
//	silent TEXT   neither does
func forEachCase(t *testing.T, pattern string, test func(*testing.T, *txtar.Archive)) {
	paths, err := filepath.Glob(filepath.Join("testdata", "cases", pattern, "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for i := range archive.Files {
			encodeAsNamed(t, &archive.Files[i])
		}
		t.Run(filepath.Base(filepath.Dir(path))+"/"+strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			enter(t, archive.Files...)
			test(t, archive)
		})
	}
}

// encodeAsNamed converts a file whose name is followed by an encoding, as in "a.csv (cp1252)".
func encodeAsNamed(t *testing.T, file *txtar.File) {
	for suffix, encoding := range map[string]*charmap.Charmap{
		" (cp1252)": charmap.Windows1252, " (mac_roman)": charmap.Macintosh, " (iso8859_7)": charmap.ISO8859_7,
	} {
		if name, ok := strings.CutSuffix(file.Name, suffix); ok {
			data, err := encoding.NewEncoder().Bytes(file.Data)
			if err != nil {
				t.Fatal(err)
			}
			file.Name, file.Data = name, data
		}
	}
}

func TestCases(t *testing.T) {
	for _, mode := range []string{"gini", "gini --solver-only", "z3", "z3 --solver-only"} {
		t.Run(mode, func(t *testing.T) {
			if strings.HasPrefix(mode, "z3") {
				testenv.Program(t, "z3")
			}
			forEachCase(t, "*", func(t *testing.T, archive *txtar.Archive) {
				for _, step := range strings.Split("\n"+string(archive.Comment), "\n$ ")[1:] {
					command, expectations, _ := strings.Cut(step, "\n")
					args := shellWords(command + " --solver " + mode)
					expect(t, command, expectations, call(args...))
				}
			})
		})
	}
}

func expect(t *testing.T, command, expectations string, got reply) {
	t.Helper()
	if !strings.Contains("\n"+expectations, "\nexit ") {
		expectations += "\nexit 0"
	}
	for _, line := range strings.Split(expectations, "\n") {
		var holds bool
		switch word, rest, _ := strings.Cut(line, " "); word {
		case "", "#":
			continue
		case "exit":
			holds = rest == strconv.Itoa(int(got.code))
		case "says", "silent":
			holds = strings.Contains(got.all(), rest) == (word == "says")
		case "holds", "lacks":
			name, text, _ := strings.Cut(rest, " ")
			content, err := os.ReadFile(name)
			holds = err == nil && strings.Contains(string(content), text) == (word == "holds")
		case "json":
			holds = json.Valid([]byte(got.stdout)) && matchesJSON(decode[any](t, rest), decode[any](t, got.stdout))
		}
		if !holds {
			t.Fatalf("$ %s\nwant: %s\ngot exit %d\n%s", command, line, got.code, got.all())
		}
	}
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

// matchesJSON lets objects have more keys and lists any order. {"$any": [A, B]} matches either.
func matchesJSON(want, got any) bool {
	switch want := want.(type) {
	case map[string]any:
		if options, ok := want["$any"].([]any); ok {
			return slices.ContainsFunc(options, func(option any) bool { return matchesJSON(option, got) })
		}
		object, ok := got.(map[string]any)
		for key, value := range want {
			member, has := object[key]
			ok = ok && has && matchesJSON(value, member)
		}
		return ok
	case []any:
		list, ok := got.([]any)
		if !ok || len(list) != len(want) {
			return false
		}
		for i, item := range list {
			if matchesJSON(want[0], item) && matchesJSON(want[1:], slices.Delete(slices.Clone(list), i, i+1)) {
				return true
			}
		}
		return len(want) == 0
	default:
		return want == got
	}
}

func TestOtherSolversConfirmEachVerdict(t *testing.T) {
	type verdicts struct{ Results []struct{ Secure bool } }
	for _, peer := range []struct {
		notation, program string
		args              []string
		answers           map[bool]string // by whether the spec is secure
	}{
		{"smtlib", "z3", []string{"-in"}, map[bool]string{true: "unsat", false: "sat"}},
		{"dimacs", "cadical", []string{"-q", "-n"}, map[bool]string{true: "s UNSATISFIABLE", false: "s SATISFIABLE"}},
	} {
		t.Run(peer.program, func(t *testing.T) {
			program, seen := testenv.Program(t, peer.program), map[bool]bool{}
			forEachCase(t, "check", func(t *testing.T, archive *txtar.Archive) {
				for _, file := range archive.Files {
					checked := call("check", file.Name, "--format", "json")
					exported := call("export", peer.notation, file.Name)
					if (checked.code == exitBadInput) != (exported.code == exitBadInput) {
						t.Fatalf("%s: check gives %d, and export %d", file.Name, checked.code, exported.code)
					} else if checked.code == exitBadInput {
						continue
					}
					secure := decode[verdicts](t, checked.stdout).Results[0].Secure
					seen[secure] = true
					solver := exec.Command(program, peer.args...)
					solver.Stdin = strings.NewReader(exported.stdout)
					said, _ := solver.CombinedOutput() // cadical's exit code is its answer
					if got := strings.TrimSpace(string(said)); got != peer.answers[secure] {
						t.Errorf("%s: secure is %v, and %s says %q\n%s", file.Name, secure, peer.program, got, exported.stderr)
					}
				}
			})
			if len(seen) != 2 {
				t.Errorf("the cases hold only the verdicts %v", seen)
			}
		})
	}
}

func TestAMissingZ3IsToldOfEvenWhereNoSolverIsNeeded(t *testing.T) {
	enter(t, textFile("spec.yaml", "levels: [U]\nrelations: {P: [x]}\n"))
	t.Setenv("PATH", t.TempDir())
	for _, command := range []string{"check spec.yaml", "view spec.yaml", "export smtlib spec.yaml", "repair spec.yaml --write"} {
		got := call(shellWords(command + " --solver z3")...)
		wantEnd(t, got.code, got.stderr, exitNoVerdict, "install")
	}
}
