package model

import "syscall"

// adviseHugePages covers the range with whole huge pages. It is only advice, which
// changes no content and which the system may refuse.
func adviseHugePages(start, size uintptr) {
	const within = 2<<20 - 1
	from, to := start&^within, (start+size+within)&^within
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, from, to-from, syscall.MADV_HUGEPAGE)
}
