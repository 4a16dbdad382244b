package coverstory

import (
	"context"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/write/specedit"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A Solver decides what cannot be settled without search. Both give the same
// answers, except that [Spec.Suggest] can find and prove more with Z3.
type Solver string

// The solvers.
const (
	Gini Solver = "gini" // built in, and the default
	Z3   Solver = "z3"   // needs the z3 program on the PATH
)

// Options say how a spec is read and worked on. The zero value suits most uses.
type Options struct {
	Solver Solver
	// AllowOutside lets a spec use files outside its own repository or, with none, its folder.
	AllowOutside bool
	// Limits changes the bounds on work, by the names that the --limit flag takes.
	Limits map[string]int
}

// A Spec is a multilevel database with its rules, as one reader sees it. It never
// changes, holds nothing that needs closing, and is safe for concurrent use.
type Spec struct {
	db      *model.Database // the view at engine.As
	engine  engine.Options
	pending *atomic.Pointer[result.OpenChoices] // set by the first query
}

// Load reads a spec, with the files that it includes and its tables, for a reader
// who is cleared for everything.
func Load(ctx context.Context, path string, opts Options) (*Spec, error) {
	return load(opts, func(limits limit.Set) (*spec.Spec, error) {
		return store.Read(ctx, path, spec.Options{Limits: limits, AllowOutside: opts.AllowOutside})
	})
}

// LoadFS is [Load] for a spec in a file system, such as an [embed.FS]. The files that it
// includes, and its tables, come from there too, whatever AllowOutside says.
//
// An [os.DirFS] follows links out of its folder. For a spec that you do not trust, use the
// file system of an [os.Root].
func LoadFS(ctx context.Context, fsys fs.FS, path string, opts Options) (*Spec, error) {
	if fsys == nil {
		return nil, public(diag.New(diag.Pos{}, "no file system is given").Hint("give one, or call Load"))
	}
	return load(opts, func(limits limit.Set) (*spec.Spec, error) {
		return spec.Load(ctx, path, spec.Options{Limits: limits, FS: fsys})
	})
}

func load(opts Options, read func(limit.Set) (*spec.Spec, error)) (*Spec, error) {
	options, err := opts.internal()
	if err != nil {
		return nil, public(err)
	}
	loaded, err := read(options.Limits)
	if err != nil {
		return nil, public(err)
	}
	options.As = loaded.DB.Lattice.Top()
	return newSpec(loaded.DB, options), nil
}

func (o Options) internal() (engine.Options, error) {
	var mistakes diag.List
	limits := limit.Set{}
	for _, name := range slices.Sorted(maps.Keys(o.Limits)) {
		if _, known := limit.Defaults[limit.Name(name)]; !known {
			mistakes = append(mistakes, diag.New(diag.Pos{}, "no limit is called %s", model.Quote(name)))
		} else if o.Limits[name] < 1 {
			mistakes = append(mistakes, diag.New(diag.Pos{}, "the limit %s must be above 0", name))
		}
		limits[limit.Name(name)] = o.Limits[name]
	}
	solver, known := map[Solver]engine.SolverName{"": engine.Gini, Gini: engine.Gini, Z3: engine.Z3}[o.Solver]
	if !known {
		mistakes = append(mistakes, diag.New(diag.Pos{}, "no solver is called %s", model.Quote(string(o.Solver))).Hint("use Gini or Z3"))
	}
	if err := mistakes.Err(); err != nil {
		return engine.Options{}, err
	}
	return engine.Options{Solver: solver, Limits: limits}, engine.Available(solver)
}

// As returns the spec as a reader with a clearance sees it: all that is stored at or
// below that label, and nothing else. No answer about it depends on what was left out,
// so below the top it gives no line numbers. The label must not exceed the present reader's.
func (s *Spec) As(clearance string) (*Spec, error) {
	label, err := s.db.Lattice.Parse(clearance)
	if err != nil {
		return nil, public(diag.New(diag.Pos{}, "%s", err.Error()))
	}
	if !s.db.Lattice.Leq(label, s.engine.As) {
		return nil, public(diag.New(diag.Pos{}, "%s is not at or below %s", clearance, s.db.Lattice.Text(s.engine.As)))
	}
	view := s.with(s.db.View(label))
	view.engine.As = label
	return view, nil
}

// with returns the same reader's spec of another database.
func (s *Spec) with(db *model.Database) *Spec { return newSpec(db, s.engine) }

func newSpec(db *model.Database, options engine.Options) *Spec {
	return &Spec{db, options, new(atomic.Pointer[result.OpenChoices])}
}

// Write writes the spec as one YAML file that needs no other, in an order that does not
// depend on the input's. Comments are not kept. Below the top, neither is the accept
// list, which may tell of hidden findings.
func (s *Spec) Write(w io.Writer) error {
	if s.engine.As != s.db.Lattice.Top() {
		return specedit.Dump(w, specedit.WithoutAccept(s.db))
	}
	return specedit.Dump(w, s.db)
}

// each converts a list.
func each[From, To any](list []From, convert func(From) To) []To {
	var converted []To
	for _, element := range list {
		converted = append(converted, convert(element))
	}
	return converted
}
