package main

import (
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

// troubled has a leak, a duplicate, a dangling cover, a probe, a pending choice and a blocked constraint.
const troubled = `
levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {Staff: [who], Pay: [who, n int], Desk: [who], Boss: [who]}
constraints:
  U:
    has-desk: forall x. Staff(x) -> Desk(x)
    one-pay: key Pay(who)
    one-desk: key Desk(who) enforced
  A: {has-boss: exists x. Boss(x)}
facts:
  U: [Staff(Bo), "Pay(Al, 1)"]
  A: ["Pay(\"O'Neil $x\", 1)", "Pay(Al, 1)"]
  B: ["Pay(\"O'Neil $x\", 2)"]
  S: [Desk(Bo), Boss(Al)]
covers: {S: [Staff(Nobody)]}
`

var printedCommand = regexp.MustCompile(`"coverstory ((?:'[^']*'|\\'|[^"'\n])*)"`)

func TestEveryPrintedCommandRuns(t *testing.T) {
	testenv.Program(t, "sh")
	const spec = "my dir/it's $HOME.yaml"
	enter(t, textFile(spec, troubled), textFile("-clean.yaml", starterSpec), textFile("tx.yaml", `transactions: [{level: B, do: [insert: "Pay(Cy, 1)"]}]`),
		textFile("choice.yaml", strings.Replace(troubled, "A: {has-boss: exists x. Boss(x)}", "", 1)))
	var names []string
	for _, args := range [][]string{
		{"check", spec},
		{"check", spec, "--as", "U", "--limit", "levels=9"},
		{"check", spec, "--format", "github"},
		{"explain", spec, "Desk(Bo)"},
		{"explain", spec, "0123456789ab"},
		{"accept", spec, "0123456789ab", "--reason", "known"},
		{"suggest", spec},
		{"suggest", spec, "--by", "raise"},
		{"repair", spec},
		{"repair", "choice.yaml", "-o", "repaired.yaml"},
		{"apply", "choice.yaml", "tx.yaml", "-o", "applied.yaml"},
		{"decide", "choice.yaml"},
		{"decide", "choice.yaml", "--cover", "Pay(Zed, 1)"},
		{"undo", "--", "-clean.yaml", "7"},
		{"undo", spec, "last"},
		{"init", "new.yaml"},
	} {
		said := call(args...).all()
		printed := printedCommand.FindAllStringSubmatch(said, -1)
		printed = slices.DeleteFunc(printed, func(match []string) bool { return strings.HasSuffix(match[1], " --help") })
		if len(printed) == 0 {
			t.Errorf("%q recommends no command:\n%s", args, said)
		}
		for _, match := range printed {
			words := wordsOf(t, match[1])
			names = append(names, words[0])
			if got := call(words...); got.code > exitFinding {
				t.Errorf("%q prints %s, which exits %d:\n%s", args, match[0], got.code, got.all())
			}
			if slices.Contains(args, "--as") && !strings.Contains(match[1], "--as U") {
				t.Errorf("%s would show a reader at U the whole database", match[0])
			}
		}
	}
	slices.Sort(names)
	if want := []string{"check", "decide", "explain", "log", "repair", "suggest", "view"}; !slices.Equal(slices.Compact(names), want) {
		t.Errorf("the commands that were tried are not %v", want)
	}
}

func TestThePageGivesTheCommandsOfTheTextReport(t *testing.T) {
	const spec = "my dir/it's  $HOME.yaml"
	enter(t, textFile(spec, troubled))
	for _, as := range []string{"S", "A"} {
		var want, got []string
		for _, match := range printedCommand.FindAllStringSubmatch(call("check", spec, "--as", as).stdout, -1) {
			want = append(want, "coverstory "+match[1])
		}
		page := call("check", spec, "--as", as, "--format", "html").stdout
		for _, match := range regexp.MustCompile(`"command":("(?:\\.|[^"\\])*")`).FindAllStringSubmatch(page, -1) {
			command, err := strconv.Unquote(match[1])
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, command)
		}
		slices.Sort(want)
		slices.Sort(got)
		if len(got) == 0 || !slices.Equal(slices.Compact(got), slices.Compact(want)) {
			t.Errorf("as %s the page has %q, and the text %q", as, got, want)
		}
	}
}

// wordsOf has a real shell split a command line.
func wordsOf(t *testing.T, line string) []string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "sh", "-c", `printf '%s\n' `+line).Output()
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
}
