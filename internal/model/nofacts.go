package model

// WithoutFacts returns a new database with the same policy and constraints, and no fact,
// cover of a fact or pointer.
func (db *Database) WithoutFacts() *Database {
	bare := NewDatabase(db.Schema)
	bare.Policy, bare.files = db.Policy, db.files
	for _, item := range db.rules {
		bare.Add(item)
	}
	return bare
}
