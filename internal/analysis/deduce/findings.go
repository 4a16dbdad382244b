package deduce

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A search climbs the lattice for findings. Its questions are the blanks, by their IDs, and
// after them the answers of each secret in turn.
type search struct {
	d      *Deducer
	agenda *blank.Agenda

	// These speak of the present label. round counts the labels so far.
	at    model.Label
	round int32
	taken []atomic.Int32       // by question: the last round in which a worker took it on
	open  map[blank.ID][]int32 // the answers that turn on each blank

	mu       sync.Mutex // guards open and the rest
	findings []*Finding
	failed   map[int32][]model.Label // where an answer is disclosed, or a blank has no filling
}

// newSearch puts every question on an agenda, at the lowest label. It returns nil if there is none.
func (d *Deducer) newSearch() (*search, error) {
	if err := d.findAnswers(); err != nil {
		return nil, err
	}
	all := make([]blank.ID, d.blanks.Len())
	for i := range all {
		all[i] = blank.ID(i)
	}
	return d.newSearchOf(all), nil
}

// newSearchOf is newSearch for some blanks, and the answers that the secrets have been given.
func (d *Deducer) newSearchOf(ids []blank.ID) *search {
	n := d.blanks.Len()
	for _, s := range d.secrets {
		n += s.count
	}
	questions := make([]int32, 0, len(ids)+n-d.blanks.Len())
	for _, id := range ids {
		questions = append(questions, int32(id))
	}
	for q := d.blanks.Len(); q < n; q++ {
		questions = append(questions, int32(q))
	}
	if len(questions) == 0 {
		return nil
	}
	s := &search{d: d, taken: make([]atomic.Int32, n), failed: map[int32][]model.Label{}}
	s.agenda = blank.NewAgenda(d.db.Lattice, d.checker.Limits, n, s.place)
	s.agenda.Start(d.db.Lattice.Bottom(), questions)
	return s
}

// Findings returns the disclosures and then the groups with no filling, each at its lowest labels.
func (d *Deducer) Findings() ([]*Finding, error) {
	s, err := d.newSearch()
	if s == nil {
		return nil, err
	}
	if err := s.agenda.Run(s.visit); err != nil {
		return nil, err
	}
	slices.SortFunc(s.findings, d.compareFindings)
	for _, f := range s.findings {
		if f.Secret == nil {
			f.Leak, err = d.mendedInTruth(f.Proof)
			if err != nil {
				return nil, err
			}
		}
	}
	return s.findings, nil
}

// searchFrom runs a search of [Deducer.newSearchOf], and returns it with its findings in no useful order.
func (d *Deducer) searchFrom(ids []blank.ID) (*search, error) {
	s := d.newSearchOf(ids)
	if s == nil {
		return &search{}, nil
	}
	return s, s.agenda.Run(s.visit)
}

// reached returns the blanks that a search with no answers came to, at any label.
func (s *search) reached() []blank.ID {
	var ids []blank.ID
	for id := range s.taken {
		if s.taken[id].Load() != 0 {
			ids = append(ids, blank.ID(id))
		}
	}
	return ids
}

// Secure reports whether there is no finding.
func (d *Deducer) Secure() (bool, error) {
	findings, err := d.Findings()
	return err == nil && len(findings) == 0, err
}

// answer returns the secret and the answer of a question that is no blank.
func (s *search) answer(question int32) (*secret, []model.Value) {
	i, secrets := int(question)-s.d.blanks.Len(), s.d.secrets
	for i >= secrets[0].count {
		i, secrets = i-secrets[0].count, secrets[1:]
	}
	return secrets[0], secrets[0].answer(i)
}

func (s *search) place(question int) string {
	if question < s.d.blanks.Len() {
		return "the blank " + s.d.showBlanks([]blank.ID{blank.ID(question)})
	}
	secret, _ := s.answer(int32(question))
	return secret.ask.Place()
}

// take reports whether the caller is the first to take a question on at this label.
func (s *search) take(question int32) bool { return s.taken[question].Swap(s.round) != s.round }

// visit asks some questions at one label. Most answers need no solver. The others wait for the
// groups that they turn on, so that each group is solved once for all of them.
func (s *search) visit(at model.Label, questions []int32) error {
	s.at, s.round, s.open = at, s.round+1, map[blank.ID][]int32{}
	firstAnswer, _ := slices.BinarySearch(questions, int32(s.d.blanks.Len()))
	starts, answers := slices.Clone(questions[:firstAnswer]), questions[firstAnswer:]
	answers = slices.DeleteFunc(answers, s.failedBelow)
	err := s.d.forEachChunk(len(answers), 1024, func(w *worker, from, to int) error { return s.evaluate(w, answers[from:to]) })
	if err != nil {
		return err
	}
	for id := range s.open {
		if _, listed := slices.BinarySearch(questions[:firstAnswer], int32(id)); !listed {
			starts = append(starts, int32(id))
		}
	}
	slices.Sort(starts)
	return s.d.forEachChunk(len(starts), chunkSize(len(starts)), func(w *worker, from, to int) error {
		var next []blank.Visit
		var asked []int32
		for _, start := range starts[from:to] {
			if !s.take(start) {
				continue
			}
			var err error
			asked, err = s.solveFrom(w, blank.ID(start), asked[:0])
			if err != nil {
				return err
			}
			next = s.appendVisits(next, w.reader, asked...)
		}
		s.agenda.Add(next)
		return nil
	})
}

// chunkSize gives each worker many neighbouring blanks, so that two seldom ground one group at once.
func chunkSize(blanks int) int { return max(16, min(1024, blanks/8)) }

func (s *search) failedBelow(question int32) bool {
	return slices.ContainsFunc(s.failed[question], func(a model.Label) bool { return s.d.db.Lattice.Less(a, s.at) })
}

// appendVisits appends the visits that some questions need after what a reader came across.
func (s *search) appendVisits(visits []blank.Visit, r *blank.Reader, questions ...int32) []blank.Visit {
	for _, label := range r.AppendNext(make([]model.Label, 0, 8)) {
		if !s.d.db.Lattice.Leq(label, s.d.truth) {
			continue
		}
		for _, q := range questions {
			visits = append(visits, blank.Visit{Label: label, Question: q})
		}
	}
	return visits
}

// evaluate settles the answers that depend on no blank cell, and files the others under their blanks.
func (s *search) evaluate(w *worker, questions []int32) error {
	defer s.d.checker.Stats.Time(stats.Ground)()
	type dependence struct {
		blank    blank.ID
		question int32
	}
	var next []blank.Visit
	var open []dependence
	for _, q := range questions {
		secret, answer := s.answer(q)
		if !s.d.mayBeKeptFrom(secret, s.at) {
			continue
		}
		if id, ok := s.d.soleBlank(secret, answer); ok && s.d.blanks.Exists(id, s.at) {
			open = append(open, dependence{id, q})
			continue
		}
		w.values, w.supports = w.values[:0], w.supports[:0]
		w.reader.Begin(s.at)
		if secret.EachSide && secret.Atom.HasTotal() { // a reader's total may name another row than the answer's own
			cells, err := w.ownCells(secret, answer)
			if err != nil {
				return err
			}
			if len(cells) > 0 {
				open = append(open, dependence{s.d.blanks.Owner(cells[0]), q})
				continue
			}
		}
		told, err := w.reader.Build(w.told(secret, answer))
		if err == nil && told == circuit.True {
			err = s.discloseIfKept(w, q, nil)
		}
		if err != nil {
			return err
		}
		if told.IsConst() {
			if s.d.checker.RevealsMuch(w.reader) { // no cell bears on it
				w.reader.PassOverRevealing()
			}
			next = s.appendVisits(next, w.reader, q)
			continue
		}
		w.supports = w.reader.AppendBlanks(w.supports, told)
		for _, id := range w.supports {
			open = append(open, dependence{id, q})
		}
	}
	s.agenda.Add(next)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, o := range open {
		s.open[o.blank] = append(s.open[o.blank], o.question)
	}
	return nil
}

// mayBeKeptFrom reports whether any answer of a secret can be kept from a label.
func (d *Deducer) mayBeKeptFrom(s *secret, at model.Label) bool {
	if s.Level == model.NoLabel {
		return at != d.truth
	}
	return !d.db.Lattice.Leq(s.Level, at)
}

// discloseIfKept reports an answer that readers at the present label can work out, unless they may
// know it: a secret with no level is not kept from those who see true facts that make it so.
func (s *search) discloseIfKept(w *worker, question int32, blanks []blank.ID) error {
	secret, answer := s.answer(question)
	if secret.Level == model.NoLabel {
		w.truthReader.Begin(s.at)
		seen, err := w.truthReader.Build(ground.Instance{Rule: secret.ask, Binding: answer})
		if seen == circuit.True || err != nil {
			s.agenda.Add(s.appendVisits(nil, w.truthReader, question))
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failed[question] = append(s.failed[question], s.at)
	s.findings = append(s.findings, &Finding{
		Level: s.at, Secret: secret.Secret, Instance: ground.Instance{Rule: secret.ask, Binding: answer}, Leak: true,
		blanks: slices.Clone(blanks), questions: []int32{question},
	})
	return nil
}

// An openClaim is a claim of one of the search's answers.
type openClaim struct {
	claim    claim
	question int32
	settled  bool
}

// solveFrom grounds the group of a blank, the answers that turn on it, their other groups and so
// on, and decides them together. It appends the questions that it dealt with.
func (s *search) solveFrom(w *worker, start blank.ID, questions []int32) ([]int32, error) {
	w.reset(s.at)
	if !w.reader.Exists(start) {
		return append(questions, int32(start)), nil
	}
	if err := w.addGroup(start); err != nil {
		return nil, err
	}
	var claims []openClaim
	for i := 0; i < len(w.blanks); i++ {
		id := w.blanks[i]
		s.take(int32(id))
		questions = append(questions, int32(id))
		for _, q := range s.open[id] {
			if !s.take(q) {
				continue
			}
			questions = append(questions, q)
			ways, err := w.claims(s.answer(q))
			if err != nil {
				return nil, err
			}
			for _, c := range ways {
				claims = append(claims, openClaim{claim: c, question: q})
			}
		}
		if i == len(w.blanks)-1 && s.d.checker.RevealsMuch(w.reader) {
			if err := w.addGroupsBeside(); err != nil {
				return nil, err
			}
		}
	}
	s.d.checker.Stats.Count(stats.Instances, len(w.members))
	if !s.d.checker.SolverOnly && !s.d.checker.RevealsMuch(w.reader) && w.freshValuesRefute(claims) {
		return questions, nil
	}
	err := w.withFillings(func(p *problem, first circuit.Point) error {
		if err := s.decide(p, first, claims); err != nil || !s.d.checker.RevealsMuch(w.reader) {
			return err
		}
		return s.poolLabels(p, claims)
	})
	if err != nil {
		return nil, err
	}
	for _, g := range w.groups {
		if g.unfillable && s.failsFirstHere(g) {
			if err := s.reportUnfillable(w, g); err != nil {
				return nil, err
			}
		}
	}
	return questions, nil
}

// freshValuesRefute reports whether new text in every cell is a filling that refutes some claims. So it
// is under a key on withheld text, which compares each blank with every row and would be costly to encode.
func (w *worker) freshValuesRefute(claims []openClaim) bool {
	fresh, possible := w.reader.Symbolic.AllFresh()
	holds := func(b circuit.Bit) bool { return w.walker.Holds(w.reader.Gates, b, fresh) }
	return possible && !slices.ContainsFunc(w.members, func(place int) bool { return !holds(w.built[place].holds) }) &&
		!slices.ContainsFunc(claims, func(c openClaim) bool { return holds(c.claim.always) })
}

// decide finds the claims that stand. Each filling refutes all the claims that are false in it, so
// most need no search of their own.
func (s *search) decide(p *problem, first circuit.Point, claims []openClaim) error {
	refute := func(filling circuit.Point) {
		for i := range claims {
			if c := &claims[i]; !c.settled {
				c.settled = !p.w.walker.Holds(p.w.reader.Gates, c.claim.always, filling)
			}
		}
	}
	refute(first)
	disclosed := int32(-1) // the claims of one answer stand together in the list
	for i := range claims {
		c := &claims[i]
		if c.settled || c.question == disclosed {
			continue
		}
		c.settled = true
		stands, err := p.stands(c.claim, refute)
		if stands {
			disclosed, err = c.question, s.discloseIfKept(p.w, c.question, c.claim.support)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// failsFirstHere records that a group has no filling, and reports whether that is news: none of
// its blanks lacks one at a lower label, and no other worker has come across the group.
func (s *search) failsFirstHere(g group) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	first := true
	for _, id := range g.blanks {
		labels := s.failed[int32(id)]
		if slices.ContainsFunc(labels, func(a model.Label) bool { return s.d.db.Lattice.Leq(a, s.at) }) {
			first = false
		} else {
			s.failed[int32(id)] = append(labels, s.at)
		}
	}
	return first
}

func (s *search) reportUnfillable(w *worker, g group) error {
	finding, err := w.proveUnfillable(g)
	if err != nil {
		return err
	}
	for _, id := range g.blanks {
		finding.questions = append(finding.questions, int32(id))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.findings = append(s.findings, finding)
	return nil
}
