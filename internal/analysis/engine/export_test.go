package engine_test

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

func TestTheSMTExportIsUnsatisfiableJustWhenSecretsAreKept(t *testing.T) {
	z3 := testenv.Program(t, "z3")
	rapid.Check(t, func(t *rapid.T) {
		spec := withBlanks(trial.NewWriter(t, trial.Small))
		e := engine.New(spec.Load(t), engine.Options{})
		defer e.Close()
		secure, err := e.Secure(t.Context())
		if isUndecidable(err) {
			return
		}
		var script bytes.Buffer
		if exportErr := e.ExportSMTLIB(t.Context(), &script); err != nil || exportErr != nil {
			if isUndecidable(exportErr) && !secure { // the check may stop at its first finding
				return
			}
			t.Fatalf("%s\n%v, %v", spec.YAML(), err, exportErr)
		}
		solver := exec.CommandContext(t.Context(), z3, "-in")
		solver.Stdin = &script
		answer, err := solver.Output()
		if want := map[bool]string{true: "unsat", false: "sat"}[secure]; err != nil || strings.TrimSpace(string(answer)) != want {
			t.Fatalf("%s\nz3 says %s, want %s: %v", spec.YAML(), answer, want, err)
		}
	})
}
