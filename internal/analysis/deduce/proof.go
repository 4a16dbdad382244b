package deduce

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A Proof is a minimal set of instances that leaves some blanks no other value, or none at all.
type Proof struct {
	// Steps are the instances. For a disclosure, those nearest to its blanks come first. A
	// secret that the reader's world plainly tells has none.
	Steps []Step
	// Facts holds the visible facts that the steps and the secret read.
	Facts []model.Item
	// Blanks holds the blanks that the steps and the secret depend on, sorted.
	Blanks []model.Fact
	ids    []blank.ID // the same
	// Exposes holds the hidden copies that are given away, as far as the truth shows them.
	Exposes []model.Item
	// Range is what a reader knows of the value of a secret that has one.
	Range *Range
}

// A Step is one instance of a proof. Its binding may hold unknown values.
type Step struct {
	Instance ground.Instance
	Facts    []model.Item
	Blanks   []model.Fact
}

// Prove gives each disclosure among some findings its proof.
func (d *Deducer) Prove(findings []*Finding) error {
	if err := d.findAnswers(); err != nil {
		return err
	}
	return d.forEachChunk(len(findings), 1, func(w *worker, i, _ int) (err error) {
		if f := findings[i]; f.Proof == nil {
			s := d.secrets[slices.IndexFunc(d.secrets, func(s *secret) bool { return s.Secret == f.Secret })]
			w.reset(f.Level)
			f.Proof, err = w.proveDisclosure(s, f.Instance.Binding)
		}
		return err
	})
}

func (w *worker) proveDisclosure(s *secret, answer []model.Value) (*Proof, error) {
	claims, err := w.claims(s, answer)
	if err != nil {
		return nil, err
	}
	proved, proof := claims[0], &Proof{}
	var known *Range
	if proved.always != circuit.True {
		err = w.withFillings(func(p *problem, _ circuit.Point) (err error) {
			if proved, err = p.firstStanding(claims); err == nil && s.Value != nil {
				known, err = p.rangeOfAnswer(s, answer)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		if proof, err = w.refute(^proved.always, proved.support, w.groups); err != nil {
			return nil, err
		}
	}
	read, err := w.reader.Facts(w.told(s, answer))
	if err != nil {
		return nil, err
	}
	proof.Facts, proof.Range = w.d.mergeItems(proof.Facts, w.copiesOf(read)), known
	if s.Value != nil && known == nil {
		proof.Range = w.rangeInSight(s, answer, read)
	}
	proof.Exposes, err = w.exposed(s, answer)
	return proof, err
}

func (p *problem) firstStanding(claims []claim) (claim, error) {
	for _, c := range claims {
		if stands, err := p.stands(c, func(circuit.Point) {}); stands || err != nil {
			return c, err
		}
	}
	return claim{}, errUnconfirmed
}

// rangeOfAnswer returns the range of the blank cell behind the value of an answer, or nil.
func (p *problem) rangeOfAnswer(s *secret, answer []model.Value) (*Range, error) {
	cells := p.w.ownCells(s, answer)
	if len(cells) == 0 {
		return nil, nil
	}
	return p.rangeOf(cells[0], circuit.True)
}

// rangeInSight returns the range of the values within the margin among the facts that tell an
// answer, or the margin itself if a blank that hides another fact tells it.
func (w *worker) rangeInSight(s *secret, answer []model.Value, read []model.Ref) *Range {
	db := w.d.db
	low, high := w.d.margin(s, answer)
	var near []model.Value
	for _, ref := range read {
		if t := db.TableOf(ref); t.Relation == s.Atom.Relation {
			if v := t.Value(ref.Row, s.Column); db.Values.Compare(low, v) <= 0 && db.Values.Compare(v, high) <= 0 {
				near = append(near, v)
			}
		}
	}
	if near == nil {
		return &Range{Min: low, Max: high}
	}
	return &Range{Min: slices.MinFunc(near, db.Values.Compare), Max: slices.MaxFunc(near, db.Values.Compare)}
}

// exposed returns the hidden copies of the true facts that make an answer true.
func (w *worker) exposed(s *secret, answer []model.Value) ([]model.Item, error) {
	w.truthReader.Reset(w.d.truth)
	facts, err := w.truthReader.Facts(ground.Instance{Rule: s.ask, Binding: answer})
	return w.hiddenCopiesOf(facts), err
}

// proveUnfillable returns the finding of a group with no filling.
func (w *worker) proveUnfillable(g group) (*Finding, error) {
	g.unfillable = false
	proof, err := w.refute(circuit.True, nil, []group{g})
	if err != nil {
		return nil, err
	}
	// An instance whose binding is known says more to a person, so the first of those leads.
	isKnown := func(step Step) bool { return !slices.ContainsFunc(step.Instance.Binding, model.Value.IsUnknown) }
	if i := slices.IndexFunc(proof.Steps, isKnown); i > 0 {
		proof.Steps = slices.Concat(proof.Steps[i:i+1], proof.Steps[:i], proof.Steps[i+1:])
	}
	var truths []model.Ref
	for _, id := range proof.ids {
		truths = w.d.blanks.AppendTruths(truths, id, w.d.truth)
	}
	proof.Exposes = w.hiddenCopiesOf(truths)
	for _, item := range proof.Facts {
		ref := w.d.db.RefOf(item.Fact)
		covers := slices.DeleteFunc(w.d.db.ItemsOn(w.d.db.TableOf(ref), ref.Row), model.Item.IsCopy)
		proof.Exposes = append(proof.Exposes, slices.DeleteFunc(covers, w.sees)...)
	}
	proof.Exposes = w.d.mergeItems(proof.Exposes, nil)
	return &Finding{Level: w.at, Instance: proof.Steps[0].Instance, Proof: proof}, nil
}

// refute returns a minimal set of the instances of some groups that cannot hold with a gate. Of
// several, it takes the one that stays nearest to some blanks. Groups with no filling have no part in it.
func (w *worker) refute(assumed circuit.Bit, near []blank.ID, groups []group) (*Proof, error) {
	var places []int
	for _, g := range groups {
		if !g.unfillable {
			places = append(places, g.instances...)
		}
	}
	w.sortByDistance(places, near)
	var needed []int
	err := w.withProblem(nil, func(p *problem) error {
		p.encoder.Require(assumed)
		selectors, placeOf := make([]mus.Lit, len(places)), map[mus.Lit]int{}
		for i, place := range places {
			selectors[i] = p.solver.NewLit()
			placeOf[selectors[i]] = place
			p.solver.AddClause(selectors[i].Not(), p.encoder.Lit(w.built[place].holds))
		}
		p.lits()
		core, err := mus.Shrink(w.d.ctx, p.solver, selectors)
		for _, selector := range core {
			needed = append(needed, placeOf[selector])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	proof := &Proof{ids: slices.Clone(near)}
	for _, place := range needed {
		built := w.built[place]
		read, err := w.reader.Facts(built.Instance)
		if err != nil {
			return nil, err
		}
		step := Step{built.Clone(), w.copiesOf(read), w.d.rowsOf(built.support)}
		proof.Steps, proof.Facts, proof.ids = append(proof.Steps, step), append(proof.Facts, step.Facts...), append(proof.ids, built.support...)
	}
	slices.Sort(proof.ids)
	proof.ids = slices.Compact(proof.ids)
	proof.Facts, proof.Blanks = w.d.mergeItems(proof.Facts, nil), w.d.rowsOf(proof.ids)
	return proof, nil
}

// rowsOf returns some blanks as facts, sorted.
func (d *Deducer) rowsOf(ids []blank.ID) []model.Fact {
	var rows []model.Fact
	for _, id := range slices.SortedFunc(slices.Values(ids), d.blanks.Compare) {
		rows = append(rows, d.blanks.Row(id))
	}
	return rows
}

// sortByDistance orders instances by the length of the shortest chain of instances from some blanks
// to them. Among equals, those with fewer blanks come first, and then their text decides.
func (w *worker) sortByDistance(places []int, from []blank.ID) {
	on := map[blank.ID][]int{}
	for _, place := range places {
		for _, id := range w.built[place].support {
			on[id] = append(on[id], place)
		}
	}
	distance := make([]int, len(w.built))
	for steps := 1; len(from) > 0; steps++ {
		var next []blank.ID
		for _, id := range from {
			for _, place := range on[id] {
				if distance[place] == 0 {
					distance[place], next = steps, append(next, w.built[place].support...)
				}
			}
			delete(on, id)
		}
		from = next
	}
	slices.SortStableFunc(places, func(a, b int) int {
		if order := cmp.Or(distance[a]-distance[b], len(w.built[a].support)-len(w.built[b].support)); order != 0 {
			return order
		}
		return w.d.compareInstances(w.built[a].Instance, w.built[b].Instance)
	})
}

func (w *worker) sees(item model.Item) bool { return w.d.db.Lattice.Leq(item.Level, w.at) }

// copiesOf returns the copies of some facts that the worker's label sees.
func (w *worker) copiesOf(facts []model.Ref) []model.Item {
	return slices.DeleteFunc(w.d.allCopiesOf(facts), func(item model.Item) bool { return !w.sees(item) })
}

// hiddenCopiesOf returns the copies of those facts that the worker's label does not hold true.
func (w *worker) hiddenCopiesOf(facts []model.Ref) []model.Item {
	db := w.d.db
	facts = slices.DeleteFunc(facts, func(ref model.Ref) bool { return db.True(db.TableOf(ref), ref.Row, w.at) })
	return slices.DeleteFunc(w.d.allCopiesOf(facts), w.sees)
}

func (d *Deducer) allCopiesOf(facts []model.Ref) []model.Item {
	var items []model.Item
	for _, ref := range facts {
		items = append(items, d.db.ItemsOn(d.db.TableOf(ref), ref.Row)...)
	}
	return slices.DeleteFunc(items, func(item model.Item) bool { return !item.IsCopy() })
}

// mergeItems returns the items of two lists, sorted and each once.
func (d *Deducer) mergeItems(a, b []model.Item) []model.Item {
	items := append(a, b...)
	slices.SortFunc(items, d.db.CompareItems)
	return slices.CompactFunc(items, model.Item.Same)
}
