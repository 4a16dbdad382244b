package spec_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

func TestDecoysSurviveADump(t *testing.T) {
	db := spectest.Load(t, staff+`decoys:
  Pay.who: ["a, b", "null", 010, "", NO, 010]
  Pay.amount: [1e3, -2]
  Pay.since: [2026-01-31]
`)
	var dumped strings.Builder
	must(t, specedit.Dump(&dumped, db))
	want := []string{"", "010", "NO", "a, b", "null", "-2", "1000", "2026-01-31"}
	for _, db := range []*model.Database{db, spectest.Load(t, dumped.String())} {
		var got []string
		for _, v := range slices.Concat(db.Relation("Pay").Decoys...) {
			got = append(got, db.Values.Plain(v))
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestMistakesInDecoys(t *testing.T) {
	for text, want := range map[string]string{
		`decoys: {Pay: [1]}`:             "names no column",
		`decoys: {Pya.amount: [1]}`:      "unknown relation",
		`decoys: {Pay.amont: [1]}`:       "has no column",
		`decoys: {Pay.amount: []}`:       "has no decoys",
		`decoys: {Pay.amount: [1.5]}`:    "does not fit the column",
		`decoys: {Pay.who: [null]}`:      "cannot be null",
		`decoys: {Pay.who: Ann}`:         "expected",
		`decoys: {Pay.who: [[Ann, Bo]]}`: "expected",
	} {
		if _, err := spec.Parse(t.Context(), "a.yaml", []byte(staff+text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
