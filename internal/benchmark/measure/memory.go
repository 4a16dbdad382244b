package measure

import (
	"fmt"
	"os"
	"runtime"
	"strings"
)

// peakMemory returns the most memory that the process has held, in bytes. Where the
// system does not say, it returns what the Go runtime has asked of it.
func peakMemory() int64 {
	status, _ := os.ReadFile("/proc/self/status") // Linux only
	if _, rest, ok := strings.Cut(string(status), "VmHWM:"); ok {
		var kibibytes int64
		if _, err := fmt.Sscan(rest, &kibibytes); err == nil {
			return kibibytes << 10
		}
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.Sys)
}
