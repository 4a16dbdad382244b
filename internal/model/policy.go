package model

import (
	"slices"
	"time"
)

// A Policy holds the administrator's standing decisions.
type Policy struct {
	Priority []PriorityRule
	Users    map[string]Label // each user's clearance
	Accepted []Acceptance
	Secrets  []*Secret // in order of name
	// Writers holds the labels of the roles that can try each enforced constraint, by its
	// name. Only a live database tells them; otherwise the writer is at the constraint's level.
	Writers map[string][]Label
}

// Secret returns the named secret, or nil.
func (p Policy) Secret(name string) *Secret {
	for _, s := range p.Secrets {
		if s.Name == name {
			return s
		}
	}
	return nil
}

// A PriorityRule ranks labels, most trusted first.
type PriorityRule struct {
	Relations []*Relation // nil for all
	Levels    []Label
}

// Ranks reports whether the rule speaks of r.
func (p PriorityRule) Ranks(r *Relation) bool {
	return p.Relations == nil || slices.Contains(p.Relations, r)
}

// An Acceptance is a known finding that does not fail the gate.
type Acceptance struct {
	ID     string
	Reason string
	Until  time.Time // its last day, in UTC; zero for no end
	// Exposes is what the finding exposed when it was accepted. It may expose nothing else.
	Exposes Exposure
	Origin  Origin
}
