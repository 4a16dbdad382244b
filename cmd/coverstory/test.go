package main

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/analysis/scenario"
	"github.com/coverstory/coverstory/internal/report"
)

func newTest(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test [FILE|DIR...]",
		Short: "Run the scenarios that are kept beside a spec",
		Long: `Test runs scenario files. NAME.test.yaml holds the scenarios of NAME.yaml:

  coverstory-test: 1
  scenarios:
    - name: nobody is hired without a salary
      transactions:
        - level: Public
          do: [insert: Employee(Bo)]
          expect: {accepted: false}
      expect:
        secure: true
        queries:
          - {as: Public, ask: "Salary(who, amount)", rows: [[Ada, 1500]]}

A scenario may also expect covers, pending and blocked, and a transaction an
alert. No file is changed. With no argument, test looks below the current folder.

Exit codes: 0 all passed, 1 a scenario failed, 2 bad input or no scenario,
3 no verdict.`,
		Example:           "  coverstory test\n  coverstory test payroll.test.yaml --verbose",
		ValidArgsFunction: yamlFiles,
	}
	var run result.TestRun
	s.formatFlag(cmd)
	cmd.Flags().BoolVar(&run.Redacted, "redact", false, "leave out all values, and the names of scenarios")
	verbose := cmd.Flags().BoolP("verbose", "v", false, "also list the scenarios that passed")
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		if len(args) == 0 {
			args = []string{"."}
		}
		files, err := s.scenarioFiles(ctx, args)
		if err != nil {
			return err
		}
		if err := s.runScenarios(ctx, files, &run); err != nil {
			return err
		}
		if err := answer(s, run, func(p *report.Printer) { p.TestRun(&run, *verbose) }); err != nil {
			return err
		}
		return worstOf(run.Results, func(r result.TestFile) result.Status { return r.Status })
	})
	return cmd
}

// A scenarioFile is a path, with the folder in which it was sought.
type scenarioFile struct{ path, folder string }

// scenarioFiles lists what the arguments name, each once and in order of name.
func (s *session) scenarioFiles(ctx context.Context, args []string) ([]scenarioFile, error) {
	var files []scenarioFile
	for _, arg := range args {
		if !isFolder(arg) {
			files = append(files, scenarioFile{filepath.Clean(arg), filepath.Dir(arg)})
			continue
		}
		paths, err := scenario.Find(ctx, arg, s.specOptions(arg))
		if err != nil {
			return nil, err
		}
		if len(paths) == 0 {
			return nil, usagef(`found no scenario file in %s; one is called NAME.test.yaml, and starts with "coverstory-test: 1"`, arg)
		}
		for _, path := range paths {
			files = append(files, scenarioFile{path, arg})
		}
	}
	slices.SortStableFunc(files, func(a, b scenarioFile) int { return strings.Compare(a.path, b.path) })
	return slices.CompactFunc(files, func(a, b scenarioFile) bool { return a.path == b.path }), nil
}

// runScenarios runs the files on all cores. One that fails does not stop the others.
func (s *session) runScenarios(ctx context.Context, files []scenarioFile, run *result.TestRun) error {
	if err := s.prepare(); err != nil {
		return err
	}
	verdicts, failures := make([][]result.Scenario, len(files)), make([]error, len(files))
	err := s.runJobs(ctx, len(files), func(i int) error {
		file, err := scenario.Load(ctx, files[i].path, s.specOptions(files[i].folder))
		if err == nil {
			verdicts[i], err = file.Run(ctx, s.options)
		}
		return err
	}, func(i int, err error) { failures[i] = err })
	for i, f := range files {
		run.Add(f.path, verdicts[i], failures[i])
	}
	return err
}
