package sqlexport

import (
	"math/big"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

const (
	// maxListedLabels is how many labels are few enough to try each constraint at all of them.
	maxListedLabels = 64
	wordBits        = 62 // so that a word is never negative
)

// A labelCode writes each label as a set of bits, such that order is inclusion
// and join is union. There is a bit for each compartment, and one for each
// meet-irreducible level, which a label has when it is not at or below that level.
// This embeds any finite lattice, distributive or not.
type labelCode struct {
	lattice     *model.Lattice
	dialect     *dialect
	irreducible []model.Label
	words       int
	bitStrings  bool          // a code is one BIT string, and words is how many it would take otherwise
	listed      []model.Label // all labels, unless they are too many
	as          model.Label
}

// A label is SQL for each word of a label's code.
type label []string

func newLabelCode(lattice *model.Lattice, d *dialect, as model.Label) *labelCode {
	c := &labelCode{lattice: lattice, dialect: d, as: as}
	levels := c.levels()
	for _, level := range levels {
		above := slices.DeleteFunc(slices.Clone(levels), func(other model.Label) bool { return !lattice.Less(level, other) })
		if len(lattice.Lowest(above)) == 1 {
			c.irreducible = append(c.irreducible, level)
		}
	}
	c.words = max(1, (len(c.irreducible)+len(lattice.Compartments)+wordBits-1)/wordBits)
	if len(lattice.Compartments) == 0 || lattice.CountBelow(lattice.Top()).Cmp(big.NewInt(maxListedLabels)) <= 0 {
		c.listed, _ = lattice.Closure(lattice.Generators(), model.MaxLevels)
	}
	c.bitStrings = d.bitStrings && c.listed == nil
	return c
}

// levels returns the labels that have no compartment.
func (c *labelCode) levels() []model.Label { return c.lattice.Generators()[:len(c.lattice.Levels)] }

func (c *labelCode) bits(a model.Label) []int64 {
	words := make([]int64, c.words)
	level := c.lattice.Make(c.lattice.LevelOf(a), nil)
	for i, other := range c.irreducible {
		if !c.lattice.Leq(level, other) {
			words[i/wordBits] |= 1 << (i % wordBits)
		}
	}
	for _, i := range c.lattice.CompartmentsOf(a) {
		word, bit := c.compartment(i)
		words[word] |= bit
	}
	return words
}

func (c *labelCode) compartment(i int) (word int, bit int64) {
	i += len(c.irreducible)
	return i / wordBits, 1 << (i % wordBits)
}

func (c *labelCode) word(bits int64) string { return fill(c.dialect.word, strconv.FormatInt(bits, 10)) }

// literal returns the code of a known label.
func (c *labelCode) literal(a model.Label) label {
	if c.bitStrings {
		return label{c.bitString(a)}
	}
	return each(c.bits(a), c.word)
}

// null returns a null with the type of a code.
func (c *labelCode) null() label {
	if c.bitStrings {
		return label{"CAST(NULL AS BIT)"}
	}
	return slices.Repeat(label{fill(c.dialect.word, null)}, c.words)
}

// highestLevel returns the code with all the bits of levels, and no other.
func (c *labelCode) highestLevel() label {
	return c.literal(c.lattice.Make(c.lattice.LevelOf(c.lattice.Top()), nil))
}

// columns returns the columns that hold a code, each starting with prefix.
func (c *labelCode) columns(prefix string) label {
	if c.bitStrings {
		return label{prefix + "1"}
	}
	columns := make(label, c.words)
	for i := range columns {
		columns[i] = prefix + strconv.Itoa(i+1)
	}
	return columns
}

// of returns the label of a table's rows.
func (c *labelCode) of(alias string) label { return c.columns(alias + ".l") }

// named selects a as columns that start with prefix.
func (a label) named(prefix string) []string {
	columns := make([]string, len(a))
	for i, word := range a {
		columns[i] = word + " AS " + prefix + strconv.Itoa(i+1)
	}
	return columns
}

func (a label) wordwise(template string, b label) []string {
	words := make([]string, len(a))
	for i := range a {
		words[i] = fill(template, a[i], b[i])
	}
	return words
}

func (a label) join(b label) label   { return a.wordwise("($1 | $2)", b) }
func (a label) equal(b label) string { return and(a.wordwise("$1 = $2", b)...) }
func (a label) less(b label) string  { return and(a.leq(b), or(a.wordwise("$1 <> $2", b)...)) }

// leq could say = as well as <=, but then a planner would expect hardly any row to pass.
func (a label) leq(b label) string { return and(a.wordwise("($1 | $2) <= $2", b)...) }

// text writes a code as [model.Lattice.Text] writes its label.
func (c *labelCode) text(a label) string {
	level := "CASE"
	for _, other := range c.levels() {
		level += " WHEN " + label(a.wordwise("($1 & $2)", c.highestLevel())).equal(c.literal(other)) +
			" THEN " + c.dialect.text(c.lattice.Text(other))
	}
	level += " END"
	if len(c.lattice.Compartments) == 0 {
		return level
	}
	if c.bitStrings {
		return fill(c.dialect.rtrim, concat(level, "':'", c.bitStringCompartments(a)), "':'")
	}
	var held []string
	for i, name := range c.lattice.Compartments {
		word, bit := c.compartment(i)
		held = append(held, fill("CASE WHEN ($1 & $2) = 0 THEN '' ELSE $3 END", a[word], c.word(bit), c.dialect.text("+"+name)))
	}
	return fill(c.dialect.rtrim, concat(level, "':'", "substr("+concat(held...)+", 2)"), "':'")
}

// decoder returns a table of labels and their codes, as "label" and l1 and so on.
// It has at least those that the query gives as "label", if they are well written.
func (c *labelCode) decoder(labels string) string {
	if c.listed != nil {
		return "coverstory_labels"
	}
	if c.bitStrings {
		return c.bitStringDecoder(labels)
	}
	colon := fill(c.dialect.position, "s.label || ':'", "':'")
	split := fill("SELECT DISTINCT s.label, substr(s.label, 1, $1 - 1) AS level,"+
		" replace(substr(s.label, $1), ':', '+') || '+' AS held FROM ($2) s", colon, labels)
	bits := each(c.of("k"), func(word string) string { return fill(c.dialect.word, "COALESCE(sum("+word+"), 0)") })
	// A label is well written when the compartments found in it make up its whole length.
	return "(SELECT s.label, " + list(c.of("v").join(bits).named("l")...) + " FROM (" + split + ") s" +
		"\n    JOIN coverstory_labels v ON v.label = s.level" +
		"\n    LEFT JOIN coverstory_compartments k ON " + fill(c.dialect.position, "s.held", "'+' || k.label || '+'") + " > 0" +
		"\n    GROUP BY s.label, s.held, " + list(c.of("v")...) + " HAVING length(s.held) = 1 + COALESCE(sum(length(k.label) + 1), 0))"
}

// table adds a step that lists known labels, as "label" and l1 and so on.
func (c *labelCode) table(p *plan, labels []model.Label) string {
	return c.namedTable(p, labels, c.lattice.Text)
}

func (c *labelCode) namedTable(p *plan, labels []model.Label, name func(model.Label) string) string {
	return p.values(append([]string{"label"}, c.columns("l")...), each(labels, func(a model.Label) []string {
		return append([]string{c.dialect.text(name(a))}, c.literal(a)...)
	}))
}

// visible says that a label is within the view that is exported.
func (c *labelCode) visible(a label) []string {
	if c.as == c.lattice.Top() {
		return nil
	}
	return []string{a.leq(c.literal(c.as))}
}

// labelViews adds the codes of the labels, and the clearances that have a world.
func (x *exporter) labelViews() {
	c := x.labels
	known, about := c.listed, "Each label, and its code: a <= b when a has no bit that b lacks."
	if known == nil {
		known, about = c.levels(), "Each level, and its code: a <= b when a has no bit that b lacks."
	}
	p := x.newPlan(model.Origin{})
	x.addView("coverstory_labels", about, p.finish("SELECT * FROM "+c.table(p, known)))
	if c.bitStrings {
		// As a view, the list would be a constant, which the optimizer compares at each use.
		x.define("The compartments.", "CREATE OR REPLACE TABLE coverstory_compartment_list AS "+c.compartmentList())
	} else if c.listed == nil {
		p = x.newPlan(model.Origin{})
		bits := c.namedTable(p, c.lattice.Generators()[len(c.lattice.Levels):], func(a model.Label) string {
			return c.lattice.Compartments[c.lattice.CompartmentsOf(a)[0]]
		})
		x.addView("coverstory_compartments", "Each compartment, and its bit.", p.finish("SELECT * FROM "+bits))
	}

	p = x.newPlan(model.Origin{})
	stored := []string{"SELECT " + fill(x.dialect.asText, "s.label") + " AS label FROM " + c.table(p, x.clearances()) + " s"}
	stored = append(stored, x.allStoredLabels()...)
	x.addSecretView("coverstory_clearances", "The clearances whose worlds can be read.", p.finish(
		"SELECT s.* FROM "+c.decoder(unionAll(stored))+" s WHERE "+and(c.visible(c.of("s"))...)))
}

// allStoredLabels returns a query for the levels of each table's rows.
func (x *exporter) allStoredLabels() []string {
	var queries []string
	for _, r := range x.relations {
		for _, table := range []string{r.copies, r.covers, r.pointers} {
			queries = append(queries, x.storedLabels(table, r.level))
		}
	}
	return queries
}

// storedLabels selects the labels in a column of a table.
func (x *exporter) storedLabels(table, column string) string {
	return "SELECT " + fill(x.dialect.asText, "t."+x.dialect.identifier(column)) + " AS label FROM " + x.dialect.identifier(table) + " t"
}

// clearances returns all labels of the view or, where those are too many, its
// top, its levels, its users' clearances and, if they are few, the labels in use.
func (x *exporter) clearances() []model.Label {
	lattice := x.db.Lattice
	labels := slices.Clone(x.labels.listed)
	if labels == nil {
		labels, _ = x.db.LabelsInUse(maxListedLabels)
		labels = append(append(labels, x.options.As), x.labels.levels()...)
		for _, clearance := range x.db.Policy.Users {
			labels = append(labels, clearance)
		}
	}
	labels = slices.DeleteFunc(labels, func(a model.Label) bool { return !lattice.Leq(a, x.options.As) })
	slices.SortFunc(labels, lattice.Compare)
	return slices.Compact(labels)
}
