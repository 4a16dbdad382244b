// Package trial serves tests only: it writes small random specs, and works out
// what they mean by brute force, sharing nothing with the grounder.
package trial

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// A Spec is a spec in pieces, so that tests can shuffle, drop and add entries.
type Spec struct {
	Lattice Lattice
	Entries []Entry
	Policy  string // further top-level keys
}

// An Entry is one line under a label of a section.
type Entry struct {
	Section, Label, Text string
}

// A Lattice is a declaration, and the labels that entries use, lower ones first.
type Lattice struct {
	Levels       string
	Compartments []string
	Labels       []string
}

const schema = `domains:
  Shift: [day, night]
  Ward: {from: 1, to: 2}
relations:
  Nurse: [name]
  Away: [name]
  Hours: [name, amount int]
  Cap: [amount int]
  Mentor: [name, mentor optional]
  Duty: [name, shift Shift optional]
  Dose: [name, amount decimal optional]
  Open: [ward Ward]
  Round: [name, ward Ward, shift Shift optional]
  Stay: [name, came date, left timestamp optional]
derived:
  Busy(n): Nurse(n) and not Away(n) or Hours(n, _)
  Idle(n, w): Busy(n) and not Round(n, w, _)
  Guides(a, b): Mentor(b, a) or exists m. Mentor(m, a) and Guides(m, b)
  Linked(a, b): Mentor(a, b) and not Away(a) or exists m. Linked(a, m) and Linked(m, b)
  Even(n): Nurse(n) or exists m. Mentor(n, m) and Odd(m)
  Odd(n): exists m. Mentor(n, m) and Even(m)
  Safe(n): Nurse(n) and not Guides(n, n) and (forall m. Mentor(n, m) -> Safe(m))
`

// YAML returns the text of the spec.
func (s Spec) YAML() string {
	var b strings.Builder
	fmt.Fprintf(&b, "coverstory: 1\nlevels: %s\ncompartments: [%s]\n%s%s", s.Lattice.Levels, strings.Join(s.Lattice.Compartments, ", "), schema, s.Policy)
	for _, section := range []string{"constraints", "facts", "covers"} {
		var labels []string
		for _, e := range s.Entries {
			if e.Section == section && !slices.Contains(labels, e.Label) {
				labels = append(labels, e.Label)
			}
		}
		if labels != nil {
			fmt.Fprintf(&b, "%s:\n", section)
		}
		for _, label := range labels {
			fmt.Fprintf(&b, "  %s:\n", label)
			for _, e := range s.Entries {
				if e.Section == section && e.Label == label {
					fmt.Fprintf(&b, "    %s\n", e.Text)
				}
			}
		}
	}
	return b.String()
}

// Load returns a new database of the spec.
func (s Spec) Load(tb spectest.TB) *model.Database {
	tb.Helper()
	return spectest.Load(tb, s.YAML())
}

func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i)
	}
	return names
}

// Small lattices have few enough labels for one mask.
var Small = []Lattice{
	{"[U, S]", nil, []string{"U", "S"}},
	{"[U, C, S, T]", nil, []string{"U", "C", "S", "T"}},
	{"{U: [], A: [U], B: [U], S: [A, B]}", nil, []string{"U", "A", "B", "S"}},
	{"{U: [], A: [U], B: [U], S: [A, B], T: [S]}", nil, []string{"U", "A", "B", "S", "T"}},
	{"{U: [], A: [U], B: [U], C: [U], S: [A, B, C]}", nil, []string{"U", "A", "B", "C", "S"}},
	{"{U: [], A: [U], C: [A], B: [U], S: [C, B]}", nil, []string{"U", "A", "B", "C", "S"}},
	{"[U, S]", []string{"X", "Y"}, []string{"U", "U:X", "U:Y", "S", "U:X+Y", "S:X", "S:X+Y"}},
}

// Large lattices have too many, so each instance gets a mask of its own labels, or goes to the solver.
var Large = []Lattice{
	{"[U, S]", numbered("K", 7), append(append([]string{"U"}, numbered("U:K", 7)...), "S:K0+K1", "S:K0+K1+K2+K3+K4+K5+K6")},
	{"{U: [], A: [U], B: [U], S: [A, B]}", numbered("K", 70), []string{
		"U", "A", "B", "U:K1", "U:K2", "U:K63", "U:K64", "U:K69", "A:K1+K69", "S:K1+K2+K63+K64+K69",
	}},
}

// A Writer makes random pieces of specs.
type Writer struct {
	Rand      *rand.Rand
	Lattice   Lattice
	allForms  bool
	relations []string // those that the constraints so far speak of
	variables int
}

// NewWriter returns a writer on one of some lattices, seeded by the property test.
func NewWriter(t *rapid.T, lattices []Lattice) *Writer {
	w := &Writer{Rand: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), rapid.Uint64().Draw(t, "stream")))}
	w.Lattice = pick(w, lattices)
	return w
}

// WithAllForms makes the writer use min, max, avg, lists, text, dates and derived relations too.
// Some of those cannot be decided where cells are unknown.
func (w *Writer) WithAllForms() *Writer {
	w.allForms = true
	return w
}

func pick[T string | Lattice | Entry | variable](w *Writer, among []T) T {
	return among[w.Rand.IntN(len(among))]
}

func (w *Writer) chance(percent int) bool { return w.Rand.IntN(100) < percent }

// Label returns a label, more often a low one.
func (w *Writer) Label() string {
	n := len(w.Lattice.Labels)
	return w.Lattice.Labels[min(w.Rand.IntN(n), w.Rand.IntN(n+n/2))]
}

// Spec returns a spec with about the given number of facts.
func (w *Writer) Spec(facts int) Spec {
	s := Spec{Lattice: w.Lattice}
	for i := range 1 + w.Rand.IntN(3) {
		label := w.Lattice.Labels[0]
		if w.chance(40) {
			label = pick(w, w.Lattice.Labels)
		}
		rule := Entry{"constraints", label, fmt.Sprintf("r%d: '%s'", i, w.Constraint())}
		s.Entries = append(s.Entries, rule)
		rule.Label = pick(w, w.Lattice.Labels)
		if rule.Label != label && w.chance(8) {
			s.Entries = append(s.Entries, rule)
		}
	}
	s.Entries = append(s.Entries, w.Stored(1+w.Rand.IntN(2*facts), w.Lattice.Labels)...)
	for w.chance(25) && s.Policy == "" || w.chance(10) {
		labels := slices.Clone(w.Lattice.Labels)
		w.Rand.Shuffle(len(labels), func(i, j int) { labels[i], labels[j] = labels[j], labels[i] })
		s.Policy = cmp.Or(s.Policy, "priority:\n") + fmt.Sprintf("  - levels: [%s]\n", strings.Join(labels[w.Rand.IntN(2):], ", "))
	}
	if w.chance(10) {
		s.Policy += fmt.Sprintf("never-cover: [%s]\n", w.relation())
	}
	return s
}

// Stored returns n copies of facts at some labels, given lower ones first, and a
// few covers.
func (w *Writer) Stored(n int, labels []string) []Entry {
	var entries []Entry
	var facts []string
	for range n {
		fact, at := w.Fact(), min(w.Rand.IntN(len(labels)), w.Rand.IntN(2*len(labels)))
		if slices.Contains(facts, fact) && w.chance(70) {
			continue
		}
		facts, entries = append(facts, fact), append(entries, Entry{"facts", labels[at], "- " + fact})
		if above := labels[at+1:]; len(above) > 0 && w.chance(20) {
			entries = append(entries, Entry{"covers", pick(w, above), "- " + w.Cover(fact)})
		}
		if top := labels[len(labels)-1]; at+1 < len(labels) && w.chance(7) {
			pattern := fact[:strings.LastIndexAny(fact, "( ")+1] + "_)"
			entries = append(entries, Entry{"covers", top, fmt.Sprintf(`- {pointer: "%s", from: "%s"}`, pattern, labels[at])})
		}
	}
	return entries
}

// Cover returns a cover, mostly on the given fact.
func (w *Writer) Cover(fact string) string {
	switch n := w.Rand.IntN(10); {
	case n == 0:
		return fmt.Sprintf("{constraint: r%d}", w.Rand.IntN(2))
	case n == 1:
		return `"` + w.Fact() + `"`
	case n < 5:
		return fmt.Sprintf(`{fact: "%s", follow: true}`, fact)
	default:
		return `"` + fact + `"`
	}
}

// Transactions returns a file of transactions at some labels, mostly on what a spec holds.
func (w *Writer) Transactions(s Spec, labels []string) string {
	text := "transactions:\n"
	for range 1 + w.Rand.IntN(3) {
		label := pick(w, labels)
		text += fmt.Sprintf("  - level: %s\n    do:\n", label)
		for range 1 + w.Rand.IntN(2) {
			text += "      - " + w.operation(s, label) + "\n"
		}
	}
	return text
}

func (w *Writer) operation(s Spec, label string) string {
	here := slices.DeleteFunc(slices.Clone(s.Entries), func(e Entry) bool { return e.Label != label })
	if len(here) == 0 || w.chance(35) {
		switch n := w.Rand.IntN(10); n {
		case 0:
			return fmt.Sprintf("constrain: {r%d: '%s'}", w.Rand.IntN(4), w.Constraint())
		case 1:
			return "cover: " + w.Cover(w.Fact())
		default:
			return "insert: " + w.Fact()
		}
	}
	switch e := pick(w, here); {
	case e.Section == "constraints":
		return "unconstrain: " + e.Text[:strings.Index(e.Text, ":")]
	case e.Section == "covers":
		return "uncover: " + e.Text[2:]
	case w.chance(30):
		return "delete: " + e.Text[2:]
	default:
		return fmt.Sprintf(`{update: "%s", to: "%s"}`, e.Text[2:], w.factOf(e.Text[2:strings.Index(e.Text, "(")]))
	}
}

// SpecsOfFurtherRules returns, for each rule that [Writer.WithAllForms] adds, a spec with random facts.
func (w *Writer) SpecsOfFurtherRules() []Spec {
	var specs []Spec
	for _, text := range furtherRules {
		w.relations = nil
		w.noteRelations(text)
		rule := Entry{"constraints", w.Lattice.Labels[0], "r: '" + text + "'"}
		specs = append(specs, Spec{Lattice: w.Lattice, Entries: append(w.Stored(12, w.Lattice.Labels), rule)})
	}
	return specs
}
