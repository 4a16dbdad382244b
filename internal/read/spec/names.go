package spec

import (
	"strconv"

	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// A name is some text, and the node that gives it.
type name struct {
	text string
	node yamlfile.Node
}

// distinctNames reads a list of texts, none of which may come twice.
func distinctNames(list yamlfile.Node) []name {
	var names []name
	seen := map[string]bool{}
	for item := range list.Items() {
		if text, ok := item.Text(); ok && seen[text] {
			item.Mistake("%s is listed twice", text).Hint("remove one")
		} else if ok {
			seen[text], names = true, append(names, name{text, item})
		}
	}
	return names
}

// reportConflict reports a second, different declaration of a name. The first is at the node
// first or, if that is absent, comes from the database.
func reportConflict(sort string, again name, first yamlfile.Node) {
	if first.Kind == yamlfile.Absent {
		again.node.Mistake("the "+sort+" %s is not as the database has it", again.text).Hint("leave it out, or make it agree")
		return
	}
	again.node.Mistake("the "+sort+" %s has two meanings; the other is at %s", again.text, first.File.Name+":"+strconv.Itoa(first.Line)).
		Hint("make the two agree, or rename one")
}

// reportNotInDatabase reports a name that the rules for a live database declare, but the database lacks.
func reportNotInDatabase(sort string, n name) {
	n.node.Mistake("the database has no "+sort+" %s", n.text).Hint("leave it out")
}
