package deduce

import (
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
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
	// Totals holds what the instance's aggregates come to without the blanks.
	Totals   []ground.Total
	Equation *Equation // nil unless the instance comes to one
}

// Prove gives each disclosure among some findings its proof. Those that share a group are proved
// together, so that it is grounded once.
func (d *Deducer) Prove(findings []*Finding) error {
	if err := d.findAnswers(); err != nil {
		return err
	}
	type place struct {
		level model.Label
		blank blank.ID
	}
	findings = slices.DeleteFunc(slices.Clone(findings), func(f *Finding) bool { return f.Proof != nil })
	turningOn, taken := map[place][]int{}, make([]atomic.Bool, len(findings))
	for i, f := range findings {
		for _, id := range f.blanks {
			turningOn[place{f.Level, id}] = append(turningOn[place{f.Level, id}], i)
		}
	}
	return d.forEachChunk(len(findings), 1, func(w *worker, first, _ int) error {
		w.reset(findings[first].Level)
		var batch []*disclosure
		for todo, reached := []int{first}, 0; len(todo) > 0; todo = todo[1:] {
			if taken[todo[0]].Swap(true) {
				continue
			}
			added, err := w.addDisclosure(findings[todo[0]])
			if err != nil {
				return err
			}
			batch = append(batch, added)
			for ; reached < len(w.blanks); reached++ {
				todo = append(todo, turningOn[place{w.at, w.blanks[reached]}]...)
			}
		}
		return w.proveAll(batch)
	})
}

// proveDisclosure returns the proof of one answer that is disclosed at the worker's label.
func (w *worker) proveDisclosure(s *secret, answer []model.Value) (*Proof, error) {
	x, err := w.addDisclosure(&Finding{Secret: s.Secret, Instance: ground.Instance{Rule: s.ask, Binding: answer}})
	if err != nil {
		return nil, err
	}
	err = w.proveAll([]*disclosure{x})
	return x.finding.Proof, err
}

// A disclosure is a finding whose proof is under way.
type disclosure struct {
	finding *Finding
	secret  *secret
	claims  []claim
	proved  claim  // the first that stands
	known   *Range // of its blank cell
}

func (w *worker) addDisclosure(f *Finding) (*disclosure, error) {
	s := w.d.secretOf(f)
	claims, err := w.claims(s, f.Instance.Binding)
	if err != nil {
		return nil, err
	}
	return &disclosure{finding: f, secret: s, claims: claims, proved: claims[0]}, nil
}

func (w *worker) proveAll(batch []*disclosure) error {
	open := slices.DeleteFunc(slices.Clone(batch), func(x *disclosure) bool { return x.proved.always == circuit.True })
	if len(open) > 0 {
		if err := w.withFillings(func(p *problem, _ circuit.Point) error { return p.examine(open) }); err != nil {
			return err
		}
	}
	neighbours := w.neighbours(w.groups)
	for _, x := range batch {
		proof := &Proof{}
		var err error
		if x.proved.always != circuit.True {
			proof, err = w.refute(^x.proved.always, x.proved.support, neighbours.layers(x.proved.support))
		}
		if err == nil {
			err = w.complete(proof, x)
		}
		if err != nil {
			return err
		}
		x.finding.Proof = proof
	}
	return nil
}

// examine finds the claim that stands for each of some disclosures, and the range of its value.
func (p *problem) examine(batch []*disclosure) (err error) {
	for _, x := range batch {
		if len(x.claims) > 1 {
			x.proved, err = p.firstStanding(x.claims)
			if err != nil {
				return err
			}
		}
	}
	for _, x := range batch { // ranges are fastest in a row
		if x.secret.Value != nil {
			x.known, err = p.rangeOfAnswer(x.secret, x.finding.Instance.Binding)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// complete adds to the proof of a disclosure what the secret itself reads and exposes.
func (w *worker) complete(proof *Proof, x *disclosure) error {
	s, answer := x.secret, x.finding.Instance.Binding
	read, err := w.reader.Facts(w.told(s, answer))
	if err != nil {
		return err
	}
	proof.Facts, proof.Range = w.d.mergeItems(proof.Facts, w.copiesOf(read)), x.known
	if s.Value != nil && x.known == nil {
		proof.Range = w.rangeInSight(s, answer, read)
	}
	proof.Exposes, err = w.exposed(s, answer)
	if x.proved.always == circuit.True { // no cell bears on it, but a blank row may, by being there
		proof.Blanks = w.d.rowsOf(w.blanksOver(proof.Exposes))
	}
	return err
}

// blanksOver returns the blanks at the worker's label that stand for some hidden copies, each once.
func (w *worker) blanksOver(copies []model.Item) []blank.ID {
	var ids []blank.ID
	for _, item := range copies {
		if id, named := w.d.blanks.Named(item.Fact); named && w.d.blanks.Exists(id, w.at) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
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
	cells, err := p.w.ownCells(s, answer)
	if len(cells) == 0 {
		return nil, err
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
	proof, err := w.refute(circuit.True, nil, slices.Values([][]int{w.sorted(slices.Clone(g.instances))}))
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
