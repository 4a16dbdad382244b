package blank

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Reader grounds formulas in the world at one label, with the blanks of the view there.
// It notes the labels of what it came across and could not see: the result is the same at
// any higher label that dominates none of them. It serves one goroutine, until the
// database changes.
type Reader struct {
	set      *Set
	Gates    *circuit.Circuit
	Symbolic *ground.Symbolic
	// recursive builds the formulas that name a recursive relation and meet no blank. It is nil until needed.
	recursive  *ground.Builder
	newBuilder func() *ground.Builder

	at        model.Label
	truth     model.Label // unless NoLabel, the world holds only facts that are true there too, and no blank
	doubting  bool        // whether a blank row exists is an input, tagged with its ID
	revealed  bool        // see BuildRevealed
	unseen    []model.Label
	revealing []model.Label // further unseen labels, which only reveal the cells of blanks
	rules     map[*ground.Rule][]model.Mark
	marks     []model.Mark
	factInput func(model.Ref) circuit.Bit // if not nil, it stands in for each true fact

	resets int           // counts from 1
	recent [16]existence // the blanks last asked about, by their IDs

	walker circuit.Walker
	uses   []circuit.Use
	cells  []model.Value
}

// An existence is an answer of [Reader.Exists], which holds until the next Reset.
type existence struct {
	id     ID
	resets int
	exists bool
}

// NewReader returns a reader cleared for a label.
func (s *Set) NewReader(ctx context.Context, g *ground.Grounder, at model.Label) *Reader {
	r := &Reader{set: s, Gates: circuit.New(), at: at, truth: model.NoLabel, resets: 1, rules: map[*ground.Rule][]model.Mark{}}
	r.Symbolic = g.Symbolic(ctx, r.Gates, s.Unknowns, r.world)
	r.newBuilder = func() *ground.Builder { return g.Builder(ctx, r.Gates, r.world) }
	return r
}

// NewTruthReader returns a reader who sees no blank, and of the facts only those that are
// true at the label truth as well.
func (s *Set) NewTruthReader(ctx context.Context, g *ground.Grounder, truth model.Label) *Reader {
	r := s.NewReader(ctx, g, truth)
	r.truth = truth
	return r
}

// Reset empties the circuit, and clears the reader for a label.
func (r *Reader) Reset(at model.Label) {
	r.Symbolic.Reset()
	r.resets++
	r.at, r.unseen, r.revealing, r.recursive = at, r.unseen[:0], r.revealing[:0], nil
}

// Begin is Reset, for a question whose gates go to no solver. It keeps costly results
// that the next question may share, and with them the labels that they came across.
func (r *Reader) Begin(at model.Label) {
	const mostLabels, mostGates = 4, 1 << 22
	remembers := r.Symbolic.Remembers() || r.recursive != nil
	if at != r.at || !remembers || len(r.unseen)+len(r.revealing) > mostLabels || r.Gates.Size() > mostGates {
		r.Reset(at)
	}
}

// AppendNext appends the lowest labels above the reader's at which anything that was built
// since the last Reset may come out otherwise, and perhaps some more.
func (r *Reader) AppendNext(labels []model.Label) []model.Label {
	for _, noted := range [...][]model.Label{r.unseen, r.revealing} {
		for _, a := range noted {
			labels = appendNew(labels, r.set.db.Lattice.Join(r.at, a))
		}
	}
	return labels
}

// sees reports whether the reader is cleared for a label, and notes it if not.
func (r *Reader) sees(a model.Label) bool {
	if r.set.db.Lattice.Leq(a, r.at) {
		return true
	}
	r.unseen = appendNew(r.unseen, a)
	return false
}

func appendNew(labels []model.Label, a model.Label) []model.Label {
	if slices.Contains(labels, a) {
		return labels
	}
	return append(labels, a)
}

func (r *Reader) stands(marks []model.Mark) bool {
	for _, m := range marks {
		r.sees(m.Level)
	}
	return r.set.db.Lattice.Stands(marks, r.at)
}

func (r *Reader) holds(t *model.Table, row model.Row) bool {
	switch level, plain := t.Plain(row); {
	case !plain:
		r.marks = t.Marks(r.marks[:0], row)
		return r.stands(r.marks)
	case r.set.db.Lattice.Leq(level, r.at):
		return true
	case r.set.isAloneUnderBlank(t, row, r.at):
		r.revealing = appendNew(r.revealing, level)
		return r.revealed
	default:
		return r.sees(level)
	}
}

// Applies reports whether a constraint is in the reader's world.
func (r *Reader) Applies(rule *ground.Rule) bool {
	marks, ok := r.rules[rule]
	if !ok {
		marks = r.set.db.MarksOf(rule.Constraint)
		r.rules[rule] = marks
	}
	return r.stands(marks)
}

// Exists reports whether the reader's view has a blank.
func (r *Reader) Exists(id ID) bool {
	recent := &r.recent[int(id)%len(r.recent)]
	if recent.id == id && recent.resets == r.resets {
		return recent.exists
	}
	t := r.set.db.TableOf(r.set.Ref(id))
	exists := slices.ContainsFunc(t.Relation.Withheld.From, r.sees)
	if exists {
		for row, index := r.set.firstStored(id); row != model.NoRow; row = index.Next(row) {
			r.holds(t, row)
		}
		exists = r.set.Exists(id, r.at)
	}
	*recent = existence{id, r.resets, exists}
	return exists
}

func (r *Reader) world(t *model.Table, row model.Row) circuit.Bit {
	if !r.set.Unknowns.Owns(t) {
		holds := r.holds(t, row) && (r.truth == model.NoLabel || r.set.db.True(t, row, r.truth))
		if holds && r.truth == model.NoLabel && r.set.supposesHidden(t, row, r.at) {
			return circuit.False
		}
		if holds && r.factInput != nil {
			return r.factInput(t.Ref(row))
		}
		return circuit.Const(holds)
	}
	switch id := r.set.idOf(t.Ref(row)); {
	case r.truth != model.NoLabel || !r.Exists(id) || r.revealed && r.isRevealed(id):
		return circuit.False
	case r.doubting:
		return r.Gates.Input(int(id))
	default:
		return circuit.True
	}
}

func (r *Reader) doubt(doubting bool) {
	if doubting != r.doubting {
		r.doubting = doubting
		r.Symbolic.Forget()
	}
}

// Build returns the truth of an instance, as a function of the blank cells.
func (r *Reader) Build(instance ground.Instance) (circuit.Bit, error) {
	r.doubt(false)
	if !instance.Rule.IsRecursive() || r.truth == model.NoLabel && r.set.Concerns(instance.Rule) {
		return r.Symbolic.Build(instance)
	}
	if r.recursive == nil {
		r.recursive = r.newBuilder()
	}
	return r.recursive.Build(instance)
}

// Touching yields the instances of a rule that a blank may bear on, as [ground.Symbolic.Touching] does.
func (r *Reader) Touching(rule *ground.Rule, id ID, yield func(ground.Instance) bool) error {
	r.doubt(false)
	ref := r.set.Ref(id)
	return r.Symbolic.Touching(rule, r.set.Unknowns.TableOf(ref), ref.Row, yield)
}

// BuildInDoubt is Build with the existence of each blank row unknown too. So the result is
// a constant exactly when the instance depends on no blank.
func (r *Reader) BuildInDoubt(instance ground.Instance) (circuit.Bit, error) {
	r.doubt(true)
	return r.Symbolic.Build(instance)
}

// DependsOnBlank reports whether a blank row bears on an instance, by its cells or just by
// being there. Such an instance is judged with its group, and not as the paper would. It
// empties the circuit.
func (r *Reader) DependsOnBlank(instance ground.Instance) (bool, error) {
	if !r.set.Concerns(instance.Rule) {
		return false, nil
	}
	r.Begin(r.at)
	holds, err := r.BuildInDoubt(instance)
	return !holds.IsConst(), err
}

// AppendBlanks appends the blanks that a gate depends on, each once.
func (r *Reader) AppendBlanks(list []ID, b circuit.Bit) []ID {
	from := len(list)
	r.cells = r.Symbolic.Cells(r.cells[:0], b)
	for _, cell := range r.cells {
		list = append(list, r.set.Owner(cell))
	}
	if r.doubting {
		r.uses = r.walker.Uses(r.uses[:0], r.Gates, b)
		for _, use := range r.uses {
			if use.Tag >= 0 {
				list = append(list, ID(use.Tag))
			}
		}
	}
	slices.Sort(list[from:])
	return list[:from+len(slices.Compact(list[from:]))]
}

// Facts returns the true facts that an instance depends on, sorted. They are inputs while it is
// built, so that it does not stop at whichever comes first.
func (r *Reader) Facts(instance ground.Instance) ([]model.Ref, error) {
	var read []model.Ref
	inputs := map[model.Ref]circuit.Bit{}
	use := func(factInput func(model.Ref) circuit.Bit) {
		r.Symbolic.Forget()
		r.recursive, r.factInput = nil, factInput
	}
	use(func(ref model.Ref) circuit.Bit {
		if _, ok := inputs[ref]; !ok {
			inputs[ref], read = r.Gates.Input(len(read)), append(read, ref)
		}
		return inputs[ref]
	})
	holds, err := r.Build(instance)
	use(nil)
	var facts []model.Ref
	for _, input := range r.walker.Uses(nil, r.Gates, holds) {
		if input.Tag >= 0 {
			facts = append(facts, read[input.Tag])
		}
	}
	slices.SortFunc(facts, r.set.db.CompareRefs)
	return facts, err
}
