package main

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

func TestAudit(t *testing.T) {
	server := pgtest.Start(t)
	t.Setenv("PGHOST", t.TempDir()) // so that no address can fall back on another server
	t.Run("manual", func(t *testing.T) { followAuditPage(t, server) })
	database := server.NewDatabase(t)
	server.Exec(t, database, leakyShop)
	address := server.URL(database, pgtest.Superuser)
	t.Run("formats", func(t *testing.T) { auditInFormats(t, address) })
	t.Run("accept", func(t *testing.T) { acceptAudit(t, address) })
	t.Run("usage", func(t *testing.T) { misuseAudit(t, address) })
	t.Run("action", func(t *testing.T) { auditByAction(t, address) })
}

const leakyShop = `
CREATE ROLE clerk;
CREATE TABLE shop (id int PRIMARY KEY, keeper text NOT NULL);
INSERT INTO shop VALUES (1, 'Ada'), (2, E'Ada\e[2J\n::error::the second');
CREATE FUNCTION keepers() RETURNS bigint SECURITY DEFINER LANGUAGE sql AS 'SELECT count(*) FROM shop';
GRANT SELECT ON shop TO clerk`

const shopAudit = "# Who sees what.\r\ncoverstory-audit: 1\r\nreaders:\r\n  clerk: {role: clerk, each: shop, set: {app.shop: \"{id}\"}}  # all of them\r\n"

// followAuditPage does what the page says, block by block.
func followAuditPage(t *testing.T, server *pgtest.Server) {
	page, text := readPage(t, "postgres-audit.md")
	enter(t)
	server.Exec(t, "postgres", "CREATE DATABASE shop")
	// The test's server has a socket, and so no host.
	address := server.URL("shop", pgtest.Superuser)
	shown := strings.NewReplacer(address, "$DB", "postgres:///", "postgres://localhost/")
	var reports []string
	blocks := regexp.MustCompile("(?ms)^```(sql|console)\n(.*?)^```$")
	fresh := blocks.ReplaceAllStringFunc(string(text), func(block string) string {
		parts := blocks.FindStringSubmatch(block)
		if parts[1] == "console" {
			reports = append(reports, shown.Replace(replay(t, strings.ReplaceAll(block, "$DB", address))))
			return reports[len(reports)-1]
		}
		for line := range strings.Lines(parts[2]) {
			if reports != nil && !strings.Contains(reports[len(reports)-1], line) {
				t.Errorf("the report does not suggest %s", line)
			}
		}
		server.Exec(t, "shop", parts[2])
		return block
	})
	if len(reports) != 3 || !strings.Contains(reports[1], "FAIL") || !strings.Contains(reports[2], "shop: pass") {
		t.Errorf("the page should fail and then pass:\n%s", reports)
	}
	expectPage(t, page, text, fresh)
}

func auditInFormats(t *testing.T, address string) {
	enter(t, textFile("audit.yaml", shopAudit))
	address = strings.Replace(address, "postgres@", "postgres:hunter2@", 1)
	for format, want := range map[string]string{
		"text": "high: read on public.shop by clerk", "json": `"object": "public.shop"`, "sarif": `"ruleId": "coverstory/audit/read"`,
		"junit": `<failure message="read on public.shop by clerk">`, "github": "::error file=audit.yaml,line=4,title=read on public.shop by clerk::",
		"html": `"title":"read on public.shop by clerk"`,
	} {
		for _, redact := range []string{"--redact", "--redact=false", "--verbose"} {
			got := call("audit", address, "--format", format, redact)
			values := redact == "--redact=false" || redact == "--verbose" && (format == "text" || format == "json" || format == "html")
			if got.code != exitFinding || !strings.Contains(got.stdout, want) || !strings.Contains(got.stdout, "public.keepers") || strings.Contains(got.all(), "Ada") != values {
				t.Errorf("%s %s: exit code %d\n%s", format, redact, got.code, got.all())
			}
			if strings.Contains(got.all(), "hunter2") || strings.Contains(got.stdout, "\x1b") || strings.Contains(got.stdout, "\n::error::") {
				t.Errorf("%s %s: a password or a value has got loose\n%q", format, redact, got.all())
			}
			if format == "junit" && xml.Unmarshal([]byte(got.stdout), new(struct{})) != nil || (format == "json" || format == "sarif") && !json.Valid([]byte(got.stdout)) {
				t.Errorf("%s %s: malformed\n%s", format, redact, got.stdout)
			}
		}
	}
}

func acceptAudit(t *testing.T, address string) {
	enter(t, textFile("audit.yaml", shopAudit))
	var answer struct{ Findings []struct{ ID string } }
	if err := json.Unmarshal([]byte(call("audit", address, "--format", "json").stdout), &answer); err != nil {
		t.Fatal(err)
	}
	// Audit files hold ids, so this one must never change.
	const id = "376df937c63e"
	if answer.Findings[0].ID != id {
		t.Fatalf("the id is %s", answer.Findings[0].ID)
	}
	for _, step := range []struct {
		args []string
		code exitCode
		says string
	}{
		{[]string{"--accept", "0123456789ab"}, exitBadInput, "nothing has the id 0123456789ab"},
		{[]string{"--accept", id, "--reason", "Keepers: all #public", "--until", "2099-01-01"}, exitSecure, "Accepted 1 entry"},
		{nil, exitNoVerdict, "UNKNOWN (1 low, 1 unchecked, 1 accepted)"},
		{[]string{"--accept"}, exitSecure, "unchecked public.keepers"},
		{nil, exitSecure, "pass (1 low, 2 accepted)"},
		{[]string{"--accept"}, exitSecure, "nothing to accept"},
		{[]string{"--verbose"}, exitSecure, "Keepers: all #public"},
		{[]string{"--strict"}, exitFinding, "low: any-sql on functions (search_path)"},
		{[]string{"--scratch"}, exitSecure, "this acceptance matches nothing"},
	} {
		if got := call(slices.Concat([]string{"audit", address}, step.args)...); got.code != step.code || !strings.Contains(got.all(), step.says) {
			t.Errorf("%q: exit code %d\n%s", step.args, got.code, got.all())
		}
	}
	written, err := os.ReadFile("audit.yaml")
	if err != nil || !strings.HasPrefix(string(written), shopAudit) || strings.Count(string(written), "\n") != strings.Count(string(written), "\r\n") {
		t.Errorf("%v: the file is now %q", err, written)
	}
	enter(t, textFile("audit.yaml", strings.Replace(string(written), "2099", "2001", 1)))
	if got := call("audit", address); got.code != exitFinding || !strings.Contains(got.stdout, "has run out") {
		t.Errorf("after its last day: exit code %d\n%s", got.code, got.all())
	}
}

func misuseAudit(t *testing.T, address string) {
	enter(t, textFile("kept.yaml", shopAudit), textFile("typo.yaml", shopAudit+"tables: {shops: {read: anyone}}"))
	for says, args := range map[string][]string{
		"takes the address":                   {"kept.yaml"},
		"add --init to draft one":             {address},
		"exists already":                      {address, "--init", "--config", "kept.yaml"},
		"typo.yaml:5:10":                      {address, "--config", "typo.yaml"},
		"is not a Supabase database":          {address, "--preset", "supabase"},
		"--preset takes supabase":             {address, "--preset", "firebase"},
		"are for --accept":                    {address, "kept.yaml"},
		"at least 2":                          {address, "--readers", "1"},
		"--init and --accept cannot go":       {address, "--init", "--accept"},
		"--config takes a file":               {address, "--config", address},
		"--statement-timeout must be above 0": {address, "--statement-timeout", "0s"},
	} {
		if got := call(append([]string{"audit"}, args...)...); got.code != exitBadInput || !strings.Contains(got.stderr, says) {
			t.Errorf("%q: exit code %d\n%s", args, got.code, got.all())
		}
	}
	if kept, err := os.ReadFile("kept.yaml"); string(kept) != shopAudit {
		t.Errorf("%v: the file is now %q", err, kept)
	}
}

func auditByAction(t *testing.T, address string) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "-my audit.yaml"), []byte(shopAudit), 0o600); err != nil {
		t.Fatal(err)
	}
	wantRuns(t, dir,
		actionRun{map[string]string{"database": address, "audit-file": "-my audit.yaml", "scratch": "true", "sarif-file": "out/a.sarif"}, 1, "::error file=-my audit.yaml,line=4"},
		actionRun{map[string]string{"database": address}, 2, "no audit file"},
		actionRun{map[string]string{"audit-file": "-my audit.yaml"}, 2, "need a database"},
	)
	if sarif, err := os.ReadFile(filepath.Join(dir, "out", "a.sarif")); !strings.Contains(string(sarif), "coverstory/audit/read") {
		t.Errorf("the SARIF file holds %q: %v", sarif, err)
	}
}
