package model

import "unsafe"

// MakeLarge is make, for a slice that may be large and will soon be filled. It
// asks the system for huge pages, since a page fault every 4 KB costs more than
// filling the page.
func MakeLarge[T any](n int) []T {
	const worthIt = 1 << 20
	s := make([]T, n)
	if size := uintptr(n) * unsafe.Sizeof(s[0]); size >= worthIt {
		adviseHugePages(uintptr(unsafe.Pointer(&s[0])), size)
	}
	return s
}

// makeRows returns a slice with a place for each row and room for some more, so
// that the first transaction after a load does not copy the table.
func makeRows[T any](rows int) []T { return MakeLarge[T](rows + rows/32)[:rows] }

// prefetchElement says that s[i] will be needed shortly. Any i will do.
func prefetchElement[T any](s []T, i int) {
	prefetch(uintptr(unsafe.Pointer(unsafe.SliceData(s))) + uintptr(i)*unsafe.Sizeof(s[0]))
}
