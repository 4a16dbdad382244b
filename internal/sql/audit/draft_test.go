package audit_test

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/coverstory/coverstory/internal/sql/audit"
	"github.com/coverstory/coverstory/internal/sql/audit/draft"
)

var comment = regexp.MustCompile(`(?m)^#.*\n|(\S) +#.*`)

// TestDrafts drafts the file of each schema in testdata/drafts, and audits the empty database by
// it. A schema's head says what that finds, as a case's does. draft.yaml is without comments.
func TestDrafts(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "drafts", "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no schemas: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			archive, err := txtar.ParseFile(path)
			if err != nil {
				t.Fatal(err)
			}
			db := newDatabase(t, strings.Replace(string(archive.Files[0].Data), `\i base.sql`, testdata(t, "base.sql"), 1))
			drafted, err := draft.Write(t.Context(), db.address(), "", time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			if got := comment.ReplaceAllString(drafted.Text, "$1"); got != string(archive.Files[1].Data) {
				t.Errorf("the draft is\n%s", got)
			}
			answer := db.audit(t, drafted.Text, audit.Options{Scratch: true})
			if got, want := found(answer, false), sortedSet(testCase{head: string(archive.Comment)}.says("finds")); !slices.Equal(got, want) || len(answer.Unchecked) > 0 {
				t.Errorf("found %q, want %q; unchecked: %+v", got, want, answer.Unchecked)
			}
			for _, f := range answer.Findings {
				if shown := db.show(t, f.SQL); brokenScript.MatchString(shown) {
					t.Errorf("%s\nshows %q", f.SQL, shown)
				}
			}
			for _, u := range db.audit(t, drafted.Text, audit.Options{Unreviewed: drafted.Widenings}).Unchecked {
				drafted.Widenings = slices.DeleteFunc(drafted.Widenings, func(w draft.Widening) bool { return w.Table == u.Object && strings.Contains(u.Reason, "--init") })
			}
			if len(drafted.Widenings) > 0 {
				t.Errorf("these guesses are not listed as unchecked: %v", drafted.Widenings)
			}
		})
	}
}
