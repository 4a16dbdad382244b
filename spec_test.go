package coverstory_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/coverstory/coverstory"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func failure[T any](_ T, err error) error { return err }

func load(t *testing.T, path string) *coverstory.Spec {
	return must(coverstory.Load(t.Context(), path, coverstory.Options{}))
}

func text(t *testing.T, spec *coverstory.Spec) string {
	var b strings.Builder
	if err := spec.Write(&b); err != nil {
		t.Error(err)
	}
	return b.String()
}

func TestBadInputIsToldFromNoVerdict(t *testing.T) {
	ctx, spec := t.Context(), load(t, "testdata/covered.yaml")
	loading := func(opts coverstory.Options) error { return failure(coverstory.Load(ctx, "testdata/leak.yaml", opts)) }
	for name, err := range map[string]error{
		"no file":          failure(coverstory.Load(ctx, "testdata/none.yaml", coverstory.Options{})),
		"a solver":         loading(coverstory.Options{Solver: "minisat"}),
		"a limit's name":   loading(coverstory.Options{Limits: map[string]int{"nestin": 5}}),
		"a limit's value":  loading(coverstory.Options{Limits: map[string]int{"nesting": 0}}),
		"a label":          failure(spec.As("X")),
		"an empty label":   failure(spec.As("")),
		"a higher label":   failure(must(spec.As("U")).As("S")),
		"a query":          failure(spec.Query(ctx, "Salry(x, y)")),
		"a choice":         failure(spec.Repair(ctx, coverstory.RestoreOptions{Choose: "best"})),
		"some transaction": failure(spec.Apply(ctx, []byte("transactions: [{level: X}]"), coverstory.RestoreOptions{})),
	} {
		if bad, ok := errors.AsType[*coverstory.InputError](err); !ok || bad.Mistakes[0].Cause == "" {
			t.Errorf("%s: got %v, want an InputError", name, err)
		}
	}
	if err := loading(coverstory.Options{Limits: map[string]int{"nesting": 1}}); err == nil || errors.As(err, new(*coverstory.InputError)) {
		t.Errorf("past a limit: got %v, want no verdict", err)
	}
	ended, cancel := context.WithCancel(ctx)
	cancel()
	if err := failure(spec.Check(ended)); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: got %v", err)
	}
}

func TestASpecNeverChanges(t *testing.T) {
	ctx, spec := t.Context(), load(t, "testdata/clash.yaml")
	before := text(t, spec)
	var users sync.WaitGroup
	for range 4 {
		users.Go(func() {
			repaired := must(spec.Repair(ctx, coverstory.RestoreOptions{})).Spec
			must(spec.Apply(ctx, []byte(`transactions: [{level: S, do: [delete: "Salary(Dupont, 2000)"]}]`), coverstory.RestoreOptions{}))
			if !must(repaired.Check(ctx)).Secure || must(spec.Check(ctx)).Secure || !must(spec.Query(ctx, "Salary(_, 2000)")).Holds {
				t.Error("only the repaired spec should differ")
			}
		})
	}
	users.Wait()
	if after := text(t, spec); after != before {
		t.Errorf("the spec became\n%s", after)
	}
}

// A watched is a context that calls look whenever it is asked whether it has ended.
type watched struct {
	context.Context
	look func()
}

func (w watched) Err() error {
	w.look()
	return w.Context.Err()
}

// Each call is looked in on in the midst of its work, as another goroutine might.
func TestNoCallShowsItsWorkToAnother(t *testing.T) {
	spec := load(t, "testdata/clash.yaml")
	before := text(t, spec)
	for name, call := range map[string]func(context.Context) error{
		"Check":   func(ctx context.Context) error { return failure(spec.Check(ctx)) },
		"View":    func(ctx context.Context) error { return failure(spec.View(ctx)) },
		"Query":   func(ctx context.Context) error { return failure(spec.Query(ctx, "Salary(x, y)")) },
		"Repair":  func(ctx context.Context) error { return failure(spec.Repair(ctx, coverstory.RestoreOptions{})) },
		"Suggest": func(ctx context.Context) error { return failure(spec.Suggest(ctx, coverstory.SuggestOptions{})) },
	} {
		var changed atomic.Bool
		err := call(watched{t.Context(), func() { changed.CompareAndSwap(false, text(t, spec) != before) }})
		if err != nil || changed.Load() {
			t.Errorf("%s: %v; the spec changed meanwhile: %t", name, err, changed.Load())
		}
	}
}

func TestALowerReaderGetsNothingHidden(t *testing.T) {
	ctx, low := t.Context(), must(load(t, "testdata/leak.yaml").As("U"))
	f := must(low.Check(ctx)).Findings[0]
	if f.Leak || len(f.Exposes) > 0 || f.Facts[0].Line != 0 {
		t.Errorf("U is told %+v", f)
	}
	update := must(low.Apply(ctx, []byte(`transactions: [{level: S, do: [insert: "Salary(Roy, 2000)"]}]`), coverstory.RestoreOptions{}))
	if written := text(t, low) + text(t, update.Spec); len(update.Transactions) > 0 || strings.Contains(written, "2000") {
		t.Errorf("U gets %+v and\n%s", update.Transactions, written)
	}
}

func TestALowerReaderIsNotWrittenTheAcceptList(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spec.yaml")
	accepting := text(t, load(t, "testdata/leak.yaml")) + "accept: [{id: 3f9a1c07b2e4, reason: Dupont is a spy}]\n"
	if err := os.WriteFile(path, []byte(accepting), 0o600); err != nil {
		t.Fatal(err)
	}
	spec := load(t, path)
	if top, low := text(t, spec), text(t, must(spec.As("U"))); !strings.Contains(top, "spy") || strings.Contains(low, "accept") {
		t.Errorf("the top gets\n%s\nand U gets\n%s", top, low)
	}
}

func TestAChoiceEndsADisjunction(t *testing.T) {
	ctx, spec := t.Context(), load(t, "specs/paper/example-10.yaml")
	clash := []byte(`transactions: [{level: C1, do: [insert: Employee(Roy), insert: "Salary(Roy, 1)"]}, {level: C2, do: [insert: Employee(Roy), insert: "Salary(Roy, 2)"]}]`)
	update := must(spec.Apply(ctx, clash, coverstory.RestoreOptions{}))
	want := []coverstory.Disjunction{{Level: "S", OneOf: []string{"Salary(Roy, 1)", "Salary(Roy, 2)"}}}
	if update.Secure || !reflect.DeepEqual(update.Pending, want) {
		t.Errorf("with no choice: %+v", update.Outcome)
	}
	for _, choice := range []coverstory.Choice{coverstory.ChooseRandom, coverstory.ChooseFewest} {
		if repair := must(update.Spec.Repair(ctx, coverstory.RestoreOptions{Choose: choice})); !repair.Secure || len(repair.Changes) != 1 {
			t.Errorf("with %s: %+v", choice, repair)
		}
	}
}

func TestZ3GivesTheSameReport(t *testing.T) {
	testenv.Program(t, "z3")
	z3 := must(coverstory.Load(t.Context(), "specs/clinic.yaml", coverstory.Options{Solver: coverstory.Z3}))
	got, want := must(z3.Check(t.Context())), must(load(t, "specs/clinic.yaml").Check(t.Context()))
	if len(want.Findings) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestThePackageNeedsNoDatabaseDriver(t *testing.T) {
	imports := string(must(exec.Command(testenv.Program(t, "go"), "list", "-deps", ".").Output()))
	for _, heavy := range []string{"internal/sql/", "sqlite", "pgx", "cobra"} {
		if strings.Contains(imports, heavy) {
			t.Errorf("it imports %s", heavy)
		}
	}
}
