package sqltext

import (
	"strings"
	"testing"
	"time"
)

var operands = []Operand{
	{SQLName: "n", Name: "n", Sort: Numeric, Whole: true, Digits: 3},
	{SQLName: "big", Name: "big", Sort: Numeric, Whole: true, Digits: 18},
	{SQLName: "d", Name: "d", Sort: Numeric, Digits: 5},
	{SQLName: "f", Name: "f", Sort: Numeric, Float: true, Digits: 5},
	{SQLName: "noisy", Name: "noisy", Sort: Numeric, Float: true, Rounded: true},
	{SQLName: "s", Name: "s", Sort: Textual},
	{SQLName: "Key", Name: "key", Sort: Boolean},
	{SQLName: "m", Name: "m", Sort: Textual, Spelling: "public.mood"},
	{SQLName: "day", Name: "day", Sort: Temporal, Spelling: DateOnly.String()},
	{SQLName: "at", Name: "at", Sort: Temporal, Spelling: "timestamp with time zone"},
	{SQLName: "code", Name: "code", Sort: Textual, Padded: true},
	{SQLName: "due", Name: "due", Sort: Temporal, Spelling: dateType},
	{SQLName: "o", Name: "o"},
	{SQLName: "null", Name: "null", Sort: Numeric},
}

var translations = []struct {
	dialect      Dialect
	sql, formula string // no formula where it must be refused
}{
	{SQLite, "[N]>-1 /* c */ AND NOT (n == 2 OR `n` <> 3) -- d", "n > -1 and not (n = 2 or n != 3)"},
	{SQLite, "n NOT BETWEEN 1 AND 2 AND o NOTNULL", "not (n >= 1 and n <= 2) and o != null"},
	{SQLite, "s NOT IN ('it''s', '\"')", `s != "it's" and s != "\""`},
	{SQLite, "n - (n - 1) * -n < 1e3", "n - (n - 1) * (0 - n) < 1000"},
	{SQLite, "(o IS NULL) <> (n IS NULL)", "not ((o = null) <-> (n = null))"},
	{SQLite, "day >= '2020-01-01' AND n IN (true, false)", `day >= "2020-01-01" and (n = 1 or n = 0)`},
	{SQLite, "f <= .5 AND noisy > 0", "f <= 0.5 and noisy > 0"},
	{SQLite, `s LIKE '%@_\' AND length(s) < 9`, `s like "%@_\\\\" and length(s) < 9`},
	{SQLite, "s NOT GLOB 'a?_*'", `not (s like "a_\\_%")`},
	{SQLite, "s LIKE 'a%'", ""},
	{SQLite, "s LIKE '!%' ESCAPE '!'", ""},
	{SQLite, "s GLOB '[ab]'", ""},
	{SQLite, "s LIKE s", ""},
	{SQLite, "length(n) > 1", ""},
	{SQLite, "day + 1 > day", ""},
	{SQLite, "day >= '2020'", ""},
	{SQLite, "day < '2020-01-01 00:00:00'", ""},
	{SQLite, "noisy > 0.3", ""},
	{SQLite, "f < 0.30000000000000004", ""},
	{SQLite, "f + 0.1 < 1", ""},
	{SQLite, "n * 0.1 < 1", ""},
	{SQLite, "big * n > 0", ""},
	{SQLite, "n / 2 > 0", ""},
	{SQLite, "n = '1'", ""},
	{SQLite, "s < 'b'", ""},
	{SQLite, "s = 'e\u0301'", ""},
	{SQLite, "s = 'a' COLLATE NOCASE", ""},
	{SQLite, "s = x'61'", ""},
	{SQLite, "n = NULL", ""},
	{SQLite, "n IN (1, NULL)", ""},
	{SQLite, "n IN ()", ""},
	{SQLite, "n = 1 = 1", ""},
	{SQLite, "n IS NULL + 1", ""},
	{SQLite, "n = 0x10", ""},
	{SQLite, "(n > 0) = (n > 1)", ""},
	{SQLite, "n", ""},
	{SQLite, "1 = 1", ""},
	{SQLite, strings.Repeat("(", 1000) + "n > 0" + strings.Repeat(")", 1000), ""},
	{Postgres, "((d > (0)::numeric) AND (((n)::numeric * d) >= '-1.5'::numeric))", "d > 0 and n * d >= -1.5"},
	{Postgres, "((s)::text = ANY ((ARRAY['a'::character varying, 'b'::character varying])::text[]))", `s = "a" or s = "b"`},
	{Postgres, `((n <> ALL (ARRAY[1, 2])) OR (NOT "Key"))`, "n != 1 and n != 2 or not (`key` = true)"},
	{Postgres, "((m <> 'sad'::public.mood) AND ((m)::text = s))", `m != "sad" and m = s`},
	{Postgres, "(at > '2020-01-01 00:00:00+00'::timestamp with time zone)", `at > "2020-01-01 00:00:00"`},
	{Postgres, "(f > (0.5)::double precision)", "f > 0.5"},
	{Postgres, "(((code)::text !~~ 'a%'::text) OR (char_length(s) = 2))", `not (code like "a%") or length(s) = 2`},
	{Postgres, "(((n + due) - due) <= 30)", "due + n - due <= 30"},
	{Postgres, "((due - '1 day'::interval) < due)", "due - 1 < due"},
	{Postgres, "((at - at) < '2 days'::interval)", "at - at < 2"},
	{Postgres, "(code ~~ 'a'::text)", ""},
	{Postgres, "(s ~~* 'a'::text)", ""},
	{Postgres, "((at + '1 day'::interval) > at)", ""},
	{Postgres, "((due + '1 mon'::interval) > due)", ""},
	{Postgres, "((due + '1 day 01:00:00'::interval) > due)", ""},
	{Postgres, "(at > '2020-01-01'::date)", ""},
	{Postgres, "(at < 'infinity'::timestamp with time zone)", ""},
	{Postgres, "(m > 'sad'::public.mood)", ""},
	{Postgres, "((d)::integer > 0)", ""},
	{Postgres, "((d)::numeric(3,1) > 0)", ""},
	{Postgres, "((f)::numeric > 0.5)", ""},
	{Postgres, "(d <> 'NaN'::numeric)", ""},
	{Postgres, "(s = 'a '::bpchar)", ""},
	{Postgres, "(s OPERATOR(public.=) 'a'::text)", ""},
	{Postgres, "(n = NULL::integer)", ""},
	{Postgres, `("Key" IS TRUE)`, ""},
}

func TestTranslateCheck(t *testing.T) {
	for _, c := range translations {
		got, err := TranslateCheck(c.dialect, c.sql, operands)
		if got != c.formula || (err == nil) != (got != "") {
			t.Errorf("%.80s: got %q, %v; want %q", c.sql, got, err, c.formula)
		}
	}
}

func FuzzTranslateCheck(f *testing.F) {
	for _, c := range translations {
		f.Add(c.dialect == Postgres, c.sql)
	}
	f.Fuzz(func(t *testing.T, postgres bool, sql string) {
		d := SQLite
		if postgres {
			d = Postgres
		}
		tokens, end := Lex(d, sql), 0
		for _, token := range tokens {
			if token.Start < end || token.End <= token.Start || token.End > len(sql) {
				t.Fatalf("%+v is out of place", token)
			}
			end = token.End
		}
		inside, _ := tokens.Bare().Group()
		inside.Split(",")
		if got, err := TranslateCheck(d, sql, operands); (err == nil) != (got != "") {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func FuzzTimeSpelling(f *testing.F) {
	for _, seed := range []string{"2024-02-29", "1900-02-29", "2000-02-29", "2026-04-31", "2026-01-31 23:59:59.123456", "2026-01-31T24:00:00Z", "2026-01-31 08:30:00.Z"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		spelling := TimeSpelling([]byte(text))
		if _, err := time.Parse(time.DateOnly, text); (spelling == DateOnly) != (err == nil) {
			t.Fatalf("%q has spelling %d, but: %v", text, spelling, err)
		}
		if spelling > DateOnly {
			if _, err := time.Parse(time.DateTime, strings.NewReplacer("T", " ", "Z", "").Replace(text)); err != nil {
				t.Fatal(err)
			}
		}
	})
}
