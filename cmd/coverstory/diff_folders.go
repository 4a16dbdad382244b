package main

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/diff"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
)

// A specFolder holds, by path below it, whether each of its YAML files is marked as a spec.
type specFolder struct {
	path   string
	marked map[string]bool
}

func (f specFolder) pathOf(name string) string { return filepath.ToSlash(filepath.Join(f.path, name)) }

// listSpecs finds the files that check would take. What cannot be listed or read is a failure, since it may be a spec.
func (d *differ) listSpecs(ctx context.Context, path string, all *result.Diff) specFolder {
	folder := specFolder{path, map[string]bool{}}
	for file, err := range spec.YAMLFiles(ctx, path) {
		name, misplaced := filepath.Rel(path, file)
		err = errors.Join(err, misplaced)
		if err == nil {
			folder.marked[name], err = spec.IsSpec(file, d.s.specOptions(path))
		}
		if err != nil {
			all.Failures = append(all.Failures, result.NoVerdict(filepath.ToSlash(file), withCause(ctx, err)))
		}
	}
	return folder
}

// compareFolders compares the specs that have the same path below each, and goes on past a bad one.
func (d *differ) compareFolders(ctx context.Context, earlierPath, laterPath string) (*result.Diff, error) {
	all := result.NewDiff(earlierPath, laterPath, d.opts.Redact)
	all.Folders = &result.Folders{Failures: []*result.Check{}}
	earlier, later := d.listSpecs(ctx, earlierPath, all), d.listSpecs(ctx, laterPath, all)
	names := slices.AppendSeq(slices.Collect(maps.Keys(earlier.marked)), maps.Keys(later.marked))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		if !earlier.marked[name] && !later.marked[name] {
			continue
		}
		difference, failed, err := d.compareNamed(ctx, earlier, later, name)
		if err != nil {
			all.Failures = append(all.Failures, result.NoVerdict(failed, withCause(ctx, err)))
			continue
		}
		all.Add(difference)
	}
	if all.Compared+len(all.Failures) == 0 {
		return nil, usagef(`found no spec in either folder: no YAML file has a "coverstory:" key at the top level`)
	}
	if d.opts.Redact {
		(&report.Run{Results: all.Failures}).Redact()
	}
	return all, nil
}

// compareNamed compares the versions of one spec. With an error, it says which file that is about.
func (d *differ) compareNamed(ctx context.Context, earlier, later specFolder, name string) (_ *result.Diff, failed string, _ error) {
	if marked, exists := later.marked[name]; !marked {
		lost := result.NewDiff(earlier.pathOf(name), later.pathOf(name), d.opts.Redact)
		lost.Weakenings, lost.Counts.Weakenings = []result.Weakening{diff.Gone(lost.New)}, 1
		if exists {
			lost.Weakenings[0] = diff.Unmarked(lost.New)
		}
		return lost, "", nil
	}
	after, err := d.sideIn(ctx, later, name)
	if err != nil {
		return nil, later.pathOf(name), err
	}
	before := after.Before()
	if earlier.marked[name] {
		before, err = d.sideIn(ctx, earlier, name)
		if err != nil {
			return nil, earlier.pathOf(name), err
		}
	}
	difference, err := diff.Compare(ctx, before, after, d.opts)
	return difference, later.pathOf(name), err
}

func (d *differ) sideIn(ctx context.Context, folder specFolder, name string) (diff.Side, error) {
	t, err := d.s.loadBelow(ctx, folder.pathOf(name), folder.path)
	if err != nil {
		return diff.Side{}, err
	}
	return d.s.side(ctx, t)
}
