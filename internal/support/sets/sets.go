// Package sets holds small sets as lists, reusable ones as maps, and disjoint sets as a forest.
package sets

import "slices"

// Add appends those elements that the list does not hold yet.
func Add[T comparable](list []T, elements ...T) []T {
	for _, element := range elements {
		if !slices.Contains(list, element) {
			list = append(list, element)
		}
	}
	return list
}

// Subset reports whether every element of a is in b.
func Subset[T comparable](a, b []T) bool {
	return !slices.ContainsFunc(a, func(element T) bool { return !slices.Contains(b, element) })
}

// Overlap reports whether some element of a is in b.
func Overlap[T comparable](a, b []T) bool {
	return slices.ContainsFunc(a, func(element T) bool { return slices.Contains(b, element) })
}

// Emptied returns an empty map. It reuses only a small one, since clearing costs as
// much as the map ever held.
func Emptied[K comparable, V any](m map[K]V) map[K]V {
	if m == nil || len(m) > 64 {
		return map[K]V{}
	}
	clear(m)
	return m
}

// A Partition splits the numbers from 0 into disjoint sets.
type Partition []int

// NewPartition returns n numbers, each in a set of its own.
func NewPartition(n int) Partition {
	p := make(Partition, n)
	for i := range p {
		p[i] = i
	}
	return p
}

// Find returns the least member of i's set.
func (p Partition) Find(i int) int {
	for p[i] != i {
		p[i] = p[p[i]]
		i = p[i]
	}
	return i
}

// Join makes one set of those of i and j.
func (p Partition) Join(i, j int) {
	i, j = p.Find(i), p.Find(j)
	p[max(i, j)] = min(i, j)
}

// Groups splits a list by the sets of its places, in order.
func Groups[T any](p Partition, list []T) [][]T {
	groups := make([][]T, len(list))
	for i, element := range list {
		groups[p.Find(i)] = append(groups[p.Find(i)], element)
	}
	return slices.DeleteFunc(groups, func(g []T) bool { return g == nil })
}
