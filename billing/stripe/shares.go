package stripe

import (
	"math"
	"slices"
)

// share is amount × part ÷ whole, rounded.
func share(amount, part, whole int64) int64 {
	if whole == 0 {
		return 0
	}
	return int64(math.Round(float64(amount) * float64(part) / float64(whole)))
}

// allocate shares out an amount by weight so that the shares add up. Without weights, the first gets it all.
func allocate(amount int64, weights []int64) []int64 {
	var whole, sofar, given int64
	for _, weight := range weights {
		whole += max(weight, 0)
	}
	shares := make([]int64, len(weights))
	for i, weight := range weights {
		sofar += max(weight, 0)
		shares[i] = share(amount, sofar, whole) - given
		given += shares[i]
	}
	if len(shares) > 0 {
		shares[0] += amount - given
	}
	return shares
}

// allocateReturn is allocate for money that goes back. An amount that is exactly one of the parts is taken to be for it.
func allocateReturn(amount int64, parts []int64) []int64 {
	if i := slices.Index(parts, amount); i >= 0 && !slices.Contains(parts[i+1:], amount) {
		shares := make([]int64, len(parts))
		shares[i] = amount
		return shares
	}
	return allocate(amount, parts)
}
