// Package lists holds the functions on slices that package slices lacks.
package lists

import "slices"

// Map returns f of each element, in order. The result is never nil.
func Map[From, To any](list []From, f func(From) To) []To {
	mapped := make([]To, len(list))
	for i, element := range list {
		mapped[i] = f(element)
	}
	return mapped
}

// Find returns the first element that passes a test, or nil.
func Find[T any](list []*T, test func(*T) bool) *T {
	if i := slices.IndexFunc(list, test); i >= 0 {
		return list[i]
	}
	return nil
}

// Zeroed returns n zero elements, in the memory of an old list if they fit there.
func Zeroed[T any](old []T, n int) []T {
	list := slices.Grow(old[:0], n)[:n]
	clear(list)
	return list
}

// Reserve returns a list with room for n more elements. Where it must grow, it doubles. Append
// grows a long list by only a quarter, and so copies it about five times over.
func Reserve[T any](list []T, n int) []T {
	if cap(list)-len(list) >= n {
		return list
	}
	return slices.Grow(list, max(n, len(list)))
}
