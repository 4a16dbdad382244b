package sqlexport_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

func TestEveryFormAgreesWithCheckOnRandomFacts(t *testing.T) {
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		w := &trial.Writer{Rand: rand.New(rand.NewPCG(uint64(len(dialect)), 1)), Lattice: trial.Small[2]}
		for _, spec := range w.SpecsOfFurtherRules() {
			db := spec.Load(t)
			script, err := tryExport(t, db, sqlexport.Options{Dialect: dialect})
			if _, recursive := db.Constraints()[0].Body.Relations(); len(recursive) > 0 {
				if err == nil || !strings.Contains(err.Error(), "recursive relation "+recursive[0].Name) {
					t.Errorf("got the error %v for\n%s", err, spec.YAML())
				}
				continue
			}
			if err != nil {
				t.Fatal(err)
			}
			agreesWithCheck(t, open(t), script, db, model.NoLabel)
			if t.Failed() {
				t.Fatal(spec.YAML())
			}
		}
	})
}

// DuckDB finds the labels to try in a way of its own.
func TestManyLabelsAgreeWithCheckOnRandomSpecs(t *testing.T) {
	for seed := range uint64(4) {
		w := &trial.Writer{Rand: rand.New(rand.NewPCG(seed, 2)), Lattice: trial.Large[seed%uint64(len(trial.Large))]}
		spec := w.Spec(25)
		db := spec.Load(t)
		agreesWithCheck(t, openDuckDB(t), export(t, db, sqlexport.Options{Dialect: sqlexport.DuckDB}), db, model.NoLabel)
		if t.Failed() {
			t.Fatal(spec.YAML())
		}
	}
}

func TestPatternsAndDatesAtTheirEdges(t *testing.T) {
	db := spectest.Load(t, `levels: [U]
relations: {Note: [text], Term: [until date, at timestamp]}
constraints:
  U:
    percent: check Note(text not like '%\%_')
    signs: check Note(text not like '[a]*?\\\x')
    letter-case: check Note(text not like "é_" and length(text) != 5)
    last-day: check Term(until + 1 <= until or until + 1 <= at + 1)
    first-day: forall d, t. Term(d, t) -> Term(d - 400, _) or t - 400 >= t
facts:
  U: |
    Note("5%é")
    Note("5x")
    Note("[a]*?\\x")
    Note("aXY\\x")
    Note("é𝄞")
    Note("É𝄞")
    Term(9999-12-31, 9999-12-30T23:59:59.999999Z)
    Term(0001-01-01, 0001-01-01T00:00:00.000001Z)
`)
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		agreesWithCheck(t, open(t), export(t, db, sqlexport.Options{Dialect: dialect}), db, model.NoLabel)
	})
}
