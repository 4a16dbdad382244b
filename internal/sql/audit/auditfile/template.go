package auditfile

import (
	"encoding/json"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// Values gives a reader's value of each name, or null.
type Values func(name string) pgsession.Value

const namePattern = `[\pL_][\pL\pN_]*`

var (
	valueName   = lazy.Regexp(`^` + namePattern + `$`)
	placeholder = lazy.Regexp(`\{` + namePattern + `\}`)
	startsJSON  = lazy.Regexp(`^\s*(\{\s*"|\[)`)
)

// FillSQL puts a quoted value in the place of each {name} that is not within quotes.
// What it returns is one line with no comment, so other SQL can follow it.
func FillSQL(template string, values Values) string {
	var b strings.Builder
	tokens := sqltext.Lex(sqltext.Postgres, template)
	for i := 0; i < len(tokens); i++ {
		if i > 0 && tokens[i].Start > tokens[i-1].End {
			b.WriteByte(' ')
		}
		if tokens[i].Is("{") && tokens.At(i+1).IsName() && tokens.At(i+2).Is("}") {
			b.WriteString(values(tokens[i+1].Text).SQL())
			i += 2
		} else {
			b.WriteString(tokens[i : i+1].In(template))
		}
	}
	return b.String()
}

// FillText puts a value in the place of each {name} in a setting or a role. A null is
// empty. In a template that is JSON, a value within a string is escaped, and a null
// outside one is JSON's own.
func FillText(template string, values Values) string {
	var b strings.Builder
	isJSON, done := startsJSON().MatchString(template), 0
	for _, span := range placeholder().FindAllStringIndex(template, -1) {
		b.WriteString(template[done:span[0]])
		done = span[1]
		value := values(template[span[0]+1 : span[1]-1])
		switch {
		case isJSON && withinString(template[:span[0]]):
			quoted, _ := json.Marshal(value.Text) // a string always has a JSON form
			b.Write(quoted[1 : len(quoted)-1])
		case isJSON && !value.Valid:
			b.WriteString("null")
		default:
			b.WriteString(value.Text)
		}
	}
	return b.String() + template[done:]
}

func withinString(jsonPrefix string) bool {
	return strings.Count(strings.NewReplacer(`\\`, "", `\"`, "").Replace(jsonPrefix), `"`)%2 == 1
}

// NamesIn returns the names that fill, which is FillSQL or FillText, asks for in a template.
func NamesIn(template string, fill func(string, Values) string) []string {
	var names []string
	fill(template, func(name string) pgsession.Value {
		names = append(names, name)
		return pgsession.Value{}
	})
	return names
}

// flaw says why some SQL cannot stand in parentheses, if it cannot.
func flaw(sql string) (cause, remedy string) {
	depth, tokens := 0, sqltext.Lex(sqltext.Postgres, sql)
	if len(tokens) == 0 {
		return "the SQL is blank, or only a comment", "give a condition or a query"
	}
	for _, t := range tokens {
		switch {
		case t.Is("("):
			depth++
		case t.Is(")"):
			depth--
		case t.Is(";"):
			return "the SQL has more than one statement", "give one condition or query"
		case t.Is("'"), t.Is(`"`):
			return "a quote in the SQL is never closed", "close it, and write a quote within quotes twice"
		case t.Kind == sqltext.String && t.Text == "{id}":
			return "{id} stands within quotes, where it is not replaced", "drop the quotes: the value comes quoted"
		}
		if depth < 0 {
			break
		}
	}
	if depth != 0 {
		return "the parentheses in the SQL do not match", "close each one that is opened"
	}
	return "", ""
}
