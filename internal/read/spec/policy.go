package spec

import (
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// readPolicy reads the administrator's standing decisions.
func (l *loader) readPolicy() {
	policy := &l.reader.db.Policy
	for _, list := range l.sections("priority") {
		for entry := range list.Items() {
			policy.Priority = append(policy.Priority, l.priorityRule(entry))
		}
	}
	for _, list := range l.sections("never-cover") {
		for _, r := range l.relations(list) {
			r.NeverCover = true
		}
	}
	l.readUsers()
	for _, list := range l.sections("accept") {
		for entry := range list.Items() {
			policy.Accepted = append(policy.Accepted, l.acceptance(entry))
		}
	}
}

func (l *loader) relations(list yamlfile.Node) []*model.Relation {
	var relations []*model.Relation
	for item := range list.Items() {
		if r := l.reader.relation(item); r != nil {
			relations = append(relations, r)
		}
	}
	return relations
}

func (l *loader) priorityRule(entry yamlfile.Node) model.PriorityRule {
	fields, ok := entry.Fields("relations", "levels")
	if !ok || !entry.Require(fields, "levels") {
		return model.PriorityRule{}
	}
	rule := model.PriorityRule{Relations: l.relations(fields["relations"])}
	for item := range fields["levels"].Items() {
		label := l.reader.Label(item)
		if label != model.NoLabel && slices.Contains(rule.Levels, label) {
			item.Mistake("%s is ranked twice", item.Value).Hint("remove one")
		}
		rule.Levels = append(rule.Levels, label)
	}
	if fields["relations"].IsBare() {
		fields["relations"].Mistake("this rule is for no relation").Hint(`name some, or leave "relations" out to mean all`)
	}
	if fields["levels"].IsBare() {
		fields["levels"].Mistake("this rule ranks no level").Hint("list some, most trusted first")
	}
	return rule
}

func (l *loader) readUsers() {
	policy, nodes := &l.reader.db.Policy, map[string]yamlfile.Node{}
	for user, value := range l.declarations("users") {
		clearance := l.reader.Label(value)
		if first, again := policy.Users[user.text]; !again {
			if policy.Users == nil {
				policy.Users = map[string]model.Label{}
			}
			policy.Users[user.text], nodes[user.text] = clearance, user.node
		} else if first != clearance && first != model.NoLabel && clearance != model.NoLabel {
			reportConflict("user", user, nodes[user.text])
		}
	}
}

func (l *loader) acceptance(entry yamlfile.Node) model.Acceptance {
	fields, ok := entry.Fields("id", "reason", "until", "exposes")
	if !ok || !entry.Require(fields, "id", "reason") {
		return model.Acceptance{}
	}
	a := model.Acceptance{Origin: l.reader.origin(entry)}
	a.ID, _ = fields["id"].Text()
	a.Reason, ok = fields["reason"].Text()
	if ok && strings.TrimSpace(a.Reason) == "" {
		fields["reason"].Mistake("the reason is blank").Hint("say why this finding may stay")
	}
	if text, ok := fields["until"].Text(); ok {
		var err error
		a.Until, err = time.Parse(time.DateOnly, text)
		if err != nil || a.Until.IsZero() {
			fields["until"].Mistake("%s is not a date", text).Hint("write its last day, as in 2027-06-30")
		}
	}
	if fields.Has("exposes") {
		text, _ := fields["exposes"].Text()
		a.Exposes, ok = model.ParseExposure(text)
		if !ok {
			fields["exposes"].Mistake("this is no record of what a finding exposed").Hint(`remove it, and run "coverstory accept" with the entry's id`)
		}
	}
	return a
}
