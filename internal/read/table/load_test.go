package table

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

const salary = "Salary: employee, amount int"

func loadText(t *testing.T, relation, content string, entries ...string) (*model.Database, error) {
	t.Helper()
	db := model.NewDatabase(newSchema(t, strings.Split(relation, "; ")...))
	return db, Load(t.Context(), db, saved(t, t.TempDir(), db.Schema, content, entries...), nil)
}

func wantItems(t *testing.T, db *model.Database, want ...string) {
	t.Helper()
	if got := sortedItems(db); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func encoded(t *testing.T, name, text string) string {
	t.Helper()
	content, err := encodingOf(name).NewEncoder().String(text)
	must(t, err)
	return content
}

func TestFilesAsSaved(t *testing.T) {
	const clean = "employee,amount,level,cover\nZoé,1500,U,S\nZoé,2000,S:NATO,\n"
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, c := range map[string]struct{ content, options string }{
		"clean":               {content: clean},
		"no last line break":  {content: strings.TrimSpace(clean)},
		"CRLF":                {content: swap("\n", "\r\n")},
		"CR":                  {content: swap("\n", "\r")},
		"CR CR LF":            {content: swap("\n", "\r\r\n")},
		"end-of-file mark":    {content: clean + "\x1a"},
		"BOM":                 {content: "\ufeff" + clean},
		"two BOMs":            {content: "\ufeff\ufeff" + clean},
		"BOM in joined files": {content: swap("\nZoé,2000", "\n\ufeff\n\ufeffZoé,2000")},
		"UTF-16LE":            {content: encoded(t, "utf-16le", "\ufeff"+clean)},
		"UTF-16BE":            {content: encoded(t, "utf-16be", "\ufeff"+clean)},
		"UTF-16LE, no BOM":    {content: encoded(t, "utf-16le", clean)},
		"UTF-16BE, no BOM":    {content: encoded(t, "utf-16be", clean)},
		"UTF-32":              {content: encoded(t, "utf-32le", "\ufeff"+clean)},
		"Windows-1252":        {content: encoded(t, westernName, clean)},
		"Mac Roman":           {encoded(t, "macintosh", clean), "encoding=macintosh"},
		"decomposed":          {content: swap("é", "e\u0301")},
		"semicolons":          {content: swap(",", ";")},
		"tabs":                {content: swap(",", "\t")},
		"pipes":               {content: swap(",", "|")},
		"carets":              {swap(",", "^"), "separator=^"},
		"sep line":            {content: "sep=~\n" + swap(",", "~")},
		"quoted sep line":     {content: "\"SEP=;\"\r\n" + swap(",", ";")},
		"title":               {content: "Payroll, March\n5\" of rain\n\n" + clean},
		"padded title":        {content: "Payroll,,,\n,,,\n" + clean},
		"title like a row":    {"a,1,U,\n" + clean, "header-line=2"},
		"blank rows":          {content: "\n" + swap("\n", "\n\n , ,,\n\"\",\"\",\"\",\"\"\n")},
		"spaces":              {content: swap(",", " ,\t", "Zoé", "\u00a0Zoé ")},
		"all quoted":          {content: `"` + strings.TrimSuffix(swap(",", `" , "`, "\n", "\"\n\""), `"`)},
		"any case":            {content: swap("employee", "EMPLOYEE", "level", "Level", "U", "u", "S:NATO", "s: nato")},
		"other columns":       {content: "note,cover,level,amount,note,employee,\n\"a\nb\",S,U,1500,,Zoé,\n,,S:NATO,2000,x,Zoé,\n"},
		"header ends in ,":    {content: swap("cover\n", "cover,\n")},
		"rows end in ;":       {content: swap("S\n", "S;\r\n", ",\n", ";;\r\n", ",", ";")},
		"renamed":             {swap("employee", "Full name"), "employee=full_name"},
		"repeated rows":       {content: clean + "Zoé,1500,U,\nZoé,1500.0,U,S\n"},
		"null for no cover":   {swap("NATO,", `NATO,\N`), `null=NA null=\N`},
		"thousands, decimals": {swap(",", ";", "1500", "1.500,00", "2000", "2.000"), "decimal=comma"},
	} {
		t.Run(name, func(t *testing.T) {
			db, err := loadText(t, salary, c.content, "Salary labelled "+c.options)
			must(t, err)
			wantItems(t, db, "Salary(Zoé, 1500)@U", "Salary(Zoé, 1500)!S", "Salary(Zoé, 2000)@S:NATO")
		})
	}
}

// TestCells reads one cell. A want that begins with "!" is part of an error.
func TestCells(t *testing.T) {
	for _, c := range [][4]string{
		{"string", "", `" a "`, `" a "`},
		{"string", "", `"a""b"`, `"a\"b"`},
		{"string", "", "\"a\r\nb\"", `"a\nb"`},
		{"string", "verbatim=true", "\"e\u0301\r\n\"", model.Quote("e\u0301\r\n")},
		{"string", "", "", `""`},
		{"string", "", "010", "010"},
		{"string", "", `20" by 3""`, `"20\" by 3\"\""`},
		{"string", "", "\u00a0\"a\"", "!may or may not"},
		{"string", "", `"a\"b"`, "!quote-escape: backslash"},
		{"string", "", `"a\"|b"`, "!quote-escape: backslash"},
		{"string", "", `5\"`, "!quote-escape: backslash"},
		{"string", "", `"C:\"`, `"C:\\"`},
		{"string", "quote-escape=backslash", `"a\"|\\"`, `"a\"|\\"`},
		{"string", "quote-escape=backslash", `"a\\b\c"`, `"a\\b\\c"`},
		{"string", "quote-escape=backslash", `5\"`, `"5\""`},
		{"string", "", "4.00012E+15", "!lost digits"},
		{"string", "", ` "4,00012E+15"`, "!lost digits"},
		{"string", "verbatim=true", "4E+15", `"4E+15"`},
		{"int", "", "4.00012E+15", "!scientific: exact"},
		{"int", "", "4.000123456789012e+17", "!lost digits"},
		{"int", "", "4.000123456789012E+15", "4000123456789012"},
		{"int", "scientific=exact", "4E+15", "4000000000000000"},
		{"string", "", "\"\ufeffa\"", `"\ufeffa"`},
		{"string", "", "NA", "NA"},
		{"string", "", "'=1", `"'=1"`},
		{"string", "escape=apostrophe", "'=1", `"=1"`},
		{"string", "escape=apostrophe", "''=1", `"'=1"`},
		{"string", "escape=apostrophe", "'tis", `"'tis"`},
		{"string", "null=NA", "NA", "!a value is required"},
		{"string optional", "", "", "null"},
		{"string optional", "", `""`, `""`},
		{"string optional", "", "null", `"null"`},
		{"string optional", "null=NA", " NA", "null"},
		{"string optional", "null=NA", `"NA"`, "NA"},
		{"Grade", "", "senior", "senior"},
		{"Grade", "", "Senior", `!did you mean "senior"`},
		{"Floor", "", "10", "!from 1 to 9"},
		{"int optional", "", `""`, "null"},
		{"int optional", "null=-999", "-999", "null"},
		{"int optional", "", "NA", "!`null`"},
		{"int", "", "", "!skip-null"},
		{"int", "", "+010", "10"},
		{"int", "", "\u22125", "-5"},
		{"int", "", "30-", "-30"},
		{"int", "", "１５００", "1500"},
		{"int", "", "-5-", "!not a number"},
		{"int", "", "1e(2)", "!not a number"},
		{"int", "", "(5)", "-5"},
		{"int", "", "1.5E+3", "1500"},
		{"int", "", "1.5", "!not a whole number"},
		{"int", "", "1.000", "!decimal: point"},
		{"int", "", "1,500", "!decimal: point"},
		{"int", "decimal=point", "1,500", "1500"},
		{"int", "", "1,234,567", "1234567"},
		{"int", "", "12,34,567", "1234567"},
		{"int", "", "1\u202f234", "1234"},
		{"int", "", "1'234", "1234"},
		{"int", "", "12 34", "!not a number"},
		{"int", "", "-", "!not a number"},
		{"int", "", "123456789012345678901234", "123456789012345678901234"},
		{"decimal", "", "1.500", "1.5"},
		{"decimal", "", "-.50", "-0.5"},
		{"decimal", "", "1,5", "1.5"},
		{"decimal", "", "0,125", "0.125"},
		{"decimal", "", "1,500E+3", "1500"},
		{"decimal", "", "1.234,5", "1234.5"},
		{"decimal", "", "1,234.5", "1234.5"},
		{"decimal", "decimal=comma", "1,500", "1.5"},
		{"decimal", "decimal=comma", "1.5", "!the option `decimal`"},
		{"decimal", "", "1.2.3", "!not a number"},
		{"decimal", "", "50%", "!not a number"},
		{"decimal", "", "NaN", "!not a number"},
		{"bool", "", "TRUE", "true"},
		{"bool", "", "No", "false"},
		{"bool", "", "f", "false"},
		{"bool", "", "2", "!neither true nor false"},
		{"date", "", "2026/1/5", "2026-01-05"},
		{"date", "", "20260105", "2026-01-05"},
		{"date", "", "31.01.2026", "2026-01-31"},
		{"date", "", "1/31/2026", "2026-01-31"},
		{"date", "", "05/05/2026", "2026-05-05"},
		{"date", "", "05/01/2026", "!date-order"},
		{"date", "date-order=dmy", "05/01/2026", "2026-01-05"},
		{"date", "date-order=mdy", "05/01/2026", "2026-05-01"},
		{"date", "date-order=mdy", "31/01/2026", "!no such day"},
		{"date", "", "5-Jan-2026", "2026-01-05"},
		{"date", "", "Monday, January 5th, 2026", "2026-01-05"},
		{"date", "", "2026-01-05 00:00:00", "2026-01-05"},
		{"date", "", "2026-01-05 08:00", "!time of day"},
		{"date", "", "31/01/26", "!no century"},
		{"date", "", "46027", "!count of days"},
		{"date", "", "2026-02-30", "!no such day"},
		{"timestamp", "", "2026-01-05 08:30:00", `"2026-01-05T08:30:00Z"`},
		{"timestamp", "", "2026-01-05", `"2026-01-05T00:00:00Z"`},
		{"timestamp", "", "2026-01-05T08:30:00.25+01", `"2026-01-05T07:30:00.25Z"`},
		{"timestamp", "", "1/31/2026 12:05 AM", `"2026-01-31T00:05:00Z"`},
		{"timestamp", "", "31.01.2026 8:05:09 p.m. UTC", `"2026-01-31T20:05:09Z"`},
		{"timestamp", "", "Mon, 05 Jan 2026 08:30:00 -0500", `"2026-01-05T13:30:00Z"`},
		{"timestamp", "", "2026-01-05 08:30 CST", "!not a date with a time"},
		{"timestamp", "", "2026-01-05 08:30:00.1234567", "!microsecond"},
	} {
		db, err := loadText(t, "R: k, v "+c[0], "k|v\nx|"+c[2]+"\n", "R "+c[1])
		if part, fails := strings.CutPrefix(c[3], "!"); fails {
			if list := diag.From(err); len(list) != 1 || !strings.Contains(err.Error(), part) || list[0].Pos.Line != 2 || list[0].Remedy == "" {
				t.Errorf("%q: got error %v", c, err)
			}
		} else if got := sortedItems(db); !slices.Equal(got, []string{"R(x, " + c[3] + ")@U"}) {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestMistakes(t *testing.T) {
	const header = "employee,amount,level,cover\n"
	for name, c := range map[string]struct {
		content string
		want    []string
	}{
		"all at once": {header + "a,1,U\n\"b\nb\",x,Secret,\nc,1,,S:NAT\nd,1,U,,\n=\"d\",1,U,\n\"e\"e,1,U,\nEmployee,Amount,Level,Cover\n\"f,1,U,\n", []string{
			"t.csv:2: this row has 3 cells, but the header has 4",
			`t.csv:4:4: cannot read "x" in column "amount"`,
			`t.csv:4:6: unknown level "Secret"`,
			`t.csv:5:5: column "level" is empty`,
			`t.csv:5:6: unknown compartment "NAT" in column "cover"; did you mean "NATO"`,
			"t.csv:6: this row has 5 cells",
			"t.csv:7:2: this quote may or may not",
			"t.csv:8:4: a quoted cell goes on",
			"t.csv:9: this row repeats the header",
			"t.csv:10:1: this quote is never closed",
		}},
		"header again":      {header + "a,1,U,\n\ufeff" + header, []string{"t.csv:3: this row repeats the header"}},
		"one row ends in ,": {header + "a,1,U,,\nb,1,U,\n", []string{"t.csv:2: this row has 5 cells, but the header has 4"}},
		"shifted, late": {header + strings.Repeat("a,1,U,,\n", 30) + "b,c,1,U,S\nb,1,U,\n", []string{
			"t.csv:32: this row has 5 cells, but the header has 4", "t.csv:33: this row has 4 cells, but the first rows have 5",
		}},
		"empty":           {"\n", []string{"t.csv:1: there is no header here"}},
		"missing columns": {"Title\nemployee,amont,level\n", []string{`t.csv:2: the header has no column "amount"; the nearest is "amont"`, `t.csv:2: the header has no column "cover"`}},
		"column twice":    {"employee,amount,level,cover,amount\n", []string{`t.csv:1: the header has the column "amount" more than once, at 2 and 5`}},
		"sorted header":   {"a,1,U,\n\n" + header, []string{"t.csv:1: this line looks like a row, but the header is below it, on line 3"}},
		"two encodings":   {header + "é,1,U,\n\xe9,1,U,\n", []string{"t.csv:3: this line is not valid utf-8"}},
		"not 1252":        {header + "\x81,1,U,\n", []string{"t.csv:2: this line is not valid windows-1252"}},
		"cut UTF-16":      {encoded(t, "utf-16le", "\ufeff"+header) + "a", []string{"t.csv:2: this line is not valid utf-16le"}},
		"workbook":        {"PK\x03\x04", []string{"t.csv: this is a workbook"}},
	} {
		t.Run(name, func(t *testing.T) {
			db, err := loadText(t, salary, c.content, "Salary labelled")
			if !slices.EqualFunc(diag.From(err), c.want, func(e *diag.Error, want string) bool {
				return strings.HasPrefix(e.Error(), want) && e.Remedy != ""
			}) {
				t.Errorf("got\n%v", err)
			}
			wantItems(t, db)
		})
	}
}

func TestAPointMayBeThousands(t *testing.T) {
	for _, content := range []string{"k;v\na;1.500\n", "k\tv\na\t1.500\nb\t2,5\n"} {
		if _, err := loadText(t, "R: k, v decimal", content, "R"); !strings.Contains(fmt.Sprint(err), `t.csv:2:3: cannot read "1.500"`) {
			t.Errorf("%q: got %v", content, err)
		}
	}
}

func TestOnlyDoubtfulGuessesAreRecorded(t *testing.T) {
	for _, c := range []struct {
		content, options string
		line             int32
		option           string
	}{
		{"k\tv\na\t999\nb\t12.000\n", "", 3, "decimal"},
		{"k|v\na|1.234\n", "", 2, "decimal"},
		{"k,v\na,12.000\nb,999\n", "", 2, "decimal"},
		{"k,v\na,1.23457E+11\n", "", 2, "scientific"},
		{"k,v\na,1\nRen\x8ee,1\n", "", 3, "encoding"},
		{content: "k\tv\na\t12.000\n", options: "decimal=point"},
		{content: "k\tv\na\t12.000\nb\t2.5\n"},
		{content: "k\tv\na\t12.000\nb\t0.125\n"},
		{content: "k,v\na,12.000\nb,1.234\n"},
		{content: "k,v\na,1.234\nb,999\n"},
		{content: "k,v\na,6.02E+23\n", options: "scientific=exact"},
		{content: "k,v\nRen\xe9e,1\n"},
		{content: "k,v\nRen\x8ee,1\n", options: "encoding=windows-1252"},
	} {
		db, err := loadText(t, "R: k, v decimal", c.content, "R "+c.options)
		must(t, err)
		got := db.Guesses
		if len(got) != min(int(c.line), 1) || len(got) == 1 && (got[0].Origin.Line != c.line || !strings.Contains(got[0].Message, "`"+c.option)) {
			t.Errorf("%q %s: got %v", c.content, c.options, got)
		}
	}
}

func TestAFileThatQuotesEverything(t *testing.T) {
	const relation, content = "R: n int, note optional", "\"n\",\"note\"\n\"1\",\"\"\n"
	if _, err := loadText(t, relation, content, "R"); !strings.Contains(fmt.Sprint(err), "null or the empty string") {
		t.Errorf("got %v", err)
	}
	for _, c := range [][3]string{
		{content, `R null=""`, "R(1, null)@U"},
		{content, "R verbatim=true", `R(1, "")@U`},
		{strings.Replace(content, `"1"`, "1", 1), "R", `R(1, "")@U`},
	} {
		db, err := loadText(t, relation, c[0], c[1])
		must(t, err)
		wantItems(t, db, c[2])
	}
}

func TestAFileThatQuotesAllItsText(t *testing.T) {
	const content = `"name","boss"` + "\n" + `"a",""` + "\n" + `"b","a"`
	for relation, c := range map[string]struct {
		entry  string
		asNull []string
	}{
		"R: name, boss optional": {"R", []string{"R(a, null)@U", "R(b, a)@U"}},
		"R: name, boss":          {"R skip-null", []string{"R(b, a)@U"}},
	} {
		if _, err := loadText(t, relation, content, c.entry); !strings.Contains(fmt.Sprint(err), `t.csv:2:5: column "boss" is empty, but the file quotes every cell`) {
			t.Errorf("%s: got %v", relation, err)
		}
		db, err := loadText(t, relation, content, c.entry+` null=""`)
		must(t, err)
		wantItems(t, db, c.asNull...)
		db, err = loadText(t, relation, content, c.entry+" verbatim=true")
		must(t, err)
		wantItems(t, db, `R(a, "")@U`, "R(b, a)@U")
	}
}

func TestABlankLineMakesNoTitleOfRows(t *testing.T) {
	const below = "\n\nemployee,amount\nc,3\n"
	if _, err := loadText(t, salary, "a,1\nb,2"+below, "Salary"); !strings.Contains(fmt.Sprint(err), "t.csv:1: this line looks like a row") {
		t.Errorf("got %v", err)
	}
	for title, entry := range map[string]string{"Payroll,March": "Salary", "Payroll,": "Salary", "Payroll,2026": "Salary header-line=3"} {
		db, err := loadText(t, salary, title+below, entry)
		must(t, err)
		wantItems(t, db, "Salary(c, 3)@U")
	}
}

func TestAnEmptyWideFileIsToldEachColumnOnce(t *testing.T) {
	_, err := loadText(t, "Employee: employee; "+salary, "", "Employee", "Salary")
	if !strings.HasSuffix(fmt.Sprint(err), "names the columns: employee,amount") {
		t.Errorf("got %v", err)
	}
}

func TestTitleOverUnlabelledRows(t *testing.T) {
	db, err := loadText(t, "R: name", "Staff\n\nname\na;b\n\"name\"\n\"\"\n", "R")
	must(t, err)
	wantItems(t, db, `R("a;b")@U`, "R(name)@U", `R("")@U`)
	if _, err := loadText(t, "R: name", "Ada\nname\nZoe\n", "R"); !strings.Contains(fmt.Sprint(err), "header-line: 2") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesAreCappedAndRedacted(t *testing.T) {
	_, err := loadText(t, salary, "employee,amount,level,cover\n"+strings.Repeat("a,hush,hush,\n", 10_000), "Salary labelled")
	list := diag.From(err)
	if len(list) != maxMistakes+1 || !strings.HasPrefix(list[maxMistakes].Error(), "t.csv:27:3: there are 19950 more") {
		t.Fatalf("got %v", err)
	}
	for _, e := range list {
		if safe := e.Redacted(); strings.Contains(safe.Error()+safe.Source, "hush") {
			t.Errorf("%v gives a cell away", safe)
		}
	}
}

func TestWideFile(t *testing.T) {
	db, err := loadText(t, "Employee: name; "+salary, "name,l1,pay,l2\nb,U,1,S\na,C,,n/a\nb,U,2,C\n",
		"Employee level-column=l1", "Salary level-column=l2 employee=name amount=pay skip-null")
	must(t, err)
	want := []string{"2 Employee(b)@U", "3 Employee(a)@C", "2 Salary(b, 1)@S", "4 Salary(b, 2)@C"}
	if got := listing(db); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestFilesKeepTheirOrder(t *testing.T) {
	db := model.NewDatabase(newSchema(t, "R: a"))
	var sources []Source
	var want []string
	for i := range 5 {
		sources = append(sources, saved(t, t.TempDir(), db.Schema, fmt.Sprintf("a\nx%d\nx0\n", i), "R")...)
		want = append(want, fmt.Sprintf("2 R(x%d)@U", i))
	}
	must(t, Load(t.Context(), db, sources, nil))
	if got := listing(db); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestFailures(t *testing.T) {
	db, dir := model.NewDatabase(newSchema(t, "R: a int")), t.TempDir()
	unreadable := []Source{newSource(t, db.Schema, filepath.Join(dir, "no.csv"), "R"), newSource(t, db.Schema, dir, "R")}
	if err := Load(t.Context(), db, unreadable, nil); len(diag.From(err)) != 2 {
		t.Errorf("a missing file and a folder: got %v", err)
	}
	if err := Load(t.Context(), db, saved(t, dir, db.Schema, "a\n", "R separator=tab", "R separator=pipe"), nil); len(diag.From(err)) != 1 {
		t.Errorf("two separators: got %v", err)
	}
	sources := saved(t, dir, db.Schema, "a\n1\n12345\n", "R")
	err := Load(t.Context(), db, sources, limit.Set{limit.Digits: 4})
	if past, ok := errors.AsType[*limit.Error](err); !ok || past.Place != "t.csv:3" {
		t.Errorf("too many digits: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := Load(ctx, db, sources, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func TestOptionsRefuseNonsense(t *testing.T) {
	for _, name := range append(slices.Clone(OptionNames), "colour") {
		var o Options
		if err := o.Set(name, "hush"); (err == nil) != (name == "null") || strings.Contains(fmt.Sprint(err), "hush") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
