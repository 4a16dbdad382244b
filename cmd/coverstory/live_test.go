package main

import (
	"encoding/json"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

func TestLivePostgres(t *testing.T) {
	server := pgtest.Start(t)
	t.Run("levels", func(t *testing.T) { followLevels(t, server) })
	t.Run("passwords", func(t *testing.T) { keepPasswords(t, server) })
}

// followLevels does what the page says, block by block.
func followLevels(t *testing.T, server *pgtest.Server) {
	page, text := readPage(t, "postgres-levels.md")
	enter(t)
	server.Exec(t, "postgres", "CREATE DATABASE shop")
	var found [][]string
	blocks := regexp.MustCompile("(?ms)^```(sql|yaml|console)\n(.*?)^```$")
	fresh := blocks.ReplaceAllStringFunc(string(text), func(block string) string {
		switch parts := blocks.FindStringSubmatch(block); parts[1] {
		case "sql":
			server.Exec(t, "shop", parts[2])
		case "yaml":
			enter(t, textFile("rules.yaml", parts[2]))
		default:
			command := regexp.MustCompile(`^(.*\\\n)*.*\n`).FindString(parts[2])
			args := shellWords(strings.NewReplacer("\\\n", " ", "$DB", server.URL("shop", pgtest.Superuser)).Replace(command))[2:]
			found = append(found, findingsOf(t, args))
			// The test's server has a socket, and so no host.
			return "```console\n" + command + strings.ReplaceAll(call(args...).all(), "postgres:///", "postgres://localhost/") + "```"
		}
		return block
	})
	three := []string{"constraint leak Public revenue-adds-up", "constraint leak Public:Acme sale_customer_fkey", "probe leak Public customer_email_key"}
	if len(found) != 2 || !slices.Equal(found[0], three) || len(found[1]) != 0 {
		t.Errorf("found %q, want %q and then none", found, three)
	}
	if left, _ := os.ReadDir("."); len(left) != 1 {
		t.Errorf("check left files: %v", left)
	}
	expectPage(t, page, text, fresh)
}

func findingsOf(t *testing.T, args []string) []string {
	got := call(append(args, "--format", "json")...)
	var answer struct {
		Results []struct {
			Violations []struct{ Rule, Kind, Level, Constraint string }
		}
	}
	if err := json.Unmarshal([]byte(got.stdout), &answer); err != nil {
		t.Fatalf("%v\n%s", err, got.all())
	}
	var found []string
	for _, v := range answer.Results[0].Violations {
		found = append(found, v.Rule+" "+v.Kind+" "+v.Level+" "+v.Constraint)
	}
	if want := exitCode(min(len(found), 1)); got.code != want {
		t.Errorf("exit code %d, want %d\n%s", got.code, want, got.all())
	}
	slices.Sort(found)
	return found
}

func keepPasswords(t *testing.T, server *pgtest.Server) {
	enter(t)
	database := server.NewDatabase(t)
	server.Exec(t, database, "CREATE TABLE t (a int PRIMARY KEY); INSERT INTO t VALUES (1)")
	parsed, err := url.Parse(server.URL(database, pgtest.Superuser))
	if err != nil {
		t.Fatal(err)
	}
	// Every address names the test's own socket or an empty folder, and so does the default.
	t.Setenv("PGHOST", t.TempDir())
	at := strings.NewReplacer("$AT", parsed.RawQuery, "$DIR", parsed.Query().Get("host"), "$DB", database, "$EMPTY", t.TempDir())
	for address, want := range map[string]exitCode{
		"postgres://postgres:hunter2@/$DB?$AT":                          exitSecure,
		"postgresql://postgres@/$DB?$AT&password=hunter2":               exitSecure,
		"host=$DIR port=5432 user=postgres password=hunter2 dbname=$DB": exitSecure,
		"postgres://nobody:hunter2@/$DB?$AT":                            exitBadInput,
		"postgres://postgres:hunter2@/missing?$AT":                      exitBadInput,
		"postgres://postgres@/$DB?$AT&password=a&hunter2=b":             exitBadInput,
		"postgres://postgres:a@hunter2@/$DB?$AT":                        exitBadInput,
		"postgres://postgres:1/hunter2@/$DB?$AT":                        exitBadInput,
		"postgres://postgres:hunter2%zz@/$DB?$AT":                       exitBadInput,
		"postgres://postgres:hunter2@/$DB?$AT&connect_timeout=hunter2":  exitBadInput,
		"postgresql+psycopg://postgres:hunter2@/$DB?$AT":                exitBadInput,
		"postgres:hunter2@/$DB?$AT":                                     exitBadInput,
		"host=$DIR password=a hunter2":                                  exitBadInput,
		"host=$DIR dbname= password=hunter2":                            exitBadInput,
		"host=$EMPTY password=hunter2":                                  exitNoVerdict,
	} {
		runs := [][]string{{"import", "-o", "spec.yaml"}, {"check"}}
		if strings.HasPrefix(address, "postgres://postgres:hunter2@") {
			for _, format := range []string{"json", "sarif", "junit", "github", "html"} {
				runs = append(runs, []string{"check", "--format", format})
			}
		}
		for _, args := range runs {
			got := call(append(args, at.Replace(address), "--levels", "U")...)
			spec, _ := os.ReadFile("spec.yaml")
			if got.code != want || strings.Contains(got.all()+string(spec), "hunter2") {
				t.Errorf("%s %s: exit code %d, want %d and no password\n%s%s", args, address, got.code, want, got.all(), spec)
			}
		}
	}
}
