package store

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/read/spec"
)

var kills = flag.Int("kills", 15, "how many writers TestKilledWriters kills")

// writerVariable makes the test program a writer: of "folder count", below the working folder.
const writerVariable = "COVERSTORY_TEST_WRITER"

func TestMain(m *testing.M) {
	folder, times, ok := strings.Cut(os.Getenv(writerVariable), " ")
	if !ok {
		os.Exit(m.Run())
	}
	n, _ := strconv.Atoi(times)
	for range n {
		if err := writeNext(".", folder); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		fmt.Println("written")
	}
}

func writer(t *testing.T, root, folder string, times int) *exec.Cmd {
	program, err := os.Executable()
	must(t, err)
	cmd := exec.CommandContext(t.Context(), program)
	cmd.Dir, cmd.Stderr = root, os.Stderr
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%s %d", writerVariable, folder, times))
	return cmd
}

// writes returns how many writes a spec and its shared files show, and fails on half of one.
func writes(root, folder string) (own, shared int, err error) {
	s, err := read(root, folder)
	if err != nil {
		return 0, 0, err
	}
	own, shared = count(s.DB, "Own")-1, count(s.DB, "Row")-1
	if included := count(s.DB, "Included") - 1; included != shared || own > shared {
		err = fmt.Errorf("half a write: %d own facts, %d included and %d rows", own, included, shared)
	}
	return own, shared, err
}

func journalLength(t *testing.T, root, folder string) int {
	entries, err := ReadJournal(t.Context(), filepath.Join(root, folder, "spec.yaml"), spec.Options{})
	must(t, err)
	return len(entries)
}

func TestTwentyWriters(t *testing.T) {
	const writers, each = 20, 2
	root := plant(t, t.TempDir(), twoSpecs)
	ctx, stop := context.WithCancel(t.Context())
	var writing, reading sync.WaitGroup
	for i := range writers {
		cmd := writer(t, root, []string{"a", "b"}[i%2], each)
		writing.Go(func() {
			if err := cmd.Run(); err != nil {
				t.Error(err)
			}
		})
	}
	for _, folder := range []string{"a", "b"} {
		reading.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
				if _, _, err := writes(root, folder); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writing.Wait()
	stop()
	reading.Wait()
	for _, folder := range []string{"a", "b"} {
		own, shared, err := writes(root, folder)
		if logged := journalLength(t, root, folder); err != nil || own != writers*each/2 || logged != own || shared != writers*each {
			t.Errorf("%s has %d writes, %d logged and %d shared: %v", folder, own, logged, shared, err)
		}
	}
	if files := found(t, root); len(files) != len(twoSpecs)+2 {
		t.Errorf("something was left behind: %q", files)
	}
}

// killWriter returns how many writes the writer had reported.
func killWriter(t *testing.T, root string) int {
	cmd := writer(t, root, "a", 1<<30)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	lines := bufio.NewScanner(out)
	lines.Scan()
	start := time.Now()
	if !lines.Scan() {
		t.Fatal("the writer failed")
	}
	time.Sleep(rand.N(time.Since(start) + 1)) // a moment within the next write
	must(t, cmd.Process.Kill())
	reported := 2
	for lines.Scan() {
		reported++
	}
	_ = cmd.Wait() // it was killed
	return reported
}

// writesSeenWithoutTheLock reads as one who may not recover. A folder in the place
// of the lock file refuses even the superuser.
func writesSeenWithoutTheLock(t *testing.T, root string) int {
	lock := filepath.Join(root, "shared", ".coverstory-lock")
	must(t, os.RemoveAll(lock))
	must(t, os.Mkdir(lock, 0o755))
	own, shared, err := writes(root, "a")
	must(t, err)
	if logged := journalLength(t, root, "a"); own != shared || own != logged {
		t.Fatalf("half a write: %d own facts, %d shared and %d logged", own, shared, logged)
	}
	must(t, os.Remove(lock))
	return own
}

func TestKilledWriters(t *testing.T) {
	recovered, undone := 0, 0
	for range *kills {
		root := plant(t, t.TempDir(), twoSpecs)
		reported := killWriter(t, root)
		left := found(t, root)
		unrecovered := writesSeenWithoutTheLock(t, root)
		// The other spec's reader comes first, and must leave the first one whole too.
		_, seen, err := writes(root, "b")
		must(t, err)
		own, shared, err := writes(root, "a")
		must(t, err)
		if logged := journalLength(t, root, "a"); own != shared || own != seen || own != unrecovered || own != logged || own < reported || own > reported+1 {
			t.Fatalf("after %d writes there are %d, with %d logged, %d shared and %d seen", reported, own, logged, shared, seen)
		}
		now := found(t, root)
		for name := range now {
			if strings.Contains(name, ".coverstory-write") {
				t.Fatalf("%s was left behind", name)
			}
		}
		if len(now) < len(left) {
			recovered++
		}
		if now["a/spec.yaml"] != left["a/spec.yaml"] {
			undone++
		}
		must(t, writeNext(root, "b"))
	}
	t.Logf("%d kills: %d left work to clear, %d a replaced file to put back", *kills, recovered, undone)
}
