package engine

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// SurveyOptions bound a survey. The bounds are counts, so a spec gives the same survey on any machine.
type SurveyOptions struct {
	// Steps bounds the tests of findings above their own levels. Each finding that is tested and
	// each fact that is read is a step. Once they are spent, the other clearances are partial.
	Steps int
	// Blanks is how many blanks may have their cells worked out, over all clearances.
	Blanks int
}

const (
	mostClearances = 64   // of a lattice that is surveyed whole
	mostViews      = 256  // of the joins of the labels in use
	mostLabels     = 4096 // in use, that are surveyed though no finding has them as its level
	stepsPerBlank  = 50   // what it is taken to cost to solve for one blank
)

// Survey is Check, and also says what shows at each clearance and what its readers know of their blanks.
func (e *Engine) Survey(ctx context.Context, opts CheckOptions, bounds SurveyOptions) (*result.Check, *result.Survey, error) {
	run, err := e.check(ctx, opts, 0)
	if err != nil {
		return nil, nil, err
	}
	s := &surveyor{engine: e, ctx: ctx, deducer: run.deducer, findings: run.findings, left: bounds, byLevel: map[model.Label][]int{}}
	for i, f := range run.findings {
		s.byLevel[f.Level] = append(s.byLevel[f.Level], i)
		if f.Truncated && f.Level == f.Lowest[0] {
			s.truncated = append(s.truncated, i)
		}
	}
	labels, extent := e.surveyedLabels(slices.Collect(maps.Keys(s.byLevel)))
	out := &result.Survey{DB: e.db, Extent: extent, Shown: make([][]result.Interval, len(run.answer.Violations))}
	for _, label := range labels {
		if err := s.add(out, label); err != nil {
			return nil, nil, err
		}
	}
	return run.answer, out, nil
}

// surveyedLabels returns labels at or below the reader's, lower first, among them some given levels.
func (e *Engine) surveyedLabels(levels []model.Label) ([]model.Label, result.Extent) {
	lattice := e.db.Lattice
	unseen := func(l model.Label) bool { return l == model.NoLabel || !lattice.Leq(l, e.at) }
	all, few := lattice.Closure(slices.DeleteFunc(lattice.Generators(), unseen), mostClearances)
	if few {
		return all, result.EveryClearance
	}
	used, allUsed := e.db.LabelsInUse(mostLabels)
	for _, secret := range e.db.Policy.Secrets {
		used = append(used, secret.Level)
	}
	for _, r := range e.db.Relations {
		if r.Withheld != nil {
			used = append(used, r.Withheld.From...)
		}
	}
	labels := slices.DeleteFunc(slices.Concat(levels, used, []model.Label{lattice.Bottom(), e.at}), unseen)
	slices.SortFunc(labels, lattice.Compare)
	labels = slices.Compact(labels)
	views, few := lattice.Closure(labels, mostViews)
	if few && allUsed {
		return views, result.EveryView
	}
	return labels, result.SomeClearances
}

// A surveyor is the state of one survey.
type surveyor struct {
	engine   *Engine
	ctx      context.Context
	deducer  *deduce.Deducer
	findings []finding
	left     SurveyOptions

	// These hold indexes into findings. truncated has one for each violation with unlisted lowest levels.
	byLevel   map[model.Label][]int
	truncated []int
}

// add appends a clearance to a survey.
func (s *surveyor) add(out *result.Survey, at model.Label) error {
	below, complete, err := s.shownFromBelow(at)
	if err != nil {
		return err
	}
	c, index := result.Clearance{Label: at, Partial: !complete}, len(out.Clearances)
	for _, i := range slices.Concat(s.byLevel[at], below) {
		switch f := s.findings[i]; {
		case f.acceptance != nil:
			c.Accepted++
		case f.leak:
			c.Leaks++
		default:
			c.Inconsistencies++
		}
		if i < len(out.Shown) {
			out.Shown[i] = appendIndex(out.Shown[i], index)
		}
	}
	c.Cells, c.NoCells, err = s.cells(at)
	out.Clearances = append(out.Clearances, c)
	return err
}

func appendIndex(intervals []result.Interval, index int) []result.Interval {
	last := len(intervals) - 1
	if last < 0 || intervals[last][1] != index {
		return append(intervals, result.Interval{index, index + 1})
	}
	intervals[last][1]++
	return intervals
}

// shownFromBelow returns the findings of other levels that show at a label, unless the steps are
// spent or a limit is reached. The reader's own label is tested even when the steps are spent.
func (s *surveyor) shownFromBelow(at model.Label) (shown []int, complete bool, _ error) {
	e := s.engine
	if s.left.Steps <= 0 && at != e.at {
		return nil, false, nil
	}
	candidates := s.candidates(at)
	s.left.Steps -= len(s.byLevel) + len(candidates)
	deduced, err := s.deducedAt(at, candidates)
	if err != nil {
		return nil, false, unlessLimit(err)
	}
	reads := 0
	defer func() { s.left.Steps -= reads }()
	reader := e.checker.MeteredReader(s.ctx, at, &reads)
	for _, i := range candidates {
		shows := false
		switch f := s.findings[i]; {
		case f.deduced != nil:
			shows = deduced[f.deduced]
		case at == e.at: // the check has tested this
			shows = !f.leak
		default:
			shows, err = reader.Shows(f.Violation)
		}
		if err != nil {
			return nil, false, unlessLimit(err)
		}
		if shows {
			shown = append(shown, i)
		}
	}
	return shown, true, s.ctx.Err()
}

// candidates returns the findings of other levels that may show at a label. A probe shows at its own level only.
func (s *surveyor) candidates(at model.Label) []int {
	lattice := s.engine.db.Lattice
	var candidates []int
	for level, findings := range s.byLevel {
		if lattice.Less(level, at) {
			candidates = append(candidates, findings...)
		}
	}
	for _, i := range s.truncated {
		if !slices.ContainsFunc(s.findings[i].Lowest, func(l model.Label) bool { return lattice.Leq(l, at) }) {
			candidates = append(candidates, i)
		}
	}
	slices.Sort(candidates)
	return slices.DeleteFunc(candidates, func(i int) bool { return s.findings[i].Rule == result.RuleProbe })
}

// deducedAt tests at a label the disclosures, and the groups with no filling, among some findings.
func (s *surveyor) deducedAt(at model.Label, candidates []int) (map[*deduce.Finding]bool, error) {
	var deduced []*deduce.Finding
	for _, i := range candidates {
		if f := s.findings[i].deduced; f != nil {
			deduced = append(deduced, f)
		}
	}
	if deduced == nil {
		return nil, nil
	}
	s.left.Steps -= stepsPerBlank * (len(deduced) + s.deducer.Blanks().Len())
	return s.deducer.ShownAt(at, deduced)
}

// cells returns the blank cells at a label, or else the reason why it does not.
func (s *surveyor) cells(at model.Label) (cells []result.BlankCell, reason string, _ error) {
	const tooMany = "there are too many"
	e, blanks := s.engine, s.deducer.Blanks()
	if blanks.Len() == 0 {
		return nil, "", nil
	}
	if s.left.Steps <= 0 && at != e.at {
		return nil, tooMany, nil
	}
	s.left.Steps -= blanks.Len()
	count := len(blanks.At(at))
	if count > s.left.Blanks {
		return nil, tooMany, nil
	}
	s.left.Blanks -= count
	deduced, err := s.deducer.Cells(at, nil)
	if err != nil { // the verdict does not rest on the cells, so it stands
		return nil, "some could not be decided", s.ctx.Err()
	}
	for _, cell := range deduced {
		described := result.BlankCell{Cell: e.DescribeCell(blanks, cell)}
		truths := blanks.AppendTruths(nil, cell.Blank, e.at)
		slices.SortFunc(truths, e.db.CompareRefs)
		for _, ref := range truths {
			fact := e.db.FactOf(ref)
			described.Facts = append(described.Facts, e.db.Values.ShowFact(fact))
			described.Truths = append(described.Truths, e.value(fact.Values[cell.Column]))
		}
		cells = append(cells, described)
	}
	return cells, "", nil
}

// unlessLimit returns an error, or nil if it says that a limit was reached.
func unlessLimit(err error) error {
	if _, reached := errors.AsType[*limit.Error](err); reached {
		return nil
	}
	return err
}
