package htmlreport

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// A labelGroup is the statements whose copies and covers lie at the same labels.
type labelGroup struct {
	marks      []model.Mark // sorted
	constraint bool
	isTrue     bool // for the page's reader
	count      int
	index      int // among the world's labellings
}

// A storedFact is a row of a table that has a copy.
type storedFact struct {
	table *model.Table
	row   model.Row
	group *labelGroup
}

// A worldBuilder groups the statements of a database by the labels of their copies and covers.
type worldBuilder struct {
	db      *model.Database
	reader  model.Label
	byMarks map[string]*labelGroup
	groups  []*labelGroup
	key     []byte

	facts, most int
	// If the facts are too many to list, those that findings name come first, and then the lies.
	wanted              map[text]bool
	named, lies, others []storedFact
}

// newWorld lists the constraints and up to most facts, with their labels. items are those of the findings.
func newWorld(ctx context.Context, survey *result.Survey, items []item, labels *labelTable, most int) (world, error) {
	db, reader := survey.DB, survey.Clearances[len(survey.Clearances)-1].Label
	b := worldBuilder{db: db, reader: reader, most: most, byMarks: map[string]*labelGroup{}, wanted: map[text]bool{}}
	if db.Rows() > most {
		for _, it := range items {
			b.wanted[it.Text] = true
		}
	}
	for _, relation := range db.Relations {
		if err := b.addFacts(ctx, db.Table(relation)); err != nil {
			return world{}, err
		}
	}
	listed := slices.Concat(b.named, b.lies, b.others)
	listed = listed[:min(len(listed), most)]
	slices.SortFunc(listed, b.compareFacts)
	var w world
	var groupOf []*labelGroup
	for _, fact := range listed {
		w.Statements, groupOf = append(w.Statements, text(db.Values.ShowFact(fact.table.Fact(fact.row)))), append(groupOf, fact.group)
	}
	byName := func(x, y *model.Constraint) int {
		return cmp.Or(strings.Compare(x.Name, y.Name), strings.Compare(x.Text, y.Text))
	}
	for _, c := range slices.SortedFunc(slices.Values(db.Constraints()), byName) {
		w.Statements, groupOf = append(w.Statements, text("constraint "+c.Name+": ")+oneLine(c.Text)), append(groupOf, b.count(db.MarksOf(c)))
	}
	w.Labellings = b.labellings(labels)
	for _, group := range groupOf {
		w.LabellingOf = append(w.LabellingOf, group.index)
	}
	if b.facts == 0 {
		w.Note = "No fact is stored."
	} else if b.facts > len(listed) {
		w.Note = "The list holds " + report.Count(len(listed), "fact") + " of " + report.Count(b.facts, "fact") + ". Those of findings, and lies, are kept first. The counts are whole."
	}
	return w, ctx.Err()
}

func (b *worldBuilder) addFacts(ctx context.Context, t *model.Table) error {
	var marks []model.Mark
	for row := range model.Row(t.Len()) {
		if row%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		marks = t.Marks(marks[:0], row)
		if !slices.ContainsFunc(marks, model.Mark.IsCopy) {
			continue
		}
		b.facts++
		fact, into := storedFact{t, row, b.count(marks)}, &b.lies
		if len(b.wanted) > 0 && b.wanted[text(b.db.Values.ShowFact(t.Fact(row)))] {
			into = &b.named
		} else if fact.group.isTrue {
			into = &b.others
		}
		if len(*into) < b.most {
			*into = append(*into, fact)
		}
	}
	return nil
}

// count adds a statement with some marks to its group, and returns that. It reorders the marks.
func (b *worldBuilder) count(marks []model.Mark) *labelGroup {
	slices.SortFunc(marks, b.compareMarks)
	b.key = b.key[:0]
	for _, m := range marks {
		b.key = binary.AppendUvarint(append(b.key, byte(m.Kind)), uint64(m.Level))
	}
	group := b.byMarks[string(b.key)]
	if group == nil {
		group = &labelGroup{
			marks: slices.Clone(marks), isTrue: b.db.Lattice.Stands(marks, b.reader),
			constraint: slices.ContainsFunc(marks, func(m model.Mark) bool { return m.Kind == model.ConstraintCopy }),
		}
		b.byMarks[string(b.key)], b.groups = group, append(b.groups, group)
	}
	group.count++
	return group
}

// labellings numbers the groups. Their order comes from their labels, since that of the rows may
// depend on what the reader does not see.
func (b *worldBuilder) labellings(labels *labelTable) list[labelling] {
	slices.SortFunc(b.groups, func(x, y *labelGroup) int { return slices.CompareFunc(x.marks, y.marks, b.compareMarks) })
	all := make(list[labelling], len(b.groups))
	for i, group := range b.groups {
		l := labelling{Constraint: group.constraint, Count: group.count}
		for _, m := range group.marks {
			into := &l.Covers
			if m.IsCopy() {
				into = &l.Copies
			}
			if index := labels.index(m.Level); !slices.Contains(*into, index) {
				*into = append(*into, index)
			}
		}
		all[i], group.index = l, i
	}
	return all
}

func (b *worldBuilder) compareMarks(x, y model.Mark) int {
	return cmp.Or(b.db.Lattice.Compare(x.Level, y.Level), cmp.Compare(x.Kind, y.Kind))
}

// compareFacts orders facts by relation and value, which puts a lie beside the truth that it hides.
func (b *worldBuilder) compareFacts(x, y storedFact) int {
	order := cmp.Compare(x.table.Relation.Name, y.table.Relation.Name)
	for column := 0; order == 0 && column < len(x.table.Relation.Columns); column++ {
		order = b.db.Values.Compare(x.table.Value(x.row, column), y.table.Value(y.row, column))
	}
	return order
}
