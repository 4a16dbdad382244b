// Package specschema holds the JSON Schema with which editors complete and check our
// YAML files: specs, transactions and scenarios.
//
// The schema knows their shape only. It accepts all that coverstory does, and more,
// since it cannot read a formula or look up a name.
package specschema

import _ "embed"

// JSON is the schema, in draft 7, which is what editors support best.
//
//go:embed schema.json
var JSON string
