package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/safefile"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// A tree is the contents of all files below a folder, by their paths from it.
type tree map[string]string

// twoSpecs share an included file and a table, in a third folder.
var twoSpecs = tree{
	"a/spec.yaml": "include: [../shared/more.yaml]\nfacts:\n  U:\n    - Own(0)\n",
	"b/spec.yaml": "include: [../shared/more.yaml]\nfacts:\n  U: |\n    Own(0)\n",
	"shared/more.yaml": `levels: [U, S]
relations: {Own: [n int], Included: [n int], Row: [n int]}
tables: [{relation: Row, csv: rows.csv, level-column: level, cover-column: cover}]
facts:
  U: [Included(0)]
`,
	"shared/rows.csv": "n;level;cover;note\r\n0;U;;first\r\n",
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func plant(t failer, root string, files tree) string {
	for name, content := range files {
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return root
}

func found(t failer, root string) tree {
	files := tree{}
	must(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			content, _ := os.ReadFile(filepath.Join(root, name))
			files[name] = string(content)
		}
		return err
	}))
	return files
}

func expect(t failer, got, want tree) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("the files are %q, want %q", got, want)
	}
}

func open(root, folder string) (*Store, error) {
	return Open(context.Background(), filepath.Join(root, folder, "spec.yaml"), spec.Options{Root: root})
}

func read(root, folder string) (*spec.Spec, error) {
	return Read(context.Background(), filepath.Join(root, folder, "spec.yaml"), spec.Options{Root: root})
}

func numbered(db *model.Database, relation string, n int) model.Item {
	fact, _ := formula.ParseFact(db.Schema, formula.Plain("", fmt.Sprintf("%s(%d)", relation, n)), nil)
	return model.Item{Level: db.Lattice.Bottom(), Fact: fact}
}

func count(db *model.Database, relation string) int { return db.Table(db.Relation(relation)).Len() }

// addNext stores the next number in each of the three relations, and so in three files.
func addNext(s *Store) error {
	db := s.Spec.DB
	var edits []model.Edit
	for _, r := range db.Relations {
		edits = append(edits, model.Edit{Item: numbered(db, r.Name, count(db, r.Name))})
		db.Apply(edits[len(edits)-1])
	}
	applied := &result.Apply{Transactions: []result.Transaction{{Level: "U", Accepted: true, Edits: edits}}}
	return s.Commit(context.Background(), journal.FromApply(db, applied))
}

func writeNext(root, folder string) error {
	s, err := open(root, folder)
	if err != nil {
		return err
	}
	return errors.Join(addNext(s), s.Close())
}

func TestCommitReachesEveryFile(t *testing.T) {
	root := plant(t, t.TempDir(), twoSpecs)
	must(t, writeNext(root, "a"))
	got, want := found(t, root), maps.Clone(twoSpecs)
	want["a/spec.yaml"] += "    - Own(1)\n"
	want["shared/more.yaml"] = strings.Replace(want["shared/more.yaml"], "(0)", "(0), Included(1)", 1)
	want["shared/rows.csv"] += "1;U;;\r\n"
	want["a/spec.yaml.journal"] = got["a/spec.yaml.journal"]
	expect(t, got, want)
	entries, err := ReadJournal(t.Context(), filepath.Join(root, "a/spec.yaml"), spec.Options{})
	if err != nil || len(entries) != 1 || len(entries[0].Edits) != 3 {
		t.Errorf("the journal holds %v: %v", entries, err)
	}
}

func TestRandomCommitsReadBack(t *testing.T) {
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		files := maps.Clone(twoSpecs)
		files["a/spec.yaml"] += "    - Row(0)\n    - Included(0)\ncovers: {S: [Row(1)]}\n"
		files["shared/rows.csv"] += "1;U;S;\r\n2;U;S;\r\n2;U;;again\r\n"
		s, err := open(plant(t, root, files), "a")
		must(t, err)
		defer s.Close()
		db := s.Spec.DB
		var edits []model.Edit
		for range rapid.IntRange(1, 8).Draw(t, "edits") {
			item := numbered(db, rapid.SampledFrom([]string{"Row", "Own", "Included"}).Draw(t, "relation"), rapid.IntRange(0, 3).Draw(t, "n"))
			if kind := rapid.IntRange(0, 3).Draw(t, "kind"); kind > 0 {
				item.Level = db.Lattice.Top()
				if kind > 1 {
					item.Kind, item.Follow = model.FactCover, kind == 3
				}
			}
			if edit := (model.Edit{Item: item, Remove: rapid.Bool().Draw(t, "remove")}); db.Apply(edit) {
				edits = append(edits, edit)
			}
		}
		applied := &result.Apply{Transactions: []result.Transaction{{Level: "U", Accepted: true, Edits: edits}}}
		must(t, s.Commit(context.Background(), journal.FromApply(db, applied)))
		again, err := read(root, "a")
		must(t, err)
		var got, want strings.Builder
		must(t, errors.Join(specedit.Dump(&got, again.DB), specedit.Dump(&want, db)))
		if got.String() != want.String() {
			t.Fatalf("it reads back as\n%s\nand not as\n%s", &got, &want)
		}
	})
}

func TestWhatWouldNotReadBackIsNotWritten(t *testing.T) {
	for name, untold := range map[string]func(db *model.Database){
		"an addition":   func(db *model.Database) { db.Add(numbered(db, "Row", 7)) },
		"a removal":     func(db *model.Database) { db.Remove(numbered(db, "Row", 0)) },
		"an acceptance": func(db *model.Database) { db.Policy.Accepted = []model.Acceptance{{ID: "3f9a1c07b2e4"}} },
	} {
		root := plant(t, t.TempDir(), twoSpecs)
		s, err := open(root, "a")
		must(t, err)
		untold(s.Spec.DB)
		if err := addNext(s); !errors.Is(err, errReadBack) {
			t.Errorf("%s: %v", name, err)
		}
		must(t, s.Close())
		expect(t, found(t, root), twoSpecs)
	}
}

func TestEditByHandIsNotOverwritten(t *testing.T) {
	for _, name := range []string{"a/spec.yaml", "shared/more.yaml", "shared/rows.csv"} {
		for _, addition := range []string{"\n", `"broken`} {
			root := plant(t, t.TempDir(), twoSpecs)
			s, err := open(root, "a")
			must(t, err)
			want := maps.Clone(twoSpecs)
			want[name] += addition
			plant(t, root, tree{name: want[name]})
			if err := addNext(s); !errors.Is(err, safefile.ErrChanged) || diag.From(err) != nil {
				t.Errorf("%s: %v", name, err)
			}
			must(t, s.Close())
			expect(t, found(t, root), want)
		}
	}
}

func TestDamagedJournalStopsTheWrite(t *testing.T) {
	want := maps.Clone(twoSpecs)
	want["a/spec.yaml.journal"] = "not a journal\n"
	root := plant(t, t.TempDir(), want)
	if err := writeNext(root, "a"); diag.From(err) == nil {
		t.Error(err)
	}
	expect(t, found(t, root), want)
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("this needs modes and symbolic links")
	}
}

func TestJournalIsForItsOwner(t *testing.T) {
	needUnix(t)
	root := plant(t, t.TempDir(), twoSpecs)
	path := filepath.Join(root, "a/spec.yaml.journal")
	for _, modes := range [][2]fs.FileMode{{0, 0o600}, {0o644, 0o600}, {0o660, 0o660}} {
		if modes[0] != 0 {
			must(t, os.Chmod(path, modes[0]))
		}
		must(t, writeNext(root, "a"))
		if info, _ := os.Stat(path); info.Mode() != modes[1] {
			t.Errorf("from %v the mode became %v", modes[0], info.Mode())
		}
	}
}

func TestJournalLinks(t *testing.T) {
	needUnix(t)
	for target, allowed := range map[string]bool{"logs/empty": true, "../../outside": false, "../../missing": false, "missing": false, ".git/empty": false} {
		top := plant(t, t.TempDir(), tree{"outside": "", "root/a/logs/empty": "", "root/a/.git/empty": ""})
		root := plant(t, filepath.Join(top, "root"), twoSpecs)
		link := filepath.Join(root, "a/spec.yaml.journal")
		must(t, os.Symlink(target, link))
		before := found(t, top)
		err := writeNext(root, "a")
		if allowed {
			if err != nil || !isLink(link) || found(t, root)["a/logs/empty"] == "" {
				t.Errorf("%s: %v", target, err)
			}
			continue
		}
		if diag.From(err) == nil {
			t.Errorf("%s: %v", target, err)
		}
		expect(t, found(t, top), before)
	}
}

// BenchmarkRead compares Read with the plain loading of a small spec.
func BenchmarkRead(b *testing.B) {
	root := plant(b, b.TempDir(), tree{"one/spec.yaml": "levels: [U, S]\nrelations: {P: [who]}\nfacts:\n  U: [P(a), P(b)]\n"})
	plant(b, root, twoSpecs)
	for _, folder := range []string{"one", "a"} {
		for name, load := range map[string]func(context.Context, string, spec.Options) (*spec.Spec, error){"Load": spec.Load, "Read": Read} {
			b.Run(folder+"/"+name, func(b *testing.B) {
				for b.Loop() {
					_, err := load(b.Context(), filepath.Join(root, folder, "spec.yaml"), spec.Options{Root: root})
					must(b, err)
				}
			})
		}
	}
}

func TestEveryDeclarationReadsBack(t *testing.T) {
	root := plant(t, t.TempDir(), tree{"a/spec.yaml": `levels: {U: [], C: [U], S: [C, U]}
compartments: [A, B]
domains: {Few: {from: 0, to: 9}, Grade: [junior, senior]}
relations: {Own: [n Few]}
constraints: {"S:A": {one: key Own(n)}}
priority: [{levels: [C, U]}]
never-cover: [Own]
users: {bob: "C:B"}
accept: [{id: 3f9a1c07b2e4, reason: Known, until: 2027-06-30}]
`})
	must(t, writeNext(root, "a"))
	s, err := read(root, "a")
	must(t, err)
	if n := count(s.DB, "Own"); n != 1 {
		t.Errorf("it holds %d facts", n)
	}
}
