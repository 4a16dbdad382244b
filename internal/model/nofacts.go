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

// WithoutLines returns a copy of the database whose items do not tell on which line they stand.
func (db *Database) WithoutLines() *Database {
	bare := NewDatabase(db.Schema)
	bare.Policy, bare.files = db.Policy, db.files
	for item := range db.Items() {
		item.Origin.Line = 0
		bare.Add(item)
	}
	return bare
}
