package yamlfile

import (
	"sort"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

var (
	syntaxError  = lazy.Regexp(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	slashComment = lazy.Regexp(`(?m)^\s*//`)
	// lineLead matches what stands before the value in a line: dashes, and a key.
	lineLead = lazy.Regexp(`^\s*(?:- +)*(?:[^\s:("'][^:(]*: +)?`)
)

// syntaxMistake records the parser's error at its line, with a remedy.
func (f *File) syntaxMistake(err error) {
	parts := syntaxError().FindStringSubmatch(err.Error())
	reported, _ := strconv.Atoi(parts[1])
	problem := parts[2]
	pos := diag.Pos{File: f.Name, Line: f.firstFailingLine(err, max(reported, 1))}
	line, above := f.excerpt(pos.Line), f.excerpt(pos.Line-1)
	value := strings.TrimSpace(line[len(lineLead().FindString(line)):])
	if strings.HasPrefix(problem, "unknown anchor") {
		f.mistake(pos, "this is not YAML: %s", problem).Hint("define the anchor before this line, or quote text that starts with *")
		return
	}
	e := f.mistake(pos, "this is not YAML: "+problem)
	switch {
	case strings.Contains(line[:len(line)-len(strings.TrimLeft(line, " \t"))], "\t"):
		e.Hint("indent with spaces, not tabs")
	case strings.HasPrefix(line, "<<<<<<<") || strings.HasPrefix(line, "=======") || strings.HasPrefix(line, ">>>>>>>"):
		e.Hint("resolve the merge conflict")
	case slashComment().MatchString(f.Text[f.grid().Offset(max(pos.Line-2, 1), 1):f.grid().Offset(pos.Line+1, 1)]):
		e.Hint("start a comment with #, not //")
	case noBreakSpace().MatchString(above):
		e.Hint("the line above" + noBreakRemedy)
	case strings.HasPrefix(line, "```"):
		e.Hint("remove the Markdown fence")
	case strings.Contains(problem, "escape"):
		e.Hint("write the character itself, or use single quotes, in which a backslash is no escape")
	case strings.HasPrefix(problem, "mapping values") && strings.Contains(value, ": "):
		e.Hint(`YAML splits plain text at ": ", so quote it: %s`, singleQuoted(value))
	case strings.Contains(problem, "cannot start any token") && strings.Contains(line, "`"):
		e.Hint("YAML lets no plain text start with a backquote, so put all that text in single quotes")
	case strings.Contains(problem, "',' or"):
		e.Hint("close the bracket, and within it quote any text that holds a comma, a quote, a bracket or \" #\"")
	default:
		e.Hint(`check the indent and the quotes here and just above; quote text that holds ": " or starts with a sign`)
	}
}

// firstFailingLine finds by bisection the shortest prefix of lines that gives the same error.
// The parser often names the start of the enclosing block, or the line before.
func (f *File) firstFailingLine(failure error, reported int) int {
	const largestSearched = 1 << 18
	starts := f.grid().starts
	reported = min(reported, len(starts))
	if len(f.Text) > largestSearched {
		return reported
	}
	return reported + sort.Search(len(starts)-reported, func(i int) bool {
		_, err := documentsOf(f.ctx, f.Text[:starts[reported+i]])
		return err != nil && err.Error() == failure.Error()
	})
}

func singleQuoted(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
