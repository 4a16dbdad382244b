package sqlexport_test

import (
	"testing"

	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// TestViolationsEqualCheck runs the same spec with the top as the truth, and few labels.
func TestTheTruthOfASecretIsTheExportedView(t *testing.T) {
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		db := spectest.Load(t, ownSpec(t, "secrets.yaml"))
		as := label(t, db, "S:A")
		agreesWithCheck(t, open(t), export(t, db, sqlexport.Options{Dialect: dialect, As: as}), db, as)
	})
}

func TestALieTellsASecretAmongManyLabels(t *testing.T) {
	text := widened(`
levels: [U, S]
relations: {Pay: [name, amount int], Spy: [name]}
secrets: {pay: {ask: "Pay(name, amount) and not Spy(name)", value: amount, within: 5}}
facts: {'U:W1': ['Pay(a, 95)', 'Pay(b, 94)', 'Pay(c, 1)'], 'U:W2': [Spy(c)], S: ['Pay(a, 100)', 'Pay(b, 100)']}
covers: {'S:W1': ['Pay(a, 95)', 'Pay(b, 94)'], 'S:W2': [Spy(c)]}`+"\n", 8)
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		script := export(t, spectest.Load(t, text), sqlexport.Options{Dialect: dialect})
		wantRows(t, mustRun(t, open(t), script, allViolations), `disclosure|U:W1|pay|{"name":"a","amount":100}`)
	})
}
