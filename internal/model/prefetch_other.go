//go:build !((amd64 || arm64) && gc)

package model

func prefetch(uintptr) {}
