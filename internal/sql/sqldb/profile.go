package sqldb

import (
	"bytes"
	"strconv"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A profile sums up the cells of a column that have been read so far.
type profile struct {
	classes   catalog.Class
	digits    int              // at least those of the longest number
	rounded   bool             // some number was changed to the decimal that was meant
	digested  bool             // some binary value is held as its digest
	spelling  sqltext.Spelling // of the first date or time
	respelled bool             // another was spelt otherwise
	timeless  bool             // some text is no date or time
	scratch   []byte
}

const (
	// A double holds any decimal of 15 digits, so more digits are noise from
	// arithmetic if 15 round to far fewer, as in 0.30000000000000004.
	doubleDigits = 15
	meantDigits  = 12
)

// record records a cell, and puts a floating-point one in its final form.
func (c *columnPlan) record(cell *catalog.Cell) {
	c.classes |= cell.Class
	switch cell.Class {
	case catalog.Float:
		if text := cell.Text; len(text) > doubleDigits || bytes.IndexByte(text, 'e') >= 0 || string(text) == "-0" {
			cell.Text = c.decimal(text)
		}
		fallthrough
	case catalog.Integer, catalog.Fraction:
		c.digits = max(c.digits, len(cell.Text))
	case catalog.String:
		if (c.Type == catalog.Date || c.Type == catalog.Timestamp) && !c.timeless {
			c.recordTime(sqltext.TimeSpelling(cell.Text))
		}
	case catalog.Binary:
		c.digested = c.digested || cell.Text[0] == catalog.DigestPrefix[0]
	case catalog.Null, catalog.Boolean:
	}
}

func (c *columnPlan) recordTime(spelling sqltext.Spelling) {
	if c.spelling == 0 {
		c.spelling = spelling
	}
	c.timeless, c.respelled = spelling == 0, c.respelled || spelling != c.spelling
}

// decimal writes a floating-point number in full, as the decimal that was meant.
func (c *columnPlan) decimal(text []byte) []byte {
	f, _ := strconv.ParseFloat(string(text), 64) // the database wrote it
	if f == 0 {
		return append(c.scratch[:0], '0')
	}
	if whole := f >= 1<<53 || f <= -(1<<53) || f == float64(int64(f)); !whole && !c.exact {
		c.scratch = strconv.AppendFloat(c.scratch[:0], f, 'e', doubleDigits-1, 64)
		mantissa := bytes.TrimPrefix(c.scratch[:bytes.IndexByte(c.scratch, 'e')], []byte("-"))
		if meant, _ := strconv.ParseFloat(string(c.scratch), 64); meant != f && len(bytes.TrimRight(mantissa, "0"))-len(".") <= meantDigits {
			f, c.rounded = meant, true
		}
	}
	c.scratch = strconv.AppendFloat(c.scratch[:0], f, 'f', -1, 64)
	return c.scratch
}
