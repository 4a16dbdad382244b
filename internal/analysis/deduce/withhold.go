package deduce

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/lazysmt"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A Demand asks that at least one of some facts be put out of the sight of a label.
type Demand struct {
	Level model.Label
	Facts []model.Ref
	// Guarded is the join of the labels of what is given away. No fact need rise past it.
	Guarded model.Label
}

// A Withholder works out what to hide so that nothing is disclosed. It leaves never-cover
// relations alone, and prefers rows that leave a blank. Only where no blanks are enough does it
// ask for a fact of another relation. Meeting its demands may bring new findings to light, as
// at the next label up, so it is asked in rounds.
//
// It always searches with the built-in solver, so that the choice does not depend on the solver.
type Withholder struct {
	// Rows holds the rows that were chosen to become blanks.
	Rows map[model.Ref]bool
	// AtLeast is a number of such rows that is proved to be needed.
	AtLeast int
	// Hopeless holds the findings of the last round that rest on nothing that may be hidden.
	Hopeless []*Finding

	counted map[model.Ref]bool // the candidates of the groups that AtLeast speaks of
	asked   map[string]bool    // the demands of all rounds
	demands []Demand           // the new ones of this round
	effort  int
	solver  *lazysmt.Solver
}

// NewWithholder returns a withholder that has chosen nothing. In all its rounds together it
// spends half as much on improving choices as one question may take.
func NewWithholder(limits limit.Set) *Withholder {
	return &Withholder{
		Rows: map[model.Ref]bool{}, counted: map[model.Ref]bool{}, asked: map[string]bool{},
		effort: limits.Of(limit.Search) / 2, solver: lazysmt.New(limits),
	}
}

// Demands returns what has not been asked for before, and would close some findings of a
// deducer: the disclosures, and the groups that have a filling only in the truth.
func (h *Withholder) Demands(d *Deducer, findings []*Finding) ([]Demand, error) {
	h.demands, h.Hopeless = nil, nil
	var levels []model.Label
	disclosures := map[model.Label][]*Finding{}
	for _, f := range findings {
		switch {
		case f.Secret != nil && disclosures[f.Level] == nil:
			levels, disclosures[f.Level] = append(levels, f.Level), []*Finding{f}
		case f.Secret != nil:
			disclosures[f.Level] = append(disclosures[f.Level], f)
		case f.Leak:
			h.breakProof(d, f, f.Proof)
		}
	}
	if levels == nil {
		return h.demands, nil
	}
	widest := New(d.ctx, d.checker, blank.NewWidestSet(d.db, d.truth), d.truth)
	widest.secrets = d.secrets
	for _, level := range levels {
		if err := h.closeAt(d, widest.worker(0), level, disclosures[level]); err != nil {
			return nil, err
		}
	}
	return h.demands, nil
}

func (h *Withholder) demand(d Demand) {
	if key := fmt.Sprint(d); !h.asked[key] {
		h.asked[key], h.demands = true, append(h.demands, d)
	}
}

// breakProof demands one of the facts that a proof reads.
func (h *Withholder) breakProof(d *Deducer, f *Finding, proof *Proof) {
	var facts []model.Ref
	for _, item := range proof.Facts {
		if !item.Fact.Relation.NeverCover {
			facts = append(facts, d.db.RefOf(item.Fact))
		}
	}
	if facts == nil {
		h.Hopeless = append(h.Hopeless, f)
		return
	}
	h.demand(Demand{f.Level, slices.Compact(facts), d.guarded(f, proof.Exposes)})
}

// guarded returns the join of the labels of a finding's secret and of what it exposes.
func (d *Deducer) guarded(f *Finding, exposes []model.Item) model.Label {
	label := f.Level
	if f.Secret != nil && f.Secret.Level != model.NoLabel {
		label = d.db.Lattice.Join(label, f.Secret.Level)
	}
	for _, item := range exposes {
		label = d.db.Lattice.Join(label, item.Level)
	}
	return label
}

func (d *Deducer) secretOf(f *Finding) *secret {
	return d.secrets[slices.IndexFunc(d.secrets, func(s *secret) bool { return s.Secret == f.Secret })]
}

// errNoFilling says that the truth is no filling of a group, so that its rows cannot be pinned.
var errNoFilling = errors.New("the visible rows have no filling")

// closeAt makes demands for the disclosures at one label, group by group. The worker has
// every row blank that can be.
func (h *Withholder) closeAt(d *Deducer, w *worker, level model.Label, findings []*Finding) error {
	turnsOn := map[blank.ID][]*Finding{}
	for _, f := range findings {
		w.reset(level)
		told, err := w.reader.Build(w.told(d.secretOf(f), f.Instance.Binding))
		if err != nil {
			continue // the error comes again below
		}
		for _, id := range w.reader.AppendBlanks(nil, told) {
			turnsOn[id] = append(turnsOn[id], f)
		}
	}
	taken := map[*Finding]bool{}
	for _, f := range findings {
		if taken[f] {
			continue
		}
		w.reset(level)
		related, claims, err := w.gatherClaims(f, turnsOn, taken)
		if err == nil {
			err = h.closeGroups(w, related, claims)
		}
		// With so many blanks the rules can be past deciding. The proofs are then all there is to go by.
		passed, limited := errors.AsType[*limit.Error](err)
		if errors.Is(err, errNoFilling) || errors.Is(err, ground.ErrNonlinear) || errors.Is(err, ground.ErrUnsupported) || limited && passed.Name != limit.Search {
			err = d.Prove(related)
			for i := 0; i < len(related) && err == nil; i++ {
				h.breakProof(d, related[i], related[i].Proof)
			}
		}
		if limited && passed.Place == "" {
			passed.Place = fmt.Sprintf("choosing what to withhold among %s at %s", w.d.showBlanks(w.blanks), d.db.Lattice.Text(level))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// gatherClaims grounds the groups of a disclosure, those of the other disclosures that turn on
// them, and so on. It returns these disclosures, sorted, and the claims of each.
func (w *worker) gatherClaims(first *Finding, turnsOn map[blank.ID][]*Finding, taken map[*Finding]bool) (related []*Finding, claims map[*Finding][]claim, err error) {
	related, claims, taken[first] = []*Finding{first}, map[*Finding][]claim{}, true
	for next := 0; len(claims) < len(related) && err == nil; {
		f := related[len(claims)]
		claims[f], err = w.claims(w.d.secretOf(f), f.Instance.Binding)
		for ; next < len(w.blanks); next++ {
			for _, other := range turnsOn[w.blanks[next]] {
				if !taken[other] {
					related, taken[other] = append(related, other), true
				}
			}
		}
	}
	slices.SortFunc(related, w.d.compareFindings)
	return related, claims, err
}

// closeGroups makes demands for some disclosures, whose groups the worker holds.
func (h *Withholder) closeGroups(w *worker, findings []*Finding, claims map[*Finding][]claim) error {
	stop := w.d.checker.Stats.Time(stats.Solve)
	s, rows, stubborn, err := h.pose(w, findings, claims)
	stop()
	if err != nil {
		return err
	}
	level, before := w.at, len(h.demands)
	for _, f := range stubborn {
		w.reset(level)
		proof, err := w.proveDisclosure(w.d.secretOf(f), f.Instance.Binding)
		if err != nil {
			return err
		}
		h.breakProof(w.d, f, proof)
	}
	if len(h.demands) > before || len(s.goals) == 0 { // with those facts gone, fewer blanks may do
		return nil
	}
	defer w.d.checker.Stats.Time(stats.Solve)()
	chosen, atLeast, err := s.solve()
	if err != nil {
		return err
	}
	guarded := level
	for _, f := range findings {
		exposes, err := w.exposed(w.d.secretOf(f), f.Instance.Binding)
		if err != nil {
			return err
		}
		guarded = w.d.db.Lattice.Join(guarded, w.d.guarded(f, exposes))
	}
	// Bounds add up only over groups that share no row.
	if !slices.ContainsFunc(rows, func(ref model.Ref) bool { return h.counted[ref] }) {
		h.AtLeast += atLeast
	}
	for i, ref := range rows {
		h.counted[ref] = true
		if chosen.hidden[i] {
			h.Rows[ref] = true
			h.demand(Demand{level, []model.Ref{ref}, guarded})
		}
	}
	return nil
}

// pose states the suppression problem of the worker's groups, in an order that depends only on
// what the facts say. It returns the row of each candidate, and the disclosures that stand
// even with all of those hidden, for which it sets no goal.
func (h *Withholder) pose(w *worker, findings []*Finding, claims map[*Finding][]claim) (s *suppression, rows []model.Ref, stubborn []*Finding, err error) {
	d, symbolic := w.d, w.reader.Symbolic
	h.solver.Reset(d.checker.Limits)
	p := &problem{w: w, solver: h.solver, encoder: encode.NewArithmetic(h.solver, w.reader.Gates)}
	s = &suppression{ctx: d.ctx, solver: h.solver, effort: &h.effort, random: rand.New(rand.NewPCG(1, 1))}
	var pins []mus.Lit
	for _, id := range slices.SortedFunc(slices.Values(w.blanks), d.blanks.Compare) {
		truths := d.blanks.AppendTruths(nil, id, d.truth)
		if len(truths) != 1 {
			continue
		}
		pin, targets := p.pin(id, d.db.FactOf(truths[0]))
		if !d.db.True(d.db.TableOf(truths[0]), truths[0].Row, w.at) {
			s.blanks = append(s.blanks, targets...)
			continue
		}
		row := candidate{pin: p.encoder.Lit(pin), cells: targets, free: h.Rows[truths[0]]}
		s.rows, rows, pins = append(s.rows, row), append(rows, truths[0]), append(pins, row.pin)
	}
	byText := func(a, b int) int { return d.compareInstances(w.built[a].Instance, w.built[b].Instance) }
	for _, place := range slices.SortedFunc(slices.Values(w.members), byText) {
		p.encoder.Require(w.built[place].holds)
	}
	goals := make([][]goal, len(findings))
	for i, f := range findings {
		var ways []mus.Lit
		if secret := d.secretOf(f); secret.Value != nil {
			cells, err := w.ownCells(secret, f.Instance.Binding)
			if err != nil {
				return nil, nil, nil, err
			}
			for _, cell := range cells {
				truth := f.Instance.Binding[secret.value]
				ways = append(ways, p.encoder.Lit(symbolic.Compare(model.OpGt, cell, truth)), p.encoder.Lit(symbolic.Compare(model.OpLt, cell, truth)))
			}
		}
		for _, c := range claims[f] {
			goals[i] = append(goals[i], goal{lit: p.encoder.Lit(^c.always), ways: ways})
		}
	}
	p.lits()
	if r, err := h.solver.Solve(d.ctx, pins); r.Status != mus.Sat {
		return nil, nil, nil, cmp.Or(err, errNoFilling)
	}
	for i, f := range findings {
		possible, err := s.addGoals(goals[i])
		if err != nil {
			return nil, nil, nil, err
		}
		if !possible {
			stubborn = append(stubborn, f)
		}
	}
	return s, rows, stubborn, nil
}

// pin returns the gate that says that a blank is a given fact, and the numbers of that fact.
func (p *problem) pin(id blank.ID, fact model.Fact) (circuit.Bit, []lazysmt.Target) {
	d, symbolic := p.w.d, p.w.reader.Symbolic
	var same []circuit.Bit
	var targets []lazysmt.Target
	for column, cell := range d.blanks.Row(id).Values {
		if !cell.IsUnknown() {
			continue
		}
		value := fact.Values[column]
		same = append(same, symbolic.Compare(model.OpEq, cell, value))
		if d.isOrdinal(cell) && value != model.Null {
			targets = append(targets, lazysmt.Target{Var: p.encoder.Var(symbolic.Variable(cell)), Value: arith.FromNumber(d.db.Values.Ordinal(value))})
		}
	}
	return p.w.reader.Gates.And(same...), targets
}
