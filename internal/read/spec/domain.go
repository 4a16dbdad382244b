package spec

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

func (d *schemaBuilder) addDomain(n name, value yamlfile.Node) {
	if slices.Contains(model.BaseNames, n.text) || n.text == "optional" {
		n.node.Mistake("%s has a meaning of its own among types", n.text).Hint("give the domain another name")
		return
	}
	read := d.listedDomain
	if value.Kind == yamlfile.Mapping {
		read = rangeDomain
	}
	switch domain, first := read(n, value), d.domains[n.text]; {
	case domain == nil:
		d.broken = append(d.broken, n.text)
	case first == nil:
		d.schema.Domains, d.domains[n.text], d.domainNodes[n.text] = append(d.schema.Domains, domain), domain, n.node
	case !sameValues(first, domain):
		reportConflict("domain", n, d.domainNodes[n.text])
	}
}

func sameValues(a, b *model.Domain) bool {
	return a.From == b.From && a.To == b.To && len(a.Listed) == len(b.Listed) &&
		!slices.ContainsFunc(a.Listed, func(v model.Value) bool { return !b.Contains(v) })
}

func (d *schemaBuilder) listedDomain(n name, list yamlfile.Node) *model.Domain {
	var values []model.Value
	for _, value := range distinctNames(list) {
		if value.text == "null" && value.node.Style == yamlfile.Plain {
			value.node.Mistake("a domain holds no null").Hint(`declare the column optional, or write "null" for the word`)
		}
		values = append(values, d.schema.Values.Intern(value.text))
	}
	if len(values) > 0 {
		return model.ListDomain(n.text, values)
	}
	if list.IsBare() {
		n.node.Mistake("the domain %s has no values", n.text).Hint("list them, or give a range as in {from: 1, to: 9}")
	}
	return nil
}

func rangeDomain(n name, mapping yamlfile.Node) *model.Domain {
	fields, ok := mapping.Fields("from", "to")
	if !ok || !mapping.Require(fields, "from", "to") {
		return nil
	}
	from, fromOK := rangeEnd(fields["from"])
	to, toOK := rangeEnd(fields["to"])
	if !fromOK || !toOK {
		return nil
	}
	if from > to {
		mapping.Mistake("the domain %s has no values", n.text).Hint(`give "from" the lower end, and "to" the higher`)
		return nil
	}
	return &model.Domain{Name: n.text, From: from, To: to}
}

func rangeEnd(n yamlfile.Node) (int64, bool) {
	text, ok := n.Text()
	end, err := strconv.ParseInt(text, 10, 64)
	if _, small := model.SmallInt(end); ok && (err != nil || !small) {
		n.Mistake("%s cannot be the end of a range", text).Hint("write a whole number of at most 16 digits")
		return 0, false
	}
	return end, ok
}
