package sqldb_test

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

const checkedRows = `(1, 0, 2, 0.1, 'a', '2020-01-01', '2020-01-02 00:00:00'), (2, -3, NULL, 2.5, 'A', '2021-06-30', '2020-01-01 12:00:00'),
	(3, NULL, 1, NULL, NULL, NULL, NULL), (4, 2, 2, -1, '', '2019-12-31', '2020-01-01 00:00:01'), (5, 1, -1, 0, '1', '2020-01-02', '2020-01-01 00:00:00'),
	(6, 1, 0, 1, 'e` + "\u0301" + `_\', '2020-01-01', '2019-12-31 23:59:59')`

// SQLite computes with dates through functions, which do not carry over.
var postgresConditions = []string{
	"day + a > '2020-01-01'", "b + day <= day - a", "day - '2020-01-01' < a", "day < at", "at - day <= '1 day'", "at - '2020-01-01' > '0'",
	"day + interval '1 day' = at", "at - interval '2 days' >= day - 1", "at + interval '-1 day' < '2020-01-01'",
	`s LIKE '%\_\\'`, "char_length(s) < 4",
}

// anyCondition draws SQL over the columns of checkedRows that both systems take.
func anyCondition(r *rapid.T, depth int) string {
	pick := func(from ...string) string { return rapid.SampledFrom(from).Draw(r, "") }
	var number func(depth int) string
	number = func(depth int) string {
		if depth == 0 || rapid.Bool().Draw(r, "") {
			return pick("a", "b", "a", "b", "x", "length(s)", "0", "1", "2", "-1", "0.1", "2.5")
		}
		return fmt.Sprintf(pick("%s + %s", "%s - %s", "%s * %s", "(%s - %s)", "- (%s + %s)"), number(depth-1), number(depth-1))
	}
	op := pick("=", "<>", "<", "<=", ">", ">=")
	switch rapid.IntRange(0, 5+4*min(depth, 1)).Draw(r, "") {
	case 0:
		return number(2) + " " + op + " " + number(1)
	case 1:
		return number(1) + pick(" ", " NOT ") + "BETWEEN " + number(0) + " AND " + number(1)
	case 2:
		return number(0) + pick(" ", " NOT ") + "IN (" + number(0) + ", " + pick("1", "b", "NULL") + ")"
	case 3:
		return pick("a", "b", "x", "s", "day") + pick(" IS NULL", " IS NOT NULL")
	case 4:
		return "s " + pick(op+" 'a'", "IN ('', '1')", "NOT IN ('A', 'a')", "LIKE '_'", "NOT LIKE 'a%'", "LIKE '____'", "NOT LIKE '%1'")
	case 5:
		return "day " + op + " '2020-01-01'"
	case 6:
		return "NOT " + anyCondition(r, depth-1)
	default:
		return fmt.Sprintf(pick("%s AND %s", "%s OR %s", "(%s OR %s)", "NOT (%s AND %s)", "(%s) = (%s)"), anyCondition(r, depth-1), anyCondition(r, depth-1))
	}
}

// agree requires that each imported check c0, c1... fails just the rows that the
// database says its condition does.
func agree(t *testing.T, database string, conditions []string, failed func(condition string) (ids string)) {
	db, _, err := sqldb.Load(t.Context(), database, public)
	must(t, err)
	e := engine.New(db, engine.Options{})
	defer e.Close()
	check, err := e.Check(t.Context(), engine.CheckOptions{})
	must(t, err)
	got := map[string][]string{}
	for _, v := range check.Violations {
		fact := v.Facts[0].Fact
		got[v.Constraint] = append(got[v.Constraint], fact[len("t("):strings.Index(fact, ",")])
	}
	for _, rule := range db.Rules() {
		var i int
		_, err := fmt.Sscanf(rule.Name, "c%d", &i)
		must(t, err)
		if want := strings.Fields(failed(conditions[i])); !slices.Equal(slices.Sorted(slices.Values(got[rule.Name])), want) {
			t.Errorf("%s, as %s, fails rows %v, want %v", conditions[i], rule.Constraint.Text, got[rule.Name], want)
		}
	}
	for i, condition := range conditions {
		isIt := func(rule model.Item) bool { return rule.Name == fmt.Sprint("c", i) }
		if slices.Contains(postgresConditions, condition) && !slices.ContainsFunc(db.Rules(), isIt) {
			t.Errorf("%s was not translated", condition)
		}
	}
	if len(db.Rules()) < len(conditions)/5 {
		t.Errorf("only %d of %d checks were translated", len(db.Rules()), len(conditions))
	}
}

func TestATranslatedCheckFailsTheRowsThatTheDatabaseDoes(t *testing.T) {
	const columns = "CREATE TABLE t (id int, a int, b int, x numeric, s varchar(5), day date, at timestamp"
	var conditions, checks []string
	rapid.Check(t, func(r *rapid.T) {
		// A violation stands for all rows that agree in what the check reads, so it reads the id.
		condition := "id < 0 OR " + anyCondition(r, 2)
		checks = append(checks, fmt.Sprintf("CONSTRAINT c%d CHECK (%s)", len(checks), condition))
		conditions = append(conditions, condition)
	})
	t.Run("sqlite", func(t *testing.T) {
		file := sqliteFile(t, "PRAGMA ignore_check_constraints = 1;"+columns+", "+strings.Join(checks, ", ")+"); INSERT INTO t VALUES "+checkedRows)
		db, err := sql.Open("sqlite", file)
		must(t, err)
		defer db.Close()
		agree(t, file, conditions, func(condition string) (ids string) {
			must(t, db.QueryRow("SELECT coalesce(group_concat(id, ' '), '') FROM t WHERE NOT ("+condition+")").Scan(&ids))
			return ids
		})
	})
	t.Run("postgres", func(t *testing.T) {
		for _, condition := range postgresConditions {
			checks = append(checks, fmt.Sprintf("CONSTRAINT c%d CHECK (id < 0 OR %s)", len(checks), condition))
			conditions = append(conditions, condition)
		}
		server := pgtest.Shared(t)
		name := server.NewDatabase(t)
		server.Exec(t, name, columns+"); INSERT INTO t VALUES "+checkedRows+"; ALTER TABLE t ADD "+strings.Join(checks, " NOT VALID, ADD ")+" NOT VALID")
		conn := server.Connect(t, name, pgtest.Superuser)
		agree(t, server.URL(name, pgtest.Superuser), conditions, func(condition string) (ids string) {
			must(t, conn.QueryRow(t.Context(), "SELECT coalesce(string_agg(id::text, ' '), '') FROM t WHERE NOT ("+condition+")").Scan(&ids))
			return ids
		})
	})
}
