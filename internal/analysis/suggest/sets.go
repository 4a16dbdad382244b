package suggest

import "slices"

// sets is a partition of the numbers from 0, as a forest.
type sets []int

func newSets(n int) sets {
	s := make(sets, n)
	for i := range s {
		s[i] = i
	}
	return s
}

// find returns the least member of i's set.
func (s sets) find(i int) int {
	for s[i] != i {
		s[i] = s[s[i]]
		i = s[i]
	}
	return i
}

func (s sets) join(i, j int) {
	i, j = s.find(i), s.find(j)
	s[max(i, j)] = min(i, j)
}

// groupsOf splits a list by the sets of its places, in order.
func groupsOf[T any](s sets, list []T) [][]T {
	groups := make([][]T, len(list))
	for i, element := range list {
		groups[s.find(i)] = append(groups[s.find(i)], element)
	}
	return slices.DeleteFunc(groups, func(g []T) bool { return g == nil })
}

// appendNew appends those elements that the list does not hold yet.
func appendNew[T comparable](list []T, elements ...T) []T {
	for _, element := range elements {
		if !slices.Contains(list, element) {
			list = append(list, element)
		}
	}
	return list
}

// firstOf returns at most n elements from the start of a list.
func firstOf[T any](list []T, n int) []T { return list[:min(len(list), n)] }
