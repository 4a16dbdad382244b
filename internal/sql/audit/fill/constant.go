package fill

import (
	"encoding/json"
	"slices"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A constant is a literal that some SQL compares a column with.
type constant struct {
	text    string
	pattern patternKind
}

type patternKind uint8

const (
	noPattern patternKind = iota
	likePattern
	regexPattern
)

// comparisonEnds are the words at which the comparison that a column stands in is over.
var comparisonEnds = []string{"and", "or", "then", "select", "from", "where", "order", "group", "limit", "into", "values", "returning", "as", ";"}

// constantsOf returns the literals that follow each mention of a column in some SQL. They
// are only candidates: the server says which of them the column can hold.
func constantsOf(column, sql string) []constant {
	var found []constant
	tokens := sqltext.Lex(sqltext.Postgres, sql)
	for i, t := range tokens {
		if pgschema.NameOf(t) != column || tokens.At(i-1).Is("::") {
			continue
		}
		for _, k := range compared(tokens[i+1:]) {
			found = sets.Add(found, k)
		}
		if element := tokens.At(i - 6); element.Kind == sqltext.String && tokens.At(i-2).Is("any") { // 'a'::text = ANY (column)
			found = sets.Add(found, constant{text: element.Text})
		}
	}
	return found
}

// Compared returns the literals that some SQL compares a name with.
func Compared(name, sql string) []string {
	return lists.Map(constantsOf(name, sql), func(k constant) string { return k.text })
}

// compared returns the literals of the comparison whose rest the tokens start with.
func compared(tokens sqltext.Tokens) []constant {
	var found []constant
	var jsonKey *string
	compares, pattern := false, noPattern
	for i, t := range tokens {
		switch {
		case slices.ContainsFunc(comparisonEnds, t.Is), t.Is(",") && !compares:
			return found
		case t.Is("~~"), t.Is("~~*"), t.Is("like"), t.Is("ilike"):
			compares, pattern = true, likePattern
		case t.Is("~"), t.Is("~*"):
			compares, pattern = true, regexPattern
		case slices.ContainsFunc([]string{"=", "<>", "!=", "<", "<=", ">", ">=", "@>", "in", "distinct"}, t.Is):
			compares = true
		case t.Kind == sqltext.String && tokens.At(i-1).Is(">>"):
			jsonKey = &t.Text
		case t.Kind == sqltext.String && tokens.At(i-1).Is("?"):
			return append(found, jsonObject(t.Text, "true"))
		case jsonKey != nil && t.Is("boolean"):
			return append(found, jsonObject(*jsonKey, "true"), jsonObject(*jsonKey, "false"))
		case !compares:
		case t.IsName() && tokens.At(i+1).Is("(") && !slices.ContainsFunc([]string{"any", "all", "in", "varying"}, t.Is):
			return found // what follows is the arguments of a call
		case jsonKey != nil && (t.Kind == sqltext.String || t.Kind == sqltext.Number || t.Is("true")):
			found = append(found, jsonObject(*jsonKey, t.Text))
		case t.Kind == sqltext.String, t.Kind == sqltext.Number:
			found = append(found, constant{t.Text, pattern})
		}
	}
	return found
}

func jsonObject(key, value string) constant {
	object, _ := json.Marshal(map[string]string{key: value}) // a map of strings always has a JSON form
	return constant{text: string(object)}
}

// readerValueOf returns the name in "column = {name}", if some conditions have that.
func readerValueOf(column, conditions string) (string, bool) {
	tokens := sqltext.Lex(sqltext.Postgres, conditions)
	for i, t := range tokens {
		if pgschema.NameOf(t) == column && tokens.At(i+1).Is("=") && tokens.At(i+2).Is("{") {
			return tokens.At(i + 3).Text, true
		}
	}
	return "", false
}

// comparedWith reports whether some SQL has one of some words after a column, in the same comparison.
func comparedWith(column, sql string, words ...string) bool {
	within := false
	for _, t := range sqltext.Lex(sqltext.Postgres, sql) {
		if within && slices.ContainsFunc(words, t.Is) {
			return true
		}
		within = pgschema.NameOf(t) == column || within && !t.Is(",") && !slices.ContainsFunc(comparisonEnds, t.Is)
	}
	return false
}

// testedForNull reports whether some SQL asks if a column is null.
func testedForNull(column, sql string) bool {
	tokens := sqltext.Lex(sqltext.Postgres, sql)
	for i, t := range tokens {
		if pgschema.NameOf(t) == column && tokens.At(i+1).Is("is") {
			return true
		}
	}
	return false
}
