package sqlexport

import (
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// With many compartments a code takes many words, and an engine then spends longer
// planning the conditions on them than running them. In DuckDB such a code is one
// BIT string instead, and the list of compartments is one text, so that the size of
// the script does not grow with their product.

// bitString returns the code of a known label as a BIT literal.
func (c *labelCode) bitString(a model.Label) string {
	words, digits := c.bits(a), make([]byte, len(c.irreducible)+len(c.lattice.Compartments))
	for i := range digits {
		digits[i] = '0' + byte(words[i/wordBits]>>(i%wordBits)&1)
	}
	return "CAST('" + string(digits) + "' AS BIT)"
}

// compartmentList selects the names of the compartments, as one list in the order of their bits.
func (c *labelCode) compartmentList() string {
	return "SELECT string_split(" + c.dialect.text(strings.Join(c.lattice.Compartments, "+")) + ", '+') AS names"
}

// bitStringCompartments writes the names of a code's compartments, with + between them.
func (c *labelCode) bitStringCompartments(a label) string {
	// A bit's place is the length of the runs of zeros before it. That costs far less than testing each bit.
	runs := fill("string_split(substr(CAST($1 AS VARCHAR), $2), '1')", a[0], strconv.Itoa(len(c.irreducible)+1))
	places := fill("[[i + len(array_to_string(runs[1:i], '')) FOR i IN range(1, len(runs))] FOR runs IN [$1]][1]", runs)
	return "array_to_string(list_select((SELECT names FROM coverstory_compartment_list), " + places + "), '+')"
}

// bitStringDecoder is [labelCode.decoder] for BIT strings. A label is well written when
// each name after its colon is that of a different compartment.
func (c *labelCode) bitStringDecoder(labels string) string {
	first := len(c.irreducible)
	compartments := fill("SELECT unnest(names) AS name, unnest(range($1, $2)) AS place FROM coverstory_compartment_list",
		strconv.Itoa(first), strconv.Itoa(first+len(c.lattice.Compartments)))
	return fill(bitStringDecoderQuery, labels, compartments)
}

const bitStringDecoderQuery = `(SELECT s.label, bit_or(COALESCE(set_bit(v.l1, CAST(k.place AS INTEGER), 1), v.l1)) AS l1
    FROM (SELECT s.label, split_part(s.label, ':', 1) AS level,
        unnest(CASE WHEN contains(s.label, ':') THEN string_split(substr(s.label, instr(s.label, ':') + 1), '+') ELSE [NULL] END) AS name
      FROM (SELECT DISTINCT s.label FROM ($1) s) s) s
    JOIN coverstory_labels v ON v.label = s.level LEFT JOIN ($2) k ON k.name = s.name
    GROUP BY s.label HAVING count(DISTINCT k.name) = count(s.name))`
