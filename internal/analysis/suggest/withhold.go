package suggest

import (
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// deductions returns the disclosures of the working copy as it is now, and its groups of blanks
// that have no filling.
func (w *workingCopy) deductions() (*deduce.Deducer, []*deduce.Finding) {
	if !w.catchUp() {
		return nil, nil
	}
	d := deduce.New(w.ctx, w.checker, blank.NewSet(w.db), w.top)
	findings, err := d.Findings()
	w.fail(err)
	return d, findings
}

// withhold hides what gives secrets away, and closes the leaks which that opens, until nothing
// new is asked for. It returns the disclosures that are proved to stay.
func (r *raiser) withhold(summary *result.Withholding) (hopeless []Hopeless) {
	w, h := r.w, deduce.NewWithholder(r.w.checker.Limits)
	r.sparesNeverCover = true
	for {
		d, findings := w.deductions()
		if !w.going() {
			return nil
		}
		demands, err := h.Demands(d, findings)
		w.fail(err)
		if len(demands) == 0 {
			break
		}
		for _, asked := range demands {
			r.addConcealment(asked)
		}
		r.settleAll()
	}
	for ref := range h.Rows {
		if c := w.changed[ref]; c != nil && difference(c.before, w.items(ref)) != nil {
			summary.Rows++
		}
	}
	summary.AtLeast = min(h.AtLeast, summary.Rows)
	summary.ProvedFewest = summary.Rows == summary.AtLeast
	for _, f := range h.Hopeless {
		if f.Secret != nil {
			v := &check.Violation{Rule: result.RuleDisclosure, Instance: f.Instance}
			hopeless = append(hopeless, Hopeless{Finding: check.Finding{Violation: v, Level: f.Level}})
		}
	}
	return hopeless
}

// addConcealment adds the demand that a level lose sight of one of some facts.
func (r *raiser) addConcealment(asked deduce.Demand) {
	d := &demand{levels: []model.Label{asked.Level}, stored: asked.Guarded}
	for _, ref := range asked.Facts {
		d.facts = append(d.facts, reading{ref, circuit.Negative})
		for _, item := range r.w.original(ref) {
			d.stored = r.w.lattice.Join(d.stored, item.Level)
		}
	}
	r.demands = append(r.demands, d)
}

func (d *demand) isConcealment() bool { return d.instance.Rule == nil }

// conceals returns whether a level loses sight of one of a demand's facts that it saw at the start.
func (x *raising) conceals(d *demand, level model.Label) circuit.Bit {
	w := x.r.w
	before, after := w.originalWorld(level), x.world(level)
	var lost []circuit.Bit
	for _, f := range d.facts {
		t := w.db.TableOf(f.ref)
		lost = append(lost, x.gates.And(before(t, f.ref.Row), ^after(t, f.ref.Row)))
	}
	return x.gates.Or(lost...)
}

// countDeductions returns how many findings are disclosures, and how many others are leaks.
func countDeductions(findings []*deduce.Finding) (disclosures, leaks int) {
	for _, f := range findings {
		if f.Secret != nil {
			disclosures++
		} else if f.Leak {
			leaks++
		}
	}
	return disclosures, leaks
}
