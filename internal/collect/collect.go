// Package collect has the helpers for slices and maps that the standard library lacks.
package collect

import (
	"maps"
	"slices"
)

// Find returns the first element that matches, in place, or nil.
func Find[T any](list []T, match func(*T) bool) *T {
	for i := range list {
		if match(&list[i]) {
			return &list[i]
		}
	}
	return nil
}

// OrEmpty turns a nil map into one that can be written to, and that JSON spells {}.
func OrEmpty[V any](m map[string]V) map[string]V {
	if m == nil {
		return map[string]V{}
	}
	return m
}

// SortedKeys gives a map a fixed order.
func SortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
