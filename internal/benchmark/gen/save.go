package gen

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A table holds a relation's rows as numbers, until they are written.
type table struct {
	relation string
	columns  []column
	rows     []row
}

// A column holds names that start with a prefix or, with none, integers.
type column struct{ name, prefix string }

type row struct {
	cells        [3]int
	level, cover model.Label
}

func (t *table) add(level, cover model.Label, cells ...int) row {
	r := row{level: level, cover: cover}
	copy(r.cells[:], cells)
	t.rows = append(t.rows, r)
	return r
}

// appendName writes a scrambled name, so that consecutive numbers do not sort together.
func appendName(b []byte, prefix string, n int) []byte {
	const scatter = 2654435761 // odd, so no two numbers below 2^32 collide
	return strconv.AppendUint(append(append(b, prefix...), '-'), uint64(uint32(n)*scatter), 36)
}

func name(prefix string, n int) string { return string(appendName(nil, prefix, n)) }

func (t *table) appendCells(b []byte, r row, separator string) []byte {
	for i, c := range t.columns {
		if i > 0 {
			b = append(b, separator...)
		}
		if c.prefix == "" {
			b = strconv.AppendInt(b, int64(r.cells[i]), 10)
		} else {
			b = appendName(b, c.prefix, r.cells[i])
		}
	}
	return b
}

func (t *table) appendFact(b []byte, r row) []byte {
	return append(t.appendCells(append(append(b, t.relation...), '('), r, ", "), ')')
}

func (t *table) fileName() string { return strings.ToLower(t.relation) + ".csv" }

// save writes the spec and its facts, shuffled so that no reader gains from their order.
func (f *fleet) save() {
	for _, t := range f.tables() {
		f.writer.rng.Shuffle(len(t.rows), func(i, j int) { t.rows[i], t.rows[j] = t.rows[j], t.rows[i] })
		if !f.writer.options.Inline {
			f.writer.file(t.fileName(), func(out *bufio.Writer) { f.writeTable(out, t) })
		}
	}
	f.writer.file(SpecFile, func(out *bufio.Writer) {
		fmt.Fprint(out, header(f.lattice.Levels, f.lattice.Compartments), "relations:\n")
		for _, t := range f.tables() {
			var columns []string
			for _, c := range t.columns {
				if c.prefix == "" {
					c.name += " int"
				}
				columns = append(columns, c.name)
			}
			fmt.Fprintf(out, "  %s: [%s]\n", t.relation, strings.Join(columns, ", "))
		}
		fmt.Fprint(out, "never-cover: [Convoy]\nconstraints:\n  U:\n")
		for _, r := range slices.DeleteFunc(slices.Clone(Rules), func(r Rule) bool { return !f.has(r) }) {
			fmt.Fprintf(out, "    %s: %s\n", r, formulas[r])
		}
		if f.writer.options.Inline {
			f.writeSection(out, "facts", func(r row) model.Label { return r.level })
			f.writeSection(out, "covers", func(r row) model.Label { return r.cover })
			return
		}
		fmt.Fprint(out, "tables:\n")
		for _, t := range f.tables() {
			fmt.Fprintf(out, "  - {relation: %s, csv: %s, level-column: level, cover-column: cover}\n", t.relation, t.fileName())
		}
	})
}

func (f *fleet) writeTable(out *bufio.Writer, t *table) {
	for _, c := range t.columns {
		fmt.Fprint(out, c.name, ",")
	}
	fmt.Fprint(out, "level,cover\n")
	texts := map[model.Label]string{model.NoLabel: ""}
	for _, r := range t.rows {
		line := t.appendCells(out.AvailableBuffer(), r, ",")
		for _, label := range [...]model.Label{r.level, r.cover} {
			if _, ok := texts[label]; !ok {
				texts[label] = f.lattice.Text(label)
			}
			line = append(append(line, ','), texts[label]...)
		}
		_, f.writer.err = out.Write(append(line, '\n'))
		if f.writer.stopped() {
			return
		}
	}
}

// writeSection writes a block of facts for each label.
func (f *fleet) writeSection(out *bufio.Writer, section string, labelOf func(row) model.Label) {
	blocks := map[model.Label][]byte{}
	for _, t := range f.tables() {
		for _, r := range t.rows {
			if label := labelOf(r); label != model.NoLabel && !f.writer.stopped() {
				blocks[label] = append(t.appendFact(append(blocks[label], "    "...), r), '\n')
			}
		}
	}
	if len(blocks) > 0 {
		fmt.Fprintf(out, "%s:\n", section)
	}
	for _, label := range slices.SortedFunc(maps.Keys(blocks), f.lattice.Compare) {
		fmt.Fprintf(out, "  %s: |\n%s", f.lattice.Text(label), blocks[label])
	}
}

// saveTransactions writes updates that each leave one cargo lighter than any was at
// first, which keeps every limit. One in ten adds a second cargo instead, or removes
// one that is not there, and is rejected.
func (f *fleet) saveTransactions() {
	if f.writer.options.Transactions == 0 {
		return
	}
	if len(f.updatable) == 0 {
		f.writer.err = OptionError("transactions need a ship without a fault; raise the size")
	}
	f.writer.file(TransactionsFile, func(out *bufio.Writer) {
		fmt.Fprint(out, "transactions:\n")
		for i := 0; i < f.writer.options.Transactions && !f.writer.stopped(); i++ {
			cargo := &f.updatable[i%len(f.updatable)]
			changed := *cargo
			changed.cells[1] = 1 + (cargo.cells[1]+1+f.writer.rng.IntN(lightest/2))%(lightest-1)
			fmt.Fprintf(out, "  - level: %s\n    do:\n", f.lattice.Text(cargo.level))
			switch rejected := f.writer.rng.IntN(10) == 0; {
			case rejected && (f.has(Key) || f.has(Pairs)):
				fmt.Fprintf(out, "      - insert: %s\n", f.cargoes.appendFact(nil, changed))
			case rejected:
				fmt.Fprintf(out, "      - delete: %s\n", f.cargoes.appendFact(nil, changed))
			default:
				fmt.Fprintf(out, "      - update: %s\n        to: %s\n", f.cargoes.appendFact(nil, *cargo), f.cargoes.appendFact(nil, changed))
				*cargo = changed
				f.writer.answer.Accepted++
			}
		}
	})
	f.writer.answer.Rejected = f.writer.options.Transactions - f.writer.answer.Accepted
}
