package sqlexport_test

import (
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// DuckDB leaves out the instances that plainly hold. Each of these nearly does.
func TestInstancesThatNearlyHoldAreTried(t *testing.T) {
	db := spectest.Load(t, widened(`
levels: [U, S]
domains: {Low: {from: 1, to: 2}}
relations: {Ship: [name optional], Route: [ship optional, from int, to int]}
constraints:
  U:
    routed: forall s. Ship(s) -> Route(s, _, _)
    round-trip: forall s. Ship(s) -> exists p. Route(s, p, p)
    low: forall s. Ship(s) -> exists p in Low. Route(s, p, _)
    one-start: forall s. Ship(s) -> count(p. Route(s, p, _)) <= 1
    negative: forall s. Ship(s) -> count(p. Route(s, p, _)) <= -1
    few: forall s. Ship(s) -> not (count(p, q. Route(_, p, q)) > 3.5)
facts:
  'U:W1': [Ship(covered), 'Route(covered, 1, 1)', Ship(pointed), 'Route(pointed, 2, 2)', Ship(far), 'Route(far, 3, 4)']
  'U:W2': [Ship(null), 'Route(null, 1, 1)', Ship(twice), 'Route(twice, 1, 1)', 'Route(far, 3, 4)']
  'U:W3': ['Route(null, 2, 2)', Ship(twice)]
covers: {'S:W1': ['Route(covered, 1, 1)'], 'U:W1+W4': [{pointer: 'Route(pointed, _, _)', from: 'U:W1'}]}
`, 8))
	agreesWithCheck(t, openDuckDB(t), export(t, db, sqlexport.Options{Dialect: sqlexport.DuckDB}), db, model.NoLabel)
}
