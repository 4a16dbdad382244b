package model

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
)

// An Exposure records the hidden items that a finding exposed, as a spec stores it: a digest
// of each, sorted, with spaces between. The empty Exposure is no record, and allows any item.
type Exposure string

const exposesNothing Exposure = "nothing"

const digestBytes = 8

// ExposureOf returns the record of some items, each given as a text that names it.
func ExposureOf(items []string) Exposure {
	digests := make([]string, len(items))
	for i, item := range items {
		sum := sha256.Sum256([]byte(item))
		digests[i] = hex.EncodeToString(sum[:digestBytes])
	}
	return joinDigests(digests)
}

// ParseExposure reads a record, and reports whether the text is one.
func ParseExposure(text string) (Exposure, bool) {
	words := strings.Fields(text)
	if slices.Equal(words, []string{string(exposesNothing)}) {
		return exposesNothing, true
	}
	malformed := func(word string) bool {
		return len(word) != 2*digestBytes || strings.Trim(word, "0123456789abcdef") != ""
	}
	return joinDigests(words), len(words) > 0 && !slices.ContainsFunc(words, malformed)
}

func joinDigests(digests []string) Exposure {
	if len(digests) == 0 {
		return exposesNothing
	}
	slices.Sort(digests)
	return Exposure(strings.Join(slices.Compact(digests), " "))
}

func (e Exposure) digests() []string {
	if e == exposesNothing {
		return nil
	}
	return strings.Fields(string(e))
}

// Union returns the record of the items of two records.
func (e Exposure) Union(other Exposure) Exposure {
	return joinDigests(append(e.digests(), other.digests()...))
}

// Allows reports whether e allows each item that other does.
func (e Exposure) Allows(other Exposure) bool {
	return e == "" || other != "" && e.Union(other) == e
}
