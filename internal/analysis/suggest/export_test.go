package suggest

import "time"

// No answer in a test may depend on how busy the machine is.
func init() { solveTimeout = time.Hour }
