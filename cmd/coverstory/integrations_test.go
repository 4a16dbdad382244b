package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

func readYAML[T any](t *testing.T, name string) (value T) {
	data, err := os.ReadFile(filepath.Join("..", "..", name))
	if err = errors.Join(err, yaml.Unmarshal(data, &value)); err != nil {
		t.Fatal(err)
	}
	return value
}

// repository makes a folder with a secure spec and its scenarios, and one that leaks.
func repository(t *testing.T) string {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"-good one/a.yaml":      starterSpec,
		"-good one/a.test.yaml": "coverstory-test: 1\nscenarios: [{name: a, expect: {secure: true}}]",
		"leak.yaml":             strings.ReplaceAll(starterSpec, "- Salary(Ada, 1500)", ""),
	} {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func outcomeOf(t *testing.T, cmd *exec.Cmd) (string, int) {
	output, err := cmd.CombinedOutput()
	if err != nil && cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(output), cmd.ProcessState.ExitCode()
}

// actionIn returns a function that runs the action's last step in a folder, as a runner would
// outside a pull request.
func actionIn(t *testing.T, dir string) func(inputs map[string]string) (string, int) {
	if runtime.GOOS == "windows" {
		t.Skip("it needs symbolic links")
	}
	action := readYAML[struct {
		Inputs map[string]struct{ Default string }
		Runs   struct {
			Steps []struct {
				Run string
				Env map[string]string
			}
		}
	}](t, "action.yml")
	for _, step := range action.Runs.Steps {
		if strings.Contains(step.Run, "${{") {
			t.Errorf("an expression stands in a script:\n%s", step.Run)
		}
	}
	temp, step := t.TempDir(), action.Runs.Steps[len(action.Runs.Steps)-1]
	if err := os.Symlink(filepath.Dir(testenv.Program(t, "coverstory")), filepath.Join(temp, "coverstory-bin")); err != nil {
		t.Fatal(err)
	}
	return func(inputs map[string]string) (string, int) {
		cmd := exec.Command(testenv.Program(t, "bash"), "--noprofile", "--norc", "-eo", "pipefail", "-c", step.Run)
		cmd.Dir = dir
		cmd.Env = append(cmd.Environ(), "RUNNER_TEMP="+temp)
		for variable, expression := range step.Env {
			name := strings.TrimPrefix(strings.Trim(expression, "${ }"), "inputs.")
			value, given := inputs[name]
			if fallback := action.Inputs[name].Default; !given && !strings.HasPrefix(fallback, "${{") {
				value = fallback
			}
			cmd.Env = append(cmd.Env, variable+"="+value)
		}
		return outcomeOf(t, cmd)
	}
}

// An actionRun is some inputs of the action, with the exit code and a part of the output that they give.
type actionRun struct {
	inputs map[string]string
	code   int
	says   string
}

func wantRuns(t *testing.T, dir string, runs ...actionRun) {
	t.Helper()
	run := actionIn(t, dir)
	for _, c := range runs {
		if output, code := run(c.inputs); code != c.code || !strings.Contains(output, c.says) || strings.Contains(output, "Ada") {
			t.Errorf("with %q, exit code %d:\n%s", c.inputs, code, output)
		}
	}
}

func TestGitHubAction(t *testing.T) {
	dir := repository(t)
	wantRuns(t, dir,
		actionRun{map[string]string{"sarif-file": "-new folder/out file.sarif"}, 1, "::error file=leak.yaml,line="},
		actionRun{map[string]string{"paths": "-good one\r\n\n", "strict": "true", "as": "Public"}, 0, ""},
		actionRun{map[string]string{"paths": "$(echo leak.yaml)"}, 2, "$(echo leak.yaml)"},
		actionRun{map[string]string{"paths": ""}, 2, "missing"},
		actionRun{map[string]string{"strict": "yes"}, 2, "--strict"},
	)
	if sarif, err := os.ReadFile(filepath.Join(dir, "-new folder/out file.sarif")); !strings.Contains(string(sarif), "has-salary") {
		t.Errorf("the SARIF file holds %q: %v", sarif, err)
	}
}

func TestGitHubActionOnAPullRequest(t *testing.T) {
	const policy = `coverstory: 1
levels: [U, S]
relations: {Employee: [name], Salary: [who, n int]}
secrets: {pay: {ask: "Salary(e, n)", level: S}}
constraints: {U: {has-salary: "forall x. Employee(x) -> Salary(x, _)"}}
`
	origin, clone := t.TempDir(), t.TempDir()
	git := func(args ...string) string {
		cmd := exec.Command(testenv.Program(t, "git"), append([]string{"-c", "user.name=test", "-c", "user.email=test@example.com"}, args...)...)
		cmd.Dir = origin
		output, code := outcomeOf(t, cmd)
		if code != 0 {
			t.Fatal(args, output)
		}
		return strings.TrimSpace(output)
	}
	commit := func(name, content string) string {
		path := filepath.Join(origin, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
		git("add", ".")
		git("commit", "--no-gpg-sign", "--message", name)
		return git("rev-parse", "HEAD")
	}
	git("init")
	base := commit("-my specs/a.yaml", policy)
	commit("added/a.yaml", policy)
	commit("-my specs/a.yaml", strings.Replace(policy, "Employee(x) ->", "Employee(x) and x != 'Ada' ->", 1))
	git("clone", "--depth", "1", "file://"+origin, clone)
	wantRuns(t, clone,
		actionRun{map[string]string{"base": base}, 0, "::warning file=-my specs/a.yaml,line=5,title=weakening::"},
		actionRun{map[string]string{"base": base, "fail-on": "weakening", "paths": "added\n-my specs/a.yaml"}, 1, "::error file=-my specs/a.yaml,line=5"},
		actionRun{map[string]string{"base": base, "fail-on": "weakening", "paths": clone, "as": "U"}, 1, "is weaker at U"},
		actionRun{map[string]string{"base": base, "fail-on": "finding,downgrade"}, 0, "1 weakening"},
		actionRun{map[string]string{"base": "no-such-commit"}, 0, "::warning title=not compared"},
		actionRun{map[string]string{"base": "no-such-commit", "fail-on": "weakening"}, 2, "::error title=not compared"},
		actionRun{map[string]string{"prove": "true", "rows": "1", "paths": "added"}, 1, "::error file=added/a.yaml"},
		actionRun{map[string]string{"prove": "yes"}, 2, "true or false"},
	)
}

func TestPreCommitHooks(t *testing.T) {
	want := map[string]int{"coverstory": 1, "coverstory-test": 0}
	for _, hook := range readYAML[[]struct {
		ID, Entry string
		Args      []string
	}](t, ".pre-commit-hooks.yaml") {
		words := append(strings.Fields(hook.Entry), hook.Args...)
		cmd := exec.Command(words[0], words[1:]...)
		cmd.Dir = repository(t)
		if output, code := outcomeOf(t, cmd); code != want[hook.ID] || strings.Contains(output, "Ada") {
			t.Errorf("%s, exit code %d:\n%s", hook.ID, code, output)
		}
	}
}
