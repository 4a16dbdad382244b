package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Monitor knows whether a database has any finding, and keeps up with its edits by looking again
// only at what they touch. The zero Monitor has yet to look at the whole.
type Monitor struct {
	secure  bool         // there was no finding before the edits
	edits   []model.Edit // since then
	witness *Finding     // one that there was, if any
}

// Note tells the monitor of edits that have been made.
func (m *Monitor) Note(edits []model.Edit) {
	if m.secure {
		m.edits = append(m.edits, edits...)
	}
}

// Secure reports whether there is no finding, given a new deducer for the database as it is now.
func (m *Monitor) Secure(d *Deducer) (bool, error) {
	if m.secure && len(m.edits) == 0 || d.blanks.Len() == 0 && len(d.db.Policy.Secrets) == 0 {
		return true, nil
	}
	var findings []*Finding
	var whole bool // these are all the findings that there are
	var err error
	if m.secure {
		findings, whole, err = d.findingsAfter(m.edits)
	} else if m.witness != nil {
		findings, err = d.findingsLike(m.witness)
	}
	if err == nil && len(findings) == 0 && !whole {
		d.secrets = nil
		findings, err = d.Findings()
	}
	*m = Monitor{secure: err == nil && len(findings) == 0}
	if len(findings) > 0 {
		m.witness = findings[0]
	}
	return m.secure, err
}

// findingsLike asks again about the answer or the blanks of one finding.
func (d *Deducer) findingsLike(f *Finding) ([]*Finding, error) {
	d.secrets = d.declareSecrets()
	var ids []blank.ID
	if f.Secret != nil {
		if err := d.addIfTrue(d.secretOf(f), f.Instance.Binding); err != nil {
			return nil, err
		}
	} else {
		for _, row := range f.Proof.Blanks {
			if id, ok := d.blanks.Named(row); ok {
				ids = append(ids, id)
			}
		}
	}
	s, err := d.searchFrom(ids)
	return s.findings, err
}

// addIfTrue gives a secret an answer, if it is one in the truth.
func (d *Deducer) addIfTrue(s *secret, answer []model.Value) error {
	truth := d.worker(0).truthReader
	truth.Begin(d.truth)
	holds, err := truth.Build(ground.Instance{Rule: s.ask, Binding: answer})
	if holds == circuit.True {
		s.count, s.answers = s.count+1, append(s.answers, answer...)
	}
	return err
}

// editedRows returns the rows of some edits, unless they are too many to follow, or edit more than rows.
func (d *Deducer) editedRows(edits []model.Edit) (refs []model.Ref, few bool) {
	if len(edits) > 1000+d.db.Rows()/100 {
		return nil, false
	}
	for _, edit := range edits {
		if edit.Item.Kind != model.FactCopy && edit.Item.Kind != model.FactCover {
			return nil, false
		}
		refs = append(refs, d.db.RefOf(edit.Item.Fact))
	}
	slices.SortFunc(refs, model.Ref.Compare)
	return slices.Compact(refs), true
}

// Touched returns blanks, one at least of each group at a label that some edits may have changed.
// The edits have been made.
func (d *Deducer) Touched(at model.Label, edits []model.Edit) ([]blank.ID, error) {
	refs, few := d.editedRows(edits)
	if !few {
		return d.blanks.At(at), nil
	}
	return d.blanks.NewTracer(d.ctx, d.checker.Ground).Blanks(d.checker.Ground.Rules(), refs)
}

// findingsAfter returns the findings of a database that had none before some edits. Such a finding is
// of a group that the edits touch, or of an answer that reads an edited row or a blank of such a
// group. It reports whether it could follow the edits.
func (d *Deducer) findingsAfter(edits []model.Edit) (findings []*Finding, followed bool, err error) {
	refs, few := d.editedRows(edits)
	if !few {
		return nil, false, nil
	}
	for _, ref := range refs {
		d.blanks.Note(ref)
	}
	tracer := d.blanks.NewTracer(d.ctx, d.checker.Ground)
	touched, err := tracer.Blanks(d.checker.Ground.Rules(), refs)
	if err != nil {
		return nil, false, err
	}
	d.secrets = nil
	groups, err := d.searchFrom(touched)
	if err != nil || len(groups.findings) > 0 {
		return groups.findings, true, err
	}
	d.secrets = d.declareSecrets()
	for _, s := range d.secrets {
		if followed, err := d.addAnswersOn(s, tracer, refs, groups.reached()); err != nil || !followed {
			return nil, false, err
		}
	}
	answers, err := d.searchFrom(nil)
	return answers.findings, true, err
}

// addAnswersOn gives a secret its answers that some stored rows or blanks bear on, and reports whether it could find them.
func (d *Deducer) addAnswersOn(s *secret, tracer *blank.Tracer, refs []model.Ref, ids []blank.ID) (followed bool, err error) {
	if s.ask.IsRecursive() {
		return false, nil
	}
	followed = true
	candidates := map[ground.Key]ground.Instance{}
	rule := d.checker.Ground.Formula(s.ask.Place(), s.Ask.Vars, s.tracingBody())
	err = tracer.Instances(rule, refs, ids, func(i ground.Instance) bool {
		if slices.ContainsFunc(i.Binding, func(v model.Value) bool { return v.IsUnknown() && !d.blanks.Unknowns.IsCell(v) }) {
			followed = false
		} else if !slices.ContainsFunc(i.Binding, model.Value.IsUnknown) { // an answer rests on stored rows
			candidates[i.Key()] = i.Clone()
		}
		return followed
	})
	for _, i := range candidates {
		if err == nil {
			err = d.addIfTrue(s, i.Binding)
		}
	}
	return followed, err
}

// tracingBody returns a formula that is false of just the secret's answers, and has an atom for every row
// that may tell one. A blank, or a lie within the margin, can tell an answer without holding its value. So
// such atoms stand once more, with _ for those values, in a part that is always true.
func (s *secret) tracingBody() *model.Expr {
	all := model.Apply(model.OpAnd, s.Ask.Body, model.Apply(model.OpTrue))
	for atom := range s.Ask.Body.All() {
		if atom.Op != model.OpAtom || atom.Relation.Withheld == nil && (atom != s.Atom || s.Value == nil) {
			continue
		}
		loose := *atom
		loose.Args = slices.Clone(atom.Args)
		for column, arg := range atom.Args {
			isAnswered := arg.Op == model.OpVar && arg.Var != s.Value && slices.Contains(s.Ask.Vars, arg.Var)
			isWithheld := atom.Relation.Withheld != nil && slices.Contains(atom.Relation.Withheld.Columns, column)
			if isWithheld || !isAnswered && arg.Op != model.OpConst {
				loose.Args[column] = model.Const(model.Wildcard)
			}
		}
		all.Args = append(all.Args, model.Apply(model.OpOr, &loose, model.Apply(model.OpNot, &loose)))
	}
	return model.Apply(model.OpNot, all)
}
