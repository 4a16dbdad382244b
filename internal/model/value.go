// Package model holds what a spec means: the lattice of labels, values, the
// schema, formulas and the stored database.
//
// Values and labels are single words that compare with ==, so that a fact costs
// no pointer, map or string. Text is made only to print it. The package imports
// no other part of coverstory.
package model

// A Value is one cell of a fact. Two values of one [Dictionary] are equal
// exactly when they are ==. The zero Value is null.
//
// The low three bits are a tag. The rest is the value itself or, for text and
// very long numbers, its place in the dictionary.
type Value uint64

const (
	tagNull Value = iota
	tagBool
	tagNumber // five bits of scale, then a signed mantissa
	tagLongNumber
	tagText
	tagDate      // days from 1970
	tagTimestamp // microseconds from 1970, in UTC
	tagWildcard

	tagBits      = 3
	tagMask      = 1<<tagBits - 1
	scaleBits    = 5
	maxScale     = 1<<scaleBits - 1
	mantissaBits = 64 - tagBits - scaleBits
)

// The values that need no dictionary. Wildcard stands only in patterns.
const (
	Null     = tagNull
	False    = tagBool
	True     = tagBool | 1<<tagBits
	Wildcard = tagWildcard
)

// A Kind is what sort of thing a value is. Integers and decimals are both numbers.
type Kind uint8

// The kinds, in the order in which values sort.
const (
	KindNull Kind = iota
	KindBool
	KindNumber
	KindText
	KindDate
	KindTimestamp
	KindWildcard
)

var kindOfTag = [...]Kind{KindNull, KindBool, KindNumber, KindNumber, KindText, KindDate, KindTimestamp, KindWildcard}

// Kind returns the kind of v.
func (v Value) Kind() Kind { return kindOfTag[v&tagMask] }

// Bool returns True or False.
func Bool(b bool) Value {
	if b {
		return True
	}
	return False
}

// SmallInt returns n as a value, if it is short enough to need no dictionary.
func SmallInt(n int64) (Value, bool) { return packNumber(n, 0) }

// SmallInt returns the integer that v is, if it is one and needs no dictionary.
func (v Value) SmallInt() (int64, bool) {
	return int64(v) >> (tagBits + scaleBits), v&(1<<(tagBits+scaleBits)-1) == tagNumber
}

func packNumber(mantissa int64, scale int) (Value, bool) {
	const spare = 64 - mantissaBits
	fits := mantissa<<spare>>spare == mantissa && scale <= maxScale
	return Value(mantissa)<<spare | Value(scale)<<tagBits | tagNumber, fits
}

func pack(tag Value, payload int64) Value { return Value(payload)<<tagBits | tag }

func (v Value) payload() int64 { return int64(v) >> tagBits }
