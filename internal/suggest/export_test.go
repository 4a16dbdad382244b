package suggest

// AlwaysHurry treats every group of leaks as a crowd, until undone.
func AlwaysHurry() (undo func()) {
	was := mostUnhurried
	mostUnhurried = 0
	return func() { mostUnhurried = was }
}
