package cnf

import (
	"bytes"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/mus"
)

// DIMACS is a [mus.Builder] that collects a problem for any SAT solver to read.
type DIMACS struct {
	vars     Vars
	encoder  *Encoder
	comments []byte
	clauses  []byte
	count    int
}

// NewDIMACS returns an empty problem.
func NewDIMACS() *DIMACS {
	d := &DIMACS{}
	d.encoder = NewEncoder(d)
	return d
}

// NewLit returns a new variable, under the number that it has in the file.
func (d *DIMACS) NewLit() mus.Lit { return d.vars.New() }

// AddClause requires one of lits to be true.
func (d *DIMACS) AddClause(lits ...mus.Lit) {
	if !d.vars.Known(lits...) {
		return
	}
	for _, l := range lits {
		d.clauses = append(strconv.AppendInt(d.clauses, int64(l), 10), ' ')
	}
	d.clauses = append(d.clauses, "0\n"...)
	d.count++
}

// AtLeast returns a literal that is true exactly when the terms add up to bound or more.
func (d *DIMACS) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	if !d.vars.KnownTerms(terms) {
		return d.NewLit()
	}
	return d.encoder.AtLeast(terms, bound)
}

// Comment adds any text to the head of the file, where the format wants comments.
func (d *DIMACS) Comment(text string) { d.comments = AppendComment(d.comments, "c", text) }

// WriteTo writes the problem so far.
func (d *DIMACS) WriteTo(w io.Writer) (int64, error) {
	if err := d.vars.Err(); err != nil {
		return 0, err
	}
	header := fmt.Sprintf("p cnf %d %d\n", d.vars.Last(), d.count)
	return io.Copy(w, io.MultiReader(bytes.NewReader(d.comments), strings.NewReader(header), bytes.NewReader(d.clauses)))
}

// AppendComment appends each line of text to file behind marker. It escapes
// what is not printable, so that no text can end its comment.
func AppendComment(file []byte, marker, text string) []byte {
	for line := range strings.SplitSeq(text, "\n") {
		file = append(file, marker...)
		if line != "" {
			file = append(file, ' ')
		}
		for _, r := range line {
			if unicode.IsGraphic(r) {
				file = append(file, string(r)...)
			} else {
				file = append(file, strings.Trim(strconv.QuoteRune(r), "'")...)
			}
		}
		file = append(file, '\n')
	}
	return file
}
