package scenario

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A reader turns nodes into scenarios. Its mistakes gather in the nodes' file.
type reader struct {
	items  *spec.Reader
	db     *model.Database
	limits limit.Set
}

func readScenarios(list yamlfile.Node, db *model.Database, limits limit.Set) []scenario {
	r := reader{spec.NewReader(db, limits), db, limits}
	if list.IsBare() {
		list.Mistake("there is no scenario").Hint("write one, or delete the file")
	}
	var all []scenario
	names := map[string]bool{}
	for n := range list.Items() {
		s := r.scenario(n)
		if s.name != "" && names[s.name] {
			n.Mistake("another scenario is called %s", model.Quote(s.name)).Hint("give each its own name")
		}
		names[s.name], all = true, append(all, s)
	}
	return all
}

func (r reader) scenario(n yamlfile.Node) scenario {
	mistakes := n.File.Count()
	fields, ok := n.Fields("name", "repair", "choose", "seed", "cover-constraints", "transactions", "expect")
	if ok {
		n.Require(fields, "name")
	}
	s := scenario{place: placeOf(n), repair: fields["repair"].Bool(), options: restoreOptions(fields)}
	s.name, _ = fields["name"].Text()
	stated := false
	for step := range fields["transactions"].Items() {
		stated = r.transaction(&s, step) || stated
	}
	atEnd := r.endExpectations(fields["expect"])
	if !stated && len(atEnd) == 0 && n.File.Count() == mistakes {
		n.Mistake("this scenario expects nothing").Hint(`add "expect:" to it or to a transaction, as in "expect: {secure: true}"`)
	}
	s.expectations = append(s.expectations, atEnd...)
	return s
}

// transaction adds a transaction to s, and reports whether it states what it expects.
func (r reader) transaction(s *scenario, n yamlfile.Node) bool {
	fields, ok := n.Fields(append(slices.Clip(spec.TransactionKeys), "expect")...)
	if !fields.Has("level") && (!ok || !n.Require(fields, "level")) {
		return false
	}
	expected, _ := fields["expect"].Fields("accepted", "alert")
	s.expectations = append(s.expectations, transactionExpectations(n, expected, len(s.transactions))...)
	s.transactions = append(s.transactions, r.items.Transaction(n, fields))
	return len(expected) > 0
}

func placeOf(n yamlfile.Node) result.Place { return result.Place{File: n.File.Name, Line: n.Line} }

func restoreOptions(fields yamlfile.Fields) engine.RestoreOptions {
	opts := engine.RestoreOptions{Choose: engine.None, CoverConstraints: fields["cover-constraints"].Bool()}
	if word, ok := fields["choose"].Text(); ok {
		opts.Choose = engine.Choice(word)
		if !slices.Contains([]engine.Choice{engine.None, engine.Random, engine.Fewest}, opts.Choose) {
			fields["choose"].Mistake("%s is not a way to choose", word).Hint("write none, random or fewest")
		}
	}
	if digits, ok := fields["seed"].Text(); ok {
		var err error
		opts.Seed, err = strconv.ParseInt(digits, 10, 64)
		if err != nil {
			fields["seed"].Mistake("%s is not a seed", digits).Hint("write a whole number")
		}
	}
	return opts
}
