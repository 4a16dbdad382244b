//go:build (amd64 || arm64) && gc

package model

// prefetch starts to bring an address into the cache, and does not wait. Unlike a
// load it never faults, and holds up none of the work that follows it.
func prefetch(address uintptr)
