package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A Note tells how the import differs from the database.
type Note struct {
	// Gap says that something is not checked. Any other note tells how something
	// was read.
	Gap     bool
	Message string // one line; it holds names, but no value
	Detail  string // one line that may hold values; often empty
}

// Notes is a list of notes, in the order in which they were made.
type Notes []Note

// Gap notes something that is not checked. Each %s takes one of names.
func (ns *Notes) Gap(format string, names ...string) *Note { return ns.add(true, format, names) }

// Remark notes how something was read. Each %s takes one of names.
func (ns *Notes) Remark(format string, names ...string) *Note { return ns.add(false, format, names) }

func (ns *Notes) add(gap bool, format string, names []string) *Note {
	shown := make([]any, len(names))
	for i, name := range names {
		shown[i] = Printable(name)
	}
	*ns = append(*ns, Note{Gap: gap, Message: fmt.Sprintf(format, shown...)})
	return &(*ns)[len(*ns)-1]
}

// Show adds SQL or values to the note that was made last.
func (n *Note) Show(detail string) { n.Detail = Printable(strings.Join(strings.Fields(detail), " ")) }

var plainQuotes = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// Printable escapes whatever in text could end a line or steer a terminal.
func Printable(text string) string {
	quoted := model.Quote(text)
	return plainQuotes.Replace(quoted[1 : len(quoted)-1])
}

// A Section is the notes of one kind.
type Section struct {
	Heading string
	Notes   Notes
}

// Sections returns the gaps and then the remarks, as far as there are any.
func (ns Notes) Sections() []Section {
	gaps, remarks := Section{Heading: "Not expressed:"}, Section{Heading: "How it was read:"}
	seen := map[Note]bool{}
	for _, n := range ns {
		switch {
		case seen[n]:
		case n.Gap:
			gaps.Notes = append(gaps.Notes, n)
		default:
			remarks.Notes = append(remarks.Notes, n)
		}
		seen[n] = true
	}
	return slices.DeleteFunc([]Section{gaps, remarks}, func(s Section) bool { return s.Notes == nil })
}
