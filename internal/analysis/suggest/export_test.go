package suggest

import "time"

// No answer in a test may depend on how busy the machine is.
func init() { patience = time.Hour }

// AlwaysHurry treats every group of leaks as a crowd, until undone.
func AlwaysHurry() (undo func()) {
	was := mostUnhurried
	mostUnhurried = 0
	return func() { mostUnhurried = was }
}
