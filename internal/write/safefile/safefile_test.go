package safefile

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A tree is the contents of all files below a folder, by their paths from it.
type tree map[string]string

var (
	before = tree{"a/spec": "old spec", "a/table": "old table", "b/shared": "old shared"}
	after  = tree{"a/spec": "new spec", "a/table": "new table", "b/shared": "new shared", "a/journal": "new journal"}
	names  = []string{"a/spec", "b/shared", "a/journal", "a/table"}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func plant(t testing.TB, files tree) string {
	root := t.TempDir()
	for name, content := range files {
		path := filepath.Join(root, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return root
}

// found leaves out lock files, which do no harm, if told to.
func found(t testing.TB, root string, locks bool) tree {
	files := tree{}
	must(t, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() && entry.Name() != workName || entry.Name() == lockName && !locks {
			return err
		}
		content, _ := os.ReadFile(filepath.Join(root, name))
		files[name] = string(content)
		return nil
	}))
	return files
}

func expect(t testing.TB, got, want tree) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Fatalf("the files are %q, want %q", got, want)
	}
}

// writeAll turns before into after.
func writeAll(d disk, root string) error {
	var files []File
	var paths []string
	for _, name := range names {
		old, existed := before[name]
		path := filepath.Join(root, name)
		files = append(files, File{Path: path, Old: []byte(old), New: []byte(after[name]), Create: !existed, Private: !existed})
		paths = append(paths, path)
	}
	l, err := d.acquire(context.Background(), paths)
	if err != nil {
		return err
	}
	defer l.Close()
	return l.Replace(context.Background(), files, nil)
}

func readAll(root string, names ...string) (tree, error) {
	var seen tree
	err := Read(context.Background(), func(locate Locator) error {
		seen = tree{}
		for _, name := range names {
			if content, err := os.ReadFile(locate(filepath.Join(root, name))); err == nil {
				seen[name] = string(content)
			}
		}
		return nil
	})
	return seen, err
}

// failing returns a disk on which the operations from first to last fail.
func failing(first, last int) (d disk, count *int) {
	count = new(int)
	return disk{before: func(string) error {
		if *count++; first <= *count && *count <= last {
			return syscall.ENOSPC
		}
		return nil
	}}, count
}

const forever = 1 << 30

func operations(t *testing.T) int {
	d, count := failing(0, 0)
	root := plant(t, before)
	must(t, writeAll(d, root))
	expect(t, found(t, root, true), after)
	return *count
}

func TestEachOperationFails(t *testing.T) {
	n, failures := operations(t), 0
	for i := 1; i <= n; i++ {
		root := plant(t, before)
		d, _ := failing(i, i)
		want := after
		if err := writeAll(d, root); err != nil {
			want, failures = before, failures+1
			expect(t, found(t, root, false), before) // with no help from a later command
		}
		seen, err := readAll(root, names...)
		must(t, err)
		expect(t, seen, want)
		expect(t, found(t, root, false), want)
	}
	t.Logf("%d operations, %d of which stop the write", n, failures)
	if failures < n/2 {
		t.Error("too few faults reached the write")
	}
}

// A disk that fails from some point on is a crash at that point.
func TestCrashAtEachOperation(t *testing.T) {
	for i := range operations(t) {
		root := plant(t, before)
		d, _ := failing(i+1, forever)
		want := after
		if writeAll(d, root) != nil {
			want = before
		}
		// A spec that shares one folder is enough to settle both.
		seen, err := readAll(root, "b/shared")
		must(t, err)
		expect(t, seen, tree{"b/shared": want["b/shared"]})
		for _, name := range names {
			if content, _ := os.ReadFile(filepath.Join(root, name)); string(content) != want[name] {
				t.Fatalf("after operation %d, %s holds %q", i, name, content)
			}
		}
		_, err = readAll(root, names...)
		must(t, err)
		expect(t, found(t, root, false), want)
	}
}

// crashed returns a folder in which the write died when it had replaced some files.
func crashed(t *testing.T, replaced int) string {
	root := plant(t, before)
	renames := -2 // the records' own
	d := disk{before: func(operation string) error {
		if operation == "rename" {
			renames++
		}
		if renames > replaced {
			return syscall.EIO
		}
		return nil
	}}
	if err := writeAll(d, root); err == nil || found(t, root, false)["a/spec"] != after["a/spec"] {
		t.Fatalf("no half write: %v", err)
	}
	return root
}

func TestCrashDuringRecovery(t *testing.T) {
	for i, done := 1, false; !done; i++ {
		root := crashed(t, 3)
		d, count := failing(i, forever)
		if l, err := d.acquire(t.Context(), []string{filepath.Join(root, "a/spec")}); err == nil {
			must(t, l.Close())
		}
		done = *count < i
		_, err := readAll(root, names...)
		must(t, err)
		expect(t, found(t, root, false), before)
	}
}

func TestReaderDuringEachOperation(t *testing.T) {
	root := plant(t, before)
	olds, news := 0, 0
	must(t, writeAll(disk{before: func(string) error {
		seen, err := readAll(root, names...)
		must(t, err)
		if news == 0 && maps.Equal(seen, before) {
			olds++
		} else {
			expect(t, seen, after)
			news++
		}
		return nil
	}}, root))
	if olds == 0 || news == 0 {
		t.Errorf("the reader saw the old files %d times and the new %d", olds, news)
	}
}

func TestWriteBetweenTwoReads(t *testing.T) {
	root := plant(t, before)
	var seen []string
	attempts := 0
	must(t, Read(t.Context(), func(locate Locator) error {
		first, _ := os.ReadFile(locate(filepath.Join(root, "a/spec")))
		if attempts++; attempts == 1 {
			must(t, writeAll(disk{}, root))
		}
		second, _ := os.ReadFile(locate(filepath.Join(root, "b/shared")))
		seen = []string{string(first), string(second)}
		return nil
	}))
	if fmt.Sprint(seen) != "[new spec new shared]" {
		t.Errorf("saw %q", seen)
	}
}

func TestReaderChangesNothing(t *testing.T) {
	root := plant(t, before)
	past := time.Now().Add(-time.Hour).Truncate(time.Second)
	must(t, os.Chtimes(filepath.Join(root, "a"), past, past))
	_, err := readAll(root, names...)
	must(t, err)
	if info, _ := os.Stat(filepath.Join(root, "a")); !info.ModTime().Equal(past) {
		t.Error("the reader made or removed a file")
	}
}

func TestReaderWhoMayNotRecover(t *testing.T) {
	root := crashed(t, 2)
	half := found(t, root, false)
	// A folder in the place of the lock file refuses even the superuser.
	must(t, os.RemoveAll(filepath.Join(root, "b", lockName)))
	must(t, os.Mkdir(filepath.Join(root, "b", lockName), 0o755))
	seen, err := readAll(root, names...)
	must(t, err)
	expect(t, seen, before)
	expect(t, found(t, root, false), half)
}

func TestEditByHandDuringTheWrite(t *testing.T) {
	for _, name := range names {
		root := plant(t, before)
		edited := false
		err := writeAll(disk{before: func(operation string) error {
			if operation == "rename" && !edited {
				edited = true
				must(t, os.WriteFile(filepath.Join(root, name), []byte("by hand"), 0o644))
			}
			return nil
		}}, root)
		if !errors.Is(err, ErrChanged) {
			t.Fatalf("%s: %v", name, err)
		}
		want := maps.Clone(before)
		want[name] = "by hand"
		expect(t, found(t, root, true), want)
	}
}

func TestEditByHandAfterACrash(t *testing.T) {
	root := crashed(t, 1)
	must(t, os.WriteFile(filepath.Join(root, "a/spec"), []byte("by hand"), 0o644))
	half := found(t, root, false)
	if _, err := readAll(root, names...); err == nil || !strings.Contains(err.Error(), "since been edited") {
		t.Fatal(err)
	}
	expect(t, found(t, root, false), half)
}

func needUnix(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("this needs modes and symbolic links")
	}
}

func TestModesAndLinksSurvive(t *testing.T) {
	needUnix(t)
	root := plant(t, tree{"a/spec": "old spec", "c/real": "old table", "b/shared": "old shared"})
	must(t, os.Symlink("../c/real", filepath.Join(root, "a/table")))
	modes := map[string]fs.FileMode{"a/spec": 0o640, "c/real": 0o666, "b/shared": 0o700}
	for name, mode := range modes {
		must(t, os.Chmod(filepath.Join(root, name), mode))
	}
	must(t, writeAll(disk{}, root))
	modes["a/journal"] = 0o600
	for name, mode := range modes {
		if info, _ := os.Lstat(filepath.Join(root, name)); info.Mode() != mode {
			t.Errorf("%s has mode %v, want %v", name, info.Mode(), mode)
		}
	}
	if target, _ := os.Readlink(filepath.Join(root, "a/table")); target != "../c/real" || found(t, root, true)["c/real"] != "new table" {
		t.Error("the link did not survive")
	}
}

func TestFailedCheckWritesNothing(t *testing.T) {
	root := plant(t, before)
	path := filepath.Join(root, "a/spec")
	l, err := Acquire(t.Context(), []string{path})
	must(t, err)
	wrong := errors.New("wrong")
	err = l.Replace(t.Context(), []File{{Path: path, Old: []byte("old spec"), New: []byte("new")}}, func(locate Locator) error {
		if content, _ := os.ReadFile(locate(path)); string(content) != "new" {
			t.Errorf("the check saw %q", content)
		}
		return wrong
	})
	must(t, l.Close())
	if !errors.Is(err, wrong) {
		t.Error(err)
	}
	expect(t, found(t, root, true), before)
}

func TestWaitingEndsWithTheContext(t *testing.T) {
	paths := []string{filepath.Join(t.TempDir(), "spec")}
	l, err := Acquire(t.Context(), paths)
	must(t, err)
	defer l.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
	defer cancel()
	if _, err := Acquire(ctx, paths); !errors.Is(err, context.DeadlineExceeded) {
		t.Error(err)
	}
}

func TestRecordsThatWeDidNotWrite(t *testing.T) {
	files := tree{"root/spec": "reviewed", "root/" + workName + "/old.0": "planted", "outside/file": "precious"}
	for name, change := range map[string]func(r *record, top string){
		"a path for a name":   func(r *record, _ string) { r.Files[0].Name = "../outside/file" },
		"an absolute path":    func(r *record, top string) { r.Files[0].Name = filepath.Join(top, "outside/file") },
		"a missing peer":      func(r *record, _ string) { r.Peers = []string{"../nowhere"} },
		"a checkout's time":   func(r *record, _ string) { r.Files[0].New.Modified -= 1e9 },
		"a file never made":   func(r *record, _ string) { r.Files[0].Created, r.Files[0].New = true, fingerprint{} },
		"an unknown version":  func(r *record, _ string) { r.Version++ },
		"the folder's parent": func(r *record, _ string) { r.Files[0].Name = ".." },
	} {
		t.Run(name, func(t *testing.T) {
			top := plant(t, files)
			root := filepath.Join(top, "root")
			now, err := fingerprintOf(filepath.Join(root, "spec"))
			must(t, err)
			r := record{Version: recordVersion, Files: []swap{{Name: "spec", New: now}}}
			change(&r, top)
			content, _ := json.Marshal(r)
			must(t, os.WriteFile(recordPath(root), content, 0o644))
			want := found(t, top, true)
			if _, err := readAll(root, "spec"); err == nil {
				t.Error("it was read")
			}
			if _, err := Acquire(t.Context(), []string{filepath.Join(root, "spec")}); err == nil {
				t.Error("it was locked")
			}
			expect(t, found(t, top, true), want)
		})
	}
}

func TestRecordThatNamesAFolderOutside(t *testing.T) {
	outside := tree{"file": "precious", workName + "/old.0": "someone else's"}
	top := plant(t, tree{"root/spec": "spec", "root/" + workName + "/record": `{"version":1,"peers":["../outside"]}`,
		"outside/file": outside["file"], "outside/" + workName + "/old.0": outside[workName+"/old.0"]})
	past := time.Now().Add(-time.Hour).Truncate(time.Second)
	must(t, os.Chtimes(filepath.Join(top, "outside"), past, past))
	_, err := readAll(top, "root/spec")
	must(t, err)
	outside[workName] = ""
	expect(t, found(t, filepath.Join(top, "outside"), true), outside)
	if info, _ := os.Stat(filepath.Join(top, "outside")); !info.ModTime().Equal(past) {
		t.Error("a file was made outside")
	}
}

func TestLinksInThePlaceOfOurFiles(t *testing.T) {
	needUnix(t)
	for name, target := range map[string]string{lockName: "../outside/new", workName: "../outside"} {
		top := plant(t, tree{"root/spec": "spec", "outside/file": "precious"})
		must(t, os.Symlink(target, filepath.Join(top, "root", name)))
		if _, err := Acquire(t.Context(), []string{filepath.Join(top, "root/spec")}); err == nil {
			t.Errorf("%s was followed", name)
		}
		expect(t, found(t, filepath.Join(top, "outside"), true), tree{"file": "precious"})
	}
}

func TestWriteOneFile(t *testing.T) {
	for i, done := 1, false; !done; i++ {
		root := plant(t, tree{"out": "old"})
		d, count := failing(i, i)
		want := "new"
		if d.write(t.Context(), filepath.Join(root, "out"), writing([]byte("new"))) != nil {
			want = "old"
		}
		expect(t, found(t, root, true), tree{"out": want})
		done = *count < i
	}
	root := t.TempDir()
	if Write(t.Context(), filepath.Join(root, "out"), func(io.Writer) error { return syscall.ENOSPC }) == nil {
		t.Error("the failure was lost")
	}
	expect(t, found(t, root, true), tree{})
}

func FuzzRecord(f *testing.F) {
	f.Add(`{"version":1,"id":"x","peers":["../b"],"files":[{"name":"spec","created":true,"new":{"sha256":"","modified":1}}]}`)
	f.Add(`{"version":1,"files":[{"name":"../b/shared"}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		root := plant(t, tree{"a/spec": "spec", "b/shared": "shared", "a/" + workName + "/record": text, "a/" + workName + "/old.0": "planted"})
		_, _ = readAll(root, "a/spec")
		if files := found(t, root, true); files["a/spec"] != "spec" || files["b/shared"] != "shared" {
			t.Errorf("the files are now %q", files)
		}
	})
}
