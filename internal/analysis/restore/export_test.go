package restore

import "testing"

// AllPartsAreLarge makes it so until the test ends.
func AllPartsAreLarge(t *testing.T) {
	was := largePart
	largePart = 0
	t.Cleanup(func() { largePart = was })
}
