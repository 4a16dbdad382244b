package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// A job is one spec or database that a command works on.
type job struct {
	name string
	live bool // it is a database
	// open reads it, and may give warnings of its own.
	open func(context.Context) (*target, []result.Warning, error)
}

var errNotSpec = errors.New("not a spec")

// specJobs lists the specs that some files and folders hold, in order of name. A file that is
// named outright is taken once, as a spec, even if a folder holds it too.
func (s *session) specJobs(ctx context.Context, paths []string) []job {
	var named, found []job
	for _, path := range paths {
		if isFolder(path) {
			found = append(found, s.folderJobs(ctx, path)...)
		} else {
			named = append(named, s.fileJob(path, filepath.Dir(path)))
		}
	}
	seen := map[string]bool{}
	return sortedJobs(slices.DeleteFunc(append(named, found...), func(j job) bool {
		again := seen[filepath.Clean(j.name)]
		seen[filepath.Clean(j.name)] = true
		return again
	}))
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func sortedJobs(jobs []job) []job {
	slices.SortStableFunc(jobs, func(a, b job) int { return strings.Compare(a.name, b.name) })
	return jobs
}

func (s *session) fileJob(path, folder string) job {
	return job{name: filepath.ToSlash(path), open: func(ctx context.Context) (*target, []result.Warning, error) {
		t, err := s.loadBelow(ctx, path, folder)
		return t, nil, err
	}}
}

// folderJobs finds the YAML files below a folder. What cannot be listed becomes a job that
// fails, since it may hold a spec.
func (s *session) folderJobs(ctx context.Context, folder string) []job {
	var jobs []job
	for path, err := range spec.YAMLFiles(ctx, folder) {
		if err == nil {
			jobs = append(jobs, s.candidateJob(path, folder))
			continue
		}
		jobs = append(jobs, job{name: filepath.ToSlash(path), open: func(context.Context) (*target, []result.Warning, error) { return nil, nil, err }})
	}
	return jobs
}

// candidateJob is fileJob for a file that may be some other YAML.
func (s *session) candidateJob(path, folder string) job {
	return job{name: filepath.ToSlash(path), open: func(ctx context.Context) (*target, []result.Warning, error) {
		isSpec, err := spec.IsSpec(path, s.specOptions(folder))
		if err != nil {
			return nil, nil, err
		}
		if !isSpec {
			return nil, nil, errNotSpec
		}
		return s.fileJob(path, folder).open(ctx)
	}}
}

// runJobs calls work for each of so many jobs, on all cores, and failed where that gives no
// verdict on a spec. Only a mistake on the command line stops it.
func (s *session) runJobs(ctx context.Context, count int, work func(i int) error, failed func(i int, err error)) error {
	s.progress.total.Store(int64(count))
	return parallel.For(count, func(_, i int) error {
		defer s.progress.done.Add(1)
		err := ctx.Err()
		if err == nil {
			err = recovered(func() error { return work(i) })
		}
		if _, usage := errors.AsType[usageError](err); usage {
			return err
		}
		if err != nil && !errors.Is(err, errNotSpec) {
			failed(i, withCause(ctx, err))
		}
		return nil
	})
}

func noSpecAmong(passedOver int) error {
	return usagef(`found no spec: passed over %s with no "coverstory:" key at the top level`, report.Count(passedOver, "YAML file"))
}
