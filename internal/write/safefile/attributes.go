//go:build linux || darwin

package safefile

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// copyAttributes gives f those extended attributes of the file at like that we
// may set. On Linux they hold its access list and its security label.
func copyAttributes(f *os.File, accessLike string) {
	buffer := make([]byte, 64<<10) // the most that Linux allows
	n, err := unix.Listxattr(accessLike, buffer)
	if err != nil {
		return
	}
	// A list inherited from the folder would let in readers whom the old file kept out.
	_ = unix.Fremovexattr(int(f.Fd()), "system.posix_acl_access")
	for name := range strings.SplitSeq(string(buffer[:n]), "\x00") {
		if n, err := unix.Getxattr(accessLike, name, buffer); err == nil {
			_ = unix.Fsetxattr(int(f.Fd()), name, buffer[:n], 0)
		}
	}
}
