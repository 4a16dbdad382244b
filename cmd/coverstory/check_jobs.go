package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A job is one thing to check.
type job struct {
	name string
	live bool // it is a database
	// open reads it, and may give warnings of its own.
	open func(context.Context) (*target, []result.Warning, error)
}

var errNotSpec = errors.New("not a spec")

// jobs lists what the arguments name, in order of name. A file that is named outright is
// checked once, as a spec, even if a folder holds it too.
func (c *checker) jobs(ctx context.Context, args []string) []job {
	var live, named, found []job
	for _, arg := range args {
		if sqldb.IsDatabase(arg) {
			live = append(live, c.liveJob(arg))
		} else if info, err := os.Stat(arg); err == nil && info.IsDir() {
			found = append(found, c.folderJobs(ctx, arg)...)
		} else {
			named = append(named, c.fileJob(arg, filepath.Dir(arg)))
		}
	}
	seen := map[string]bool{}
	jobs := append(live, slices.DeleteFunc(append(named, found...), func(j job) bool {
		again := seen[filepath.Clean(j.name)]
		seen[filepath.Clean(j.name)] = true
		return again
	})...)
	slices.SortStableFunc(jobs, func(a, b job) int { return strings.Compare(a.name, b.name) })
	return jobs
}

func (c *checker) fileJob(path, folder string) job {
	return job{name: filepath.ToSlash(path), open: func(ctx context.Context) (*target, []result.Warning, error) {
		t, err := c.s.loadBelow(ctx, path, folder)
		return t, nil, err
	}}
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

// folderJobs finds the YAML files below a folder. What cannot be listed becomes a job that
// fails, since it may hold a spec.
func (c *checker) folderJobs(ctx context.Context, folder string) []job {
	var jobs []job
	for path, err := range spec.YAMLFiles(ctx, folder) {
		if err == nil {
			jobs = append(jobs, c.candidateJob(path, folder))
			continue
		}
		jobs = append(jobs, job{name: filepath.ToSlash(path), open: func(context.Context) (*target, []result.Warning, error) { return nil, nil, err }})
	}
	return jobs
}

// candidateJob is fileJob for a file that may be some other YAML.
func (c *checker) candidateJob(path, folder string) job {
	return job{name: filepath.ToSlash(path), open: func(ctx context.Context) (*target, []result.Warning, error) {
		isSpec, err := spec.IsSpec(path, c.s.specOptions(folder))
		if err != nil {
			return nil, nil, err
		}
		if !isSpec {
			return nil, nil, errNotSpec
		}
		return c.fileJob(path, folder).open(ctx)
	}}
}

// checkAll runs the jobs on all cores. Only a mistake on the command line stops it.
func (c *checker) checkAll(ctx context.Context, jobs []job) (*checkRun, error) {
	results, databases := make([]*result.Check, len(jobs)), make([]*model.Database, len(jobs))
	today := time.Now()
	c.s.progress.total.Store(int64(len(jobs)))
	err := parallel.For(len(jobs), func(_, i int) error {
		defer c.s.progress.done.Add(1)
		err := recovered(func() (err error) {
			results[i], databases[i], err = c.checkOne(ctx, jobs[i], today)
			return err
		})
		if _, usage := errors.AsType[usageError](err); usage {
			return err
		}
		if err != nil && !errors.Is(err, errNotSpec) {
			results[i] = result.NoVerdict(jobs[i].name, withCause(ctx, err))
		}
		return nil
	})
	run := &checkRun{Run: report.Run{Strict: c.strict, Verbose: c.verbose, Version: programVersion(), Flags: c.s.readingFlags()}}
	for i, r := range results {
		if r == nil {
			run.PassedOver++
			continue
		}
		run.Results, run.databases = append(run.Results, r), append(run.databases, databases[i])
	}
	return run, err
}

// checkOne returns the verdict on a job and, if the format needs it, the reader's view.
func (c *checker) checkOne(ctx context.Context, j job, today time.Time) (*result.Check, *model.Database, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	t, warnings, err := j.open(ctx)
	if err != nil {
		return nil, nil, err
	}
	e := c.s.engine(t)
	defer e.Close()
	r, err := e.Check(ctx, engine.CheckOptions{Max: c.max, Today: today})
	if err != nil {
		return nil, nil, err
	}
	r.Spec, r.Warnings = j.name, append(r.Warnings, warnings...)
	r.Live = j.live
	if c.strict && len(r.Warnings) > 0 {
		r.Status = result.Fail
	}
	if !c.format.databases {
		return r, nil, nil
	}
	return r, e.DB(), nil
}
