package main

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/decide"
)

const threeChoices = `levels: {U: [], C1: [U], C2: [U], S: [C1, C2]}
relations: {Desk: [who, floor int]}
constraints: {U: {one-desk: key Desk(who)}}
facts:
  C1: ["Desk(Ann, 1)", "Desk(Bob, 1)", "Desk(Cat, 1)"]
  C2: ["Desk(Ann, 2)", "Desk(Bob, 2)", "Desk(Cat, 2)"]
`

// converse runs decide --write as on a terminal. It returns what was shown, and what the spec gained.
func converse(ctx context.Context, t *testing.T, spec string, typed io.Reader) (shown, added string, err error) {
	enter(t, textFile("spec.yaml", spec))
	var out strings.Builder
	s := newSession(typed, &out, &out)
	defer s.cleanUp()
	save := &saver{s: s, cmd: newDecide(s), write: true}
	target, err := save.load(ctx, "spec.yaml")
	if err == nil {
		err = s.decide(ctx, save, target, func(d *decide.Decision) error { return s.ask(ctx, d, true) })
	}
	after, _ := os.ReadFile("spec.yaml")
	return out.String(), strings.Join(strings.Fields(strings.TrimPrefix(string(after), spec)), " "), err
}

func TestDecideAsksAboutEachChoice(t *testing.T) {
	for _, c := range []struct {
		typed, added string
		questions    int
		code         exitCode
	}{
		{"1\n2\r\n 1", "covers: S: - Desk(Ann, 1) - Desk(Bob, 2) - Desk(Cat, 1)", 3, exitSecure},
		{"\n0\n3\nAnn\n-1\n2\nS\n1\n", "covers: S: - Desk(Ann, 2) - Desk(Cat, 1)", 8, exitFinding},
		{"1\nq\n1\n", "covers: S: - Desk(Ann, 1)", 2, exitFinding},
		{"", "", 1, exitFinding},
	} {
		shown, added, err := converse(t.Context(), t, threeChoices, strings.NewReader(c.typed))
		if added != c.added || strings.Count(shown, "Which?") != c.questions || exitCodeOf(err) != c.code {
			t.Errorf("%q adds %q, ends with %v, and shows\n%s", c.typed, added, err, shown)
		}
	}
}

func TestDecideDoesNotAdviseRepairForADisclosure(t *testing.T) {
	const spec = `levels: [U, S]
relations: {Agent: [name]}
secrets: {agents: {ask: "Agent(x)", level: S}}
facts: {U: ["Agent(Ann)"]}
`
	shown, _, err := converse(t.Context(), t, spec, strings.NewReader(""))
	if exitCodeOf(err) != exitFinding || !strings.Contains(shown, "1 disclosure") || strings.Contains(shown, "coverstory repair") {
		t.Errorf("it ends with %v, and shows\n%s", err, shown)
	}
}

// interrupting cancels as it is read, and then waits for a person who never types.
type interrupting struct{ cancel func() }

func (i interrupting) Read([]byte) (int, error) {
	i.cancel()
	time.Sleep(time.Minute)
	return 0, io.EOF
}

func TestDecideWritesNothingAfterCtrlC(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, added, err := converse(ctx, t, threeChoices, io.MultiReader(strings.NewReader("1\n"), interrupting{cancel}))
	if added != "" || !errors.Is(err, context.Canceled) {
		t.Errorf("it adds %q, and ends with %v", added, err)
	}
}
