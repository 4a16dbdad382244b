//go:build unix && !linux && !darwin

package safefile

import "os"

func copyAttributes(*os.File, string) {}
