// Package deduce works out what readers can deduce from the blanks in their views.
//
// Blanks that share an instance of a constraint form a group, and a filling gives their cells
// values that make those instances hold. A secret is disclosed when it holds in every
// filling. [Deducer.Findings] lists the disclosures and the groups that have no filling,
// [Deducer.Prove] says why, and [Deducer.Cells] lists what is left of each blank.
//
// No answer depends on the solver, on the order of the rows or on the number of cores.
package deduce

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// A Deducer answers questions on a database, until that changes. It is not safe for concurrent use.
type Deducer struct {
	ctx     context.Context
	checker *check.Checker
	db      *model.Database
	truth   model.Label // whose world is taken for the truth
	blanks  *blank.Set
	rules   [][]*ground.Rule // by withheld relation: the constraints that may restrict its blanks
	secrets []*secret        // nil until needed
	workers []*worker
}

// New returns a deducer for the checker's database and its blanks. The secrets are the
// answers in the world at the label truth, and no higher label is looked at.
func New(ctx context.Context, c *check.Checker, blanks *blank.Set, truth model.Label) *Deducer {
	d := &Deducer{ctx: ctx, checker: c, db: c.DB, truth: truth, blanks: blanks, workers: make([]*worker, parallel.Workers())}
	if c.DB.Withholds() {
		d.rules = rulesByRelation(c.DB.Schema, c.Ground.Rules())
	}
	return d
}

// Blanks returns the set that the IDs in the deducer's answers belong to.
func (d *Deducer) Blanks() *blank.Set { return d.blanks }

// A Finding is a disclosure, or a group with no filling, at one lowest label that shows it.
type Finding struct {
	Level  model.Label
	Secret *model.Secret // nil for a group with no filling
	// Instance binds the variables of the secret to the answer, under a rule with the secret's
	// name. For a group with no filling it is the first step of the proof.
	Instance ground.Instance
	// Leak is false of a group that has no filling in the truth either.
	Leak bool
	// Proof is nil for a disclosure until [Deducer.Prove] is called.
	Proof *Proof

	blanks []blank.ID // those that a disclosure turns on
	// questions are those of a search that fail: the answer, or each blank of the group.
	questions []int32
}

// compareFindings puts disclosures first, and goes by level and then by the findings' own text.
func (d *Deducer) compareFindings(a, b *Finding) int {
	switch {
	case a.Secret != nil && b.Secret == nil:
		return -1
	case a.Secret == nil && b.Secret != nil:
		return 1
	case a.Level != b.Level:
		return d.db.Lattice.Compare(a.Level, b.Level)
	case a.Secret != nil:
		return d.compareInstances(a.Instance, b.Instance)
	default:
		return cmp.Or(d.compareInstances(a.Instance, b.Instance), slices.CompareFunc(a.Proof.Blanks, b.Proof.Blanks, d.db.CompareFacts))
	}
}

// compareInstances orders instances by their own text. A cell comes after every known value.
func (d *Deducer) compareInstances(a, b ground.Instance) int {
	if a.Rule != b.Rule {
		return cmp.Or(strings.Compare(a.Rule.Name, b.Rule.Name), strings.Compare(a.Rule.Tokens, b.Rule.Tokens))
	}
	return slices.CompareFunc(a.Binding, b.Binding, d.compareValues)
}

func (d *Deducer) compareValues(a, b model.Value) int {
	unknowns := d.blanks.Unknowns
	switch {
	case !a.IsUnknown() || !b.IsUnknown():
		return d.db.Values.Compare(a, b)
	case unknowns.IsCell(a) && unknowns.IsCell(b):
		return cmp.Or(d.blanks.Compare(d.blanks.Owner(a), d.blanks.Owner(b)), cmp.Compare(unknowns.Cell(a).Column, unknowns.Cell(b).Column))
	case unknowns.IsCell(a):
		return -1
	case unknowns.IsCell(b):
		return 1
	default:
		return 0
	}
}

// showBlanks names some blanks in an error.
func (d *Deducer) showBlanks(ids []blank.ID) string {
	const most = 5
	var names []string
	for _, id := range slices.SortedFunc(slices.Values(ids), d.blanks.Compare)[:min(len(ids), most)] {
		names = append(names, d.db.Values.ShowFact(d.blanks.Row(id)))
	}
	if len(ids) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}

// forEachChunk shares the numbers from 0 to n-1 among the workers.
func (d *Deducer) forEachChunk(n, size int, job func(w *worker, from, to int) error) error {
	return parallel.Chunks(n, size, func(number, from, to int) error { return job(d.worker(number), from, to) })
}

func (d *Deducer) worker(number int) *worker {
	if d.workers[number] == nil {
		d.workers[number] = newWorker(d)
	}
	return d.workers[number]
}
