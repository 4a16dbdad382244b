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

// TestGitHubAction runs the action's last step as a runner would.
func TestGitHubAction(t *testing.T) {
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
	dir, temp, step := repository(t), t.TempDir(), action.Runs.Steps[len(action.Runs.Steps)-1]
	if err := os.Symlink(filepath.Dir(testenv.Program(t, "coverstory")), filepath.Join(temp, "coverstory-bin")); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		inputs map[string]string
		code   int
		says   string
	}{
		{map[string]string{"sarif-file": "-new folder/out file.sarif"}, 1, "::error file=leak.yaml,line="},
		{map[string]string{"paths": "-good one\r\n\n", "strict": "true", "as": "Public"}, 0, ""},
		{map[string]string{"paths": "$(echo leak.yaml)"}, 2, "$(echo leak.yaml)"},
		{map[string]string{"paths": ""}, 2, "missing"},
		{map[string]string{"strict": "yes"}, 2, "--strict"},
	} {
		cmd := exec.Command(testenv.Program(t, "bash"), "--noprofile", "--norc", "-eo", "pipefail", "-c", step.Run)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "RUNNER_TEMP="+temp)
		for variable, expression := range step.Env {
			name := strings.TrimPrefix(strings.Trim(expression, "${ }"), "inputs.")
			value, given := c.inputs[name]
			if !given {
				value = action.Inputs[name].Default
			}
			cmd.Env = append(cmd.Env, variable+"="+value)
		}
		if output, code := outcomeOf(t, cmd); code != c.code || !strings.Contains(output, c.says) || strings.Contains(output, "Ada") {
			t.Errorf("with %q, exit code %d:\n%s", c.inputs, code, output)
		}
	}
	if sarif, err := os.ReadFile(filepath.Join(dir, "-new folder/out file.sarif")); !strings.Contains(string(sarif), "has-salary") {
		t.Errorf("the SARIF file holds %q: %v", sarif, err)
	}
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
