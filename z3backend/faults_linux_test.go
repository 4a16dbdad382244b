package z3backend_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/mus"
	"github.com/coverstory/coverstory/z3backend"
)

const greet = `read -r _; read -r _; read -r _; echo '(:name "Z3")'` + "\n"

// answering returns a script that runs one command for check-sat, and another for what is asked next.
func answering(verdict, next string) string {
	return greet + fmt.Sprintf(`while read -r line; do case $line in "(check-sat"*) %s;; "(get-"*) %s;; esac; done`, verdict, next)
}

// fakeZ3 puts a shell script on the PATH as z3. It returns the file in which
// the script's processes note their ids, which must all be gone when the test ends.
func fakeZ3(t *testing.T, script string) (pids string) {
	dir := t.TempDir()
	pids = filepath.Join(dir, "pids")
	script = "#!/bin/sh\npids=$(dirname \"$0\")/pids\necho $$ >>\"$pids\"\n" + script + "\n"
	if err := os.WriteFile(filepath.Join(dir, "z3"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	t.Cleanup(func() { wantGone(t, pids) })
	return pids
}

func wantGone(t *testing.T, pids string) {
	t.Helper()
	text, _ := os.ReadFile(pids) // missing if the script was killed at once
	for pid := range strings.FieldsSeq(string(text)) {
		eventually(t, "process "+pid+" to end", func() bool {
			stat, err := os.ReadFile("/proc/" + pid + "/stat")
			return err != nil || strings.Contains(string(stat), ") Z ")
		})
	}
}

func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func TestFaultsAreErrors(t *testing.T) {
	for _, fault := range []struct{ name, verdict, next, want string }{
		{"killed", "kill -9 $$", ":", "signal: killed"},
		{"crashes", "echo out of memory >&2; exit 101", ":", "out of memory"},
		{"closes its output", "exec >&-", ":", "without an answer"},
		{"unknown", "echo unknown", ":", "could not decide"},
		{"error before unsat", `echo '(error "no such sort")'; echo unsat`, "echo '()'", "no such sort"},
		{"nonsense", `printf 'un\033sat\n'`, ":", `un\x1bsat`},
		{"unbalanced", "echo ')'", ":", "closes nothing"},
		{"endless nesting", "yes '('", ":", "nest"},
		{"cut short", "printf unsat; exit", ":", "without an answer"},
		{"always unsat", "echo unsat", "echo unsat", "not an unsat core"},
		{"no core", "echo unsat", "exit", "without an answer"},
		{"core of nonsense", "echo unsat", "echo '(x)'", "not a literal"},
		{"core of others", "echo unsat", "echo '((not v1))'", "not assumed"},
		{"too few values", "echo sat", "echo '()'", "a value for each"},
		{"value of another", "echo sat", "echo '((v2 true))'", "the value of v1"},
		{"value of nonsense", "echo sat", "echo '((v1 7))'", "true or false"},
		{"wrong value", "echo sat", "echo '((v1 false))'", "breaks an assumption"},
	} {
		t.Run(fault.name, func(t *testing.T) {
			pids := fakeZ3(t, answering(fault.verdict, fault.next))
			s := start(t).New()
			assume := []mus.Lit{s.NewLit()}
			for range 2 {
				r, err := s.Solve(t.Context(), assume)
				if r.Status != mus.Unknown || err == nil || !strings.Contains(err.Error(), fault.want) {
					t.Fatalf("got %v, %v; want Unknown and %q", r, err, fault.want)
				}
				wantGone(t, pids)
			}
		})
	}
}

func TestFaultsAtTheStart(t *testing.T) {
	for script, want := range map[string]string{"exit 1": "exit status 1", "echo hello; exec sleep 60": "not its name"} {
		fakeZ3(t, script)
		if _, err := z3backend.Start(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
}

func shortly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestHangAtTheStart(t *testing.T) {
	fakeZ3(t, "exec sleep 600")
	if _, err := z3backend.Start(shortly(t)); !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v", err)
	}
}

// The z3 is a wrapper round another process, and reads none of a problem that overfills the pipe.
func TestHangEndsWithTheContext(t *testing.T) {
	pids := fakeZ3(t, `sleep 600 & echo $! >>"$pids"`+"\n"+greet+"wait")
	s := start(t).New()
	for range 20000 {
		s.NewLit()
	}
	if r, err := s.Solve(shortly(t), nil); r.Status != mus.Unknown || !errors.Is(err, context.DeadlineExceeded) {
		t.Fatalf("got %v, %v", r, err)
	}
	wantGone(t, pids)
}

func TestChildDiesWithUs(t *testing.T) {
	const asParent = "COVERSTORY_TEST_PARENT"
	if os.Getenv(asParent) != "" {
		wantStatus(t, start(t).New(), mus.Sat) // waits until this process is killed
		return
	}
	pids := fakeZ3(t, answering(`: >"$pids.busy"; exec sleep 600`, ":"))
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestChildDiesWithUs$")
	parent.Env = append(os.Environ(), asParent+"=1")
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	eventually(t, "z3 to be busy", func() bool {
		_, err := os.Stat(pids + ".busy")
		return err == nil
	})
	if err := parent.Process.Kill(); err != nil || parent.Wait() == nil {
		t.Fatalf("the parent was not killed: %v", err)
	}
	wantGone(t, pids)
}
