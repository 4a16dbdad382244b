//go:build !linux

package model

func adviseHugePages(_, _ uintptr) {}
