package sqlexport_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqlexport"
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

// randomSecrets returns a secret with a level and one with none.
func randomSecrets(w *trial.Writer) string {
	query := func() string {
		for {
			if text := w.Query(); !strings.Contains(text, "many =") { // a secret cannot give a name to a total
				return text
			}
		}
	}
	return fmt.Sprintf("secrets:\n  a: {ask: '%s', level: '%s'}\n  b: {ask: '%s'}\n", query(), w.Lattice.Labels[w.Rand.IntN(len(w.Lattice.Labels))], query())
}

// DuckDB finds the labels to try in a way of its own.
func TestManyLabelsAgreeWithCheckOnRandomSpecs(t *testing.T) {
	for seed := range uint64(4) {
		w := &trial.Writer{Rand: rand.New(rand.NewPCG(seed, 2)), Lattice: trial.Large[seed%uint64(len(trial.Large))]}
		spec := w.Spec(25)
		spec.Policy += randomSecrets(w)
		db := spec.Load(t)
		agreesWithCheck(t, openDuckDB(t), export(t, db, sqlexport.Options{Dialect: sqlexport.DuckDB}), db, model.NoLabel)
		if t.Failed() {
			t.Fatal(spec.YAML())
		}
	}
}
