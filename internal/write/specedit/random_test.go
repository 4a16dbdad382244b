package specedit

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// A shape is YAML in no style yet: a text, a list, or a mapping with keys.
type shape struct {
	text        string
	list, lines bool // lines: the list may be a literal block
	keys        []string
	children    []shape
	kind        string // an alias may stand for any earlier shape of its kind
}

// A scribe writes shapes in random styles.
type scribe struct {
	t       *rapid.T
	step    string
	json    bool
	notes   int
	anchors map[string][]string
}

func (w *scribe) chance(in int) bool {
	return !w.json && rapid.IntRange(1, in).Draw(w.t, "chance") == in
}

func (w *scribe) note() string {
	if !w.chance(5) {
		return ""
	}
	w.notes++
	return fmt.Sprintf("  # note%d, [é]: it's", w.notes)
}

// gap is the lines between two entries.
func (w *scribe) gap(indent string) string {
	if note := w.note(); note != "" {
		return indent + strings.TrimSpace(note) + "\n"
	}
	if w.chance(8) {
		return "\n"
	}
	return ""
}

// named returns an alias to write in the place of a shape, or else any anchor to put before it.
func (w *scribe) named(s shape) (alias, anchor string, done func()) {
	if known := w.anchors[s.kind]; known != nil && w.chance(3) {
		return "*" + rapid.SampledFrom(known).Draw(w.t, "alias"), "", func() {}
	}
	if s.kind == "" || !w.chance(5) {
		return "", "", func() {}
	}
	w.notes++
	name := "a" + strconv.Itoa(w.notes)
	return "", " &" + name, func() { w.anchors[s.kind] = append(w.anchors[s.kind], name) }
}

func (w *scribe) scalar(text string, plain func(string) string) string {
	switch {
	case w.json || w.chance(4):
		return model.Quote(text)
	case w.chance(4):
		return singleQuoted(text)
	}
	return plain(text)
}

func (w *scribe) flow(s shape, indent string) string {
	alias, anchor, done := w.named(s)
	defer done()
	if alias != "" {
		return alias + " "
	}
	return strings.TrimPrefix(anchor+" "+w.brackets(s, indent), " ")
}

func (w *scribe) brackets(s shape, indent string) string {
	if s.text != "" {
		return w.scalar(s.text, flowScalar)
	}
	open, shut, inner := "{", "}", indent+w.step
	if s.list {
		open, shut = "[", "]"
	}
	spread := rapid.Bool().Draw(w.t, "spread")
	for i, c := range s.children {
		if spread && (i == 0 || !w.chance(4)) {
			open += w.note() + "\n" + w.gap(inner) + inner
		} else if i > 0 {
			open += " "
		}
		if !s.list {
			open += w.scalar(s.keys[i], flowScalar) + ": "
		}
		if open += w.flow(c, inner); i < len(s.children)-1 || w.chance(4) {
			if w.chance(10) {
				open += w.note() + "\n" + inner
			}
			open += ","
		}
	}
	if spread && !w.chance(4) {
		open += w.note() + "\n" + inner
	}
	return open + shut
}

// block writes what follows the colon or the dash at indent, to the end of its last line.
func (w *scribe) block(s shape, indent string, afterDash bool) string {
	alias, anchor, done := w.named(s)
	defer done()
	inner := indent + w.step
	switch {
	case alias != "":
		return " " + alias + w.note() + "\n"
	case s.text != "" && w.chance(8):
		return anchor + " >-" + w.note() + "\n" + inner + " " + strings.Replace(s.text, ", ", ",\n"+inner+" ", 1) + "\n"
	case s.text != "" && w.chance(8):
		return anchor + " " + strings.Replace(w.scalar(s.text, scalar), ", ", ",\n"+inner+" ", 1) + w.note() + "\n"
	case s.text != "":
		return anchor + " " + w.scalar(s.text, scalar) + w.note() + "\n"
	case s.lines && w.chance(3):
		text := anchor + " " + rapid.SampledFrom([]string{"|", "|-", "|+"}).Draw(w.t, "header") + w.note() + "\n"
		for i, c := range s.children {
			if text += w.gap(inner); i > 0 && w.chance(5) {
				text += " "
			}
			text += inner + c.text + w.note() + "\n"
		}
		return text
	case len(s.children) == 0 && w.chance(2):
		return anchor + rapid.SampledFrom([]string{"", " ~", " null"}).Draw(w.t, "null") + w.note() + "\n"
	case len(s.children) == 0 || w.chance(4):
		return anchor + " " + w.brackets(s, indent) + w.note() + "\n"
	case s.list:
		if w.chance(3) {
			inner = indent
		}
		text := anchor + w.note() + "\n"
		for _, c := range s.children {
			text += w.gap(inner) + inner + "-" + w.block(c, inner, true)
		}
		return text
	case afterDash && anchor == "":
		return " " + strings.TrimLeft(w.mapping(s, indent+"  "), " ")
	default:
		return anchor + w.note() + "\n" + w.mapping(s, inner)
	}
}

func (w *scribe) mapping(s shape, indent string) string {
	text := ""
	for i, c := range s.children {
		if i > 0 {
			text += w.gap(indent)
		}
		text += indent + w.scalar(s.keys[i], flowScalar) + ":" + w.block(c, indent, false)
	}
	return text
}

func (s *shape) put(key string, c shape) {
	s.keys, s.children = append(s.keys, key), append(s.children, c)
}

func mappingOf(kind string, texts ...string) shape {
	s := shape{kind: kind}
	for i := 0; i < len(texts); i += 2 {
		s.put(texts[i], shape{text: texts[i+1]})
	}
	return s
}

func listOf(texts ...string) shape {
	s := shape{list: true}
	for _, text := range texts {
		s.children = append(s.children, shape{text: text})
	}
	return s
}

var (
	someFacts    = []string{"P(a)", "P(b)", "P(é)", `P("x # y")`, "Q(a, 1)", "Q(a, 2)", "Q(b, 1)", `Q("it's: [", 1)`}
	newFacts     = append([]string{"P(日本)", `P("e\u0301")`, `Q(a, 3)`}, someFacts...)
	someLevels   = []string{"C", "S", "S:A+B", "S:B,A"}
	someFormulas = map[string]string{"one": "key Q(who)", "two": "forall x. Q(x, _) -> P(x)", "three": `not P("é")`}
)

func randomLevel(t *rapid.T, name section) shape {
	if name == constraintsSection {
		s := shape{kind: "constraints"}
		for _, name := range rapid.SliceOfDistinct(rapid.SampledFrom([]string{"one", "two", "three"}), rapid.ID).Draw(t, "names") {
			s.put(name, shape{text: someFormulas[name], kind: name})
		}
		return s
	}
	s := shape{list: true, lines: true, kind: "facts"}
	for _, fact := range rapid.SliceOfN(rapid.SampledFrom(someFacts), 0, 4).Draw(t, "facts") {
		c := shape{text: fact, kind: "fact"}
		if form := rapid.IntRange(0, 5).Draw(t, "form"); name == coversSection && form > 2 {
			c = []shape{mappingOf("cover", "fact", fact, "follow", "true"), mappingOf("cover", "constraint", "one"), mappingOf("cover", "pointer", "Q(a, _)", "from", "U")}[form-3]
			s.lines = false
		}
		s.children = append(s.children, c)
	}
	return s
}

func randomFile(t *rapid.T, name string, root shape) File {
	for _, name := range rapid.SliceOfNDistinct(rapid.SampledFrom(sections), 1, 3, rapid.ID).Draw(t, "sections") {
		levels := shape{kind: "levels of constraints"}
		if name != constraintsSection {
			levels.kind = "levels"
		}
		for _, level := range rapid.SliceOfDistinct(rapid.SampledFrom(someLevels), rapid.ID).Draw(t, "levels") {
			c := randomLevel(t, name)
			if c.list && !c.lines {
				c.kind = "covers"
			}
			levels.put(level, c)
		}
		if name == coversSection {
			levels = ownKinds(levels, root)
		}
		root.put(string(name), levels)
	}
	w := &scribe{t: t, step: strings.Repeat(" ", rapid.IntRange(1, 4).Draw(t, "step")), anchors: map[string][]string{}}
	var text string
	if w.json = w.chance(8); w.json || w.chance(10) {
		text = w.brackets(root, "") + "\n"
	} else {
		text = w.gap("") + w.mapping(root, "") + w.gap("")
	}
	if w.chance(5) {
		text = strings.TrimSuffix(text, "\n")
	}
	text = strings.ReplaceAll(text, "\n", rapid.SampledFrom([]string{"\n", "\n", "\r\n", "\r"}).Draw(t, "newline"))
	var err error
	switch rapid.IntRange(0, 7).Draw(t, "encoding") {
	case 5:
		text = "\ufeff" + text
	case 6:
		text, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	case 7:
		text, err = charmap.Windows1252.NewEncoder().String(text)
	}
	must(t, err)
	return File{name, []byte(text)}
}

// ownKinds keeps covers from being named by facts that come later.
func ownKinds(covers, root shape) shape {
	if slices.Contains(root.keys, string(factsSection)) {
		return covers
	}
	covers.kind = ""
	for i := range covers.children {
		covers.children[i].kind = "covers"
	}
	return covers
}

func randomItem(t *rapid.T, db *model.Database) model.Item {
	level, err := db.Lattice.Parse(rapid.SampledFrom(someLevels).Draw(t, "level"))
	must(t, err)
	item := model.Item{Kind: model.ItemKind(rapid.IntRange(0, 4).Draw(t, "kind")), Level: level}
	switch item.Kind {
	case model.ConstraintCopy:
		item.Name = rapid.SampledFrom([]string{"one", "two", "new: one"}).Draw(t, "name")
		text := rapid.SampledFrom([]string{"key Q(who)", "exists x.\n  Q(x, 1)", `P("日本")`}).Draw(t, "formula")
		item.Constraint, err = formula.ParseConstraint(db.Schema, item.Name, formula.Plain("", text), nil)
	case model.ConstraintCover:
		item.Name = "two"
	case model.Pointer:
		item.From = db.Lattice.Bottom()
		item.Fact, err = formula.ParsePattern(db.Schema, formula.Plain("", "Q(_, 1)"), nil)
	default:
		item.Follow = item.Kind == model.FactCover && rapid.Bool().Draw(t, "follow")
		item.Fact, err = formula.ParseFact(db.Schema, formula.Plain("", rapid.SampledFrom(newFacts).Draw(t, "fact")), nil)
	}
	must(t, err)
	return item
}

// randomChanges makes them in db too.
func randomChanges(t *rapid.T, db *model.Database) Changes {
	var c Changes
	for _, item := range slices.Collect(db.Items()) {
		if rapid.IntRange(0, 2).Draw(t, "drop") == 2 {
			c.Drop = append(c.Drop, model.Edit{Item: item, Remove: true})
			db.Remove(item)
		}
	}
	put := map[identity]bool{}
	for range rapid.IntRange(0, 5).Draw(t, "additions") {
		item := randomItem(t, db)
		if put[identityOf(item)] {
			continue
		}
		for _, old := range slices.Collect(db.Items()) {
			if identityOf(old) == identityOf(item) {
				db.Remove(old)
			}
		}
		db.Add(item)
		c.Put, put[identityOf(item)] = append(c.Put, item), true
	}
	if rapid.Bool().Draw(t, "accept") {
		c.Accept = []model.Acceptance{{ID: "3f9a1c07b2e4", Reason: "Known: 日本, #1"}}
		db.Policy.Accepted = c.Accept
	}
	return c
}

var noteNumber = regexp.MustCompile(`# note\d+,`)

// habits returns what no edit may change: the comments, the encoding and the line ends.
func habits(content []byte) string {
	text, encoding := yamlfile.Decode(content)
	notes := noteNumber.FindAllString(text, -1)
	slices.Sort(notes)
	mixed := len(slices.Compact(regexp.MustCompile(`\r\n|\r|\n`).FindAllString(text, -1))) > 1
	mark, _ := encoding.Encode("")
	return fmt.Sprintf("%v %x %v", slices.Compact(notes), mark, mixed) // an alias may be spelt out with the notes of its block
}

func TestRandomEditsInRandomStyles(t *testing.T) {
	folder := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		var main, relations shape
		relations.put("P", listOf("who"))
		relations.put("Q", listOf("who", "n int"))
		main.put("levels", listOf("U", "C", "S"))
		main.put("compartments", listOf("A", "B"))
		main.put("relations", relations)
		var files []File
		if rapid.Bool().Draw(t, "include") {
			main.put("include", listOf("more.yaml"))
			files = append(files, randomFile(t, "more.yaml", shape{}))
		}
		files = slices.Insert(files, 0, randomFile(t, "spec.yaml", main))
		db := load(t, folder, files...).DB
		for _, f := range files {
			text, _ := yamlfile.Decode(f.Content)
			t.Logf("%s before:\n%s", f.Name, text)
		}
		changes := randomChanges(t, db)
		after, err := Splice(context.Background(), db, files, changes, nil)
		must(t, err)
		for i, f := range files {
			text, _ := yamlfile.Decode(after[i])
			t.Logf("%s after:\n%s", f.Name, text)
			if got, want := habits(after[i]), habits(f.Content); got != want {
				t.Fatalf("%s has %s, and had %s", f.Name, got, want)
			}
			files[i].Content = after[i]
		}
		if got, want := contents(load(t, folder, files...).DB), contents(db); !slices.Equal(got, want) {
			t.Fatalf("it loads as\n%s\nand not as\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
		}
	})
}
