package main

import (
	"context"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// The bounds on what the HTML page works out beyond the verdict. docs/html-report.md gives them.
const (
	surveySteps  = 50_000_000
	surveyBlanks = 20_000
)

// jobs lists the specs and the databases that the arguments name, in order of name.
func (c *checker) jobs(ctx context.Context, args []string) []job {
	var jobs []job
	var paths []string
	for _, arg := range args {
		if sqldb.IsDatabase(arg) {
			jobs = append(jobs, c.liveJob(arg))
		} else {
			paths = append(paths, arg)
		}
	}
	return sortedJobs(append(jobs, c.s.specJobs(ctx, paths)...))
}

func (c *checker) liveJob(arg string) job {
	name := sqldb.Name(arg)
	return job{name: name, live: true, open: func(ctx context.Context) (*target, []result.Warning, error) {
		defer c.s.stats.Time(stats.Read)()
		db, warnings, err := c.live.open(ctx, arg)
		if err != nil {
			return nil, nil, c.s.concealIfAs(err, name)
		}
		t, err := c.s.target(name, &spec.Spec{DB: db})
		return t, warnings, err
	}}
}

// checkAll checks what the jobs name.
func (c *checker) checkAll(ctx context.Context, jobs []job) (*checkRun, error) {
	results, surveys := make([]*result.Check, len(jobs)), make([]*result.Survey, len(jobs))
	today := time.Now()
	err := c.s.runJobs(ctx, len(jobs), func(i int) (err error) {
		results[i], surveys[i], err = c.checkOne(ctx, jobs[i], today)
		return err
	}, func(i int, err error) { results[i] = result.NoVerdict(jobs[i].name, err) })
	run := &checkRun{Run: report.Run{Strict: c.strict, Verbose: c.verbose, Version: programVersion(), Flags: c.s.readingFlags()}}
	for i, r := range results {
		if r == nil {
			run.PassedOver++
			continue
		}
		run.Results, run.surveys = append(run.Results, r), append(run.surveys, surveys[i])
	}
	return run, err
}

// checkOne returns the verdict on a job and, if the format needs it, a survey of the clearances.
func (c *checker) checkOne(ctx context.Context, j job, today time.Time) (*result.Check, *result.Survey, error) {
	t, warnings, err := j.open(ctx)
	if err != nil {
		return nil, nil, err
	}
	e := c.s.engine(t)
	defer e.Close()
	r, survey, err := c.checkOrSurvey(ctx, e, engine.CheckOptions{Max: c.max, Today: today})
	if err != nil {
		return nil, nil, err
	}
	r.Spec, r.Warnings = j.name, append(r.Warnings, warnings...)
	r.Live = j.live
	if c.strict && len(r.Warnings) > 0 {
		r.Status = result.Fail
	}
	return r, survey, nil
}

func (c *checker) checkOrSurvey(ctx context.Context, e *engine.Engine, opts engine.CheckOptions) (*result.Check, *result.Survey, error) {
	if !c.format.surveys {
		r, err := e.Check(ctx, opts)
		return r, nil, err
	}
	bounds := engine.SurveyOptions{Steps: surveySteps, Blanks: surveyBlanks}
	if c.redact {
		bounds.Blanks = 0
	}
	return e.Survey(ctx, opts, bounds)
}
