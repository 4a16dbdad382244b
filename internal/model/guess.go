package model

// A Guess is an assumption that reading a file took, although the file itself gives reason to doubt it.
type Guess struct {
	Origin  Origin
	Level   Label  // the lowest at which the file can state anything
	Message string // names the option that settles it, and never a value
}
