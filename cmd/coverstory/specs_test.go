package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
)

func TestVerdictsOfTheExampleSpecs(t *testing.T) {
	want := map[string][]string{
		"payroll.yaml": nil, "tenants.yaml": nil,
		"clinic.yaml":     {"leak constraint beds-add-up at Desk", "leak probe one-per-bed at Desk", "leak constraint drug-has-reason at Care"},
		"example-01.yaml": nil, "example-02.yaml": nil, "example-03.yaml": nil, "example-04.yaml": nil,
		"example-05.yaml": {"leak constraint has-salary at U"},
		"new-salary.yaml": {"inconsistent constraint one-salary at S"},
		"salaries.yaml":   {"leak disclosure  at U"}, "firms.yaml": {"leak disclosure  at Public"},
		"example-06.yaml": nil, "example-07.yaml": nil, "example-08.yaml": nil, "example-09.yaml": nil, "example-10.yaml": nil,
		"example-10-trigger.yaml": nil, "example-10-pointer.yaml": nil, "example-10-priority.yaml": nil,
	}
	type verdicts struct {
		Results []struct {
			Spec, Status string
			Violations   []struct{ Kind, Rule, Constraint, Level string }
		}
	}
	for _, r := range decode[verdicts](t, call("check", "../../specs", "--strict", "--format", "json").stdout).Results {
		var got []string
		for _, v := range r.Violations {
			got = append(got, fmt.Sprintf("%s %s %s at %s", v.Kind, v.Rule, v.Constraint, v.Level))
		}
		name := filepath.Base(r.Spec)
		if findings, listed := want[name]; !listed || !slices.Equal(got, findings) || (r.Status == "pass") != (findings == nil) {
			t.Errorf("%s: %s with %q, want %q", r.Spec, r.Status, got, findings)
		}
		delete(want, name)
	}
	for name := range want {
		t.Errorf("%s was not checked", name)
	}
}
