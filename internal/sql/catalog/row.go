package catalog

// A Class is what one cell holds.
type Class uint8

// The classes. Each is one bit, so that a Class is also a set of them.
const (
	Null     Class = 1 << iota
	Integer        // digits, perhaps after a minus sign
	Fraction       // a decimal with no exponent and no zero at its end
	Float          // a finite floating-point number, in the fewest digits that read back
	Boolean        // true or false
	String         // UTF-8
	Binary         // a prefix, then hexadecimal digits
)

// A Cell is one value, as text.
type Cell struct {
	Class Class
	Text  []byte
}

// A Row is one row of a table.
type Row struct {
	Cells    []Cell // one for each column
	Label    Cell   // if the scan was given SQL for it
	Audience int    // see Table.Audience
}

// LongestBinary is the most bytes of a binary value that are kept. A longer one
// is held as its digest, which is equal just when the values are.
const LongestBinary = 32

// The prefixes of a binary value and of a digest, both in hexadecimal.
const (
	BinaryPrefix = `\x`
	DigestPrefix = "sha256:"
)
