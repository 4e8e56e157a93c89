package stripe

import (
	"math"
	"slices"

	"github.com/pockettill/pockettill/internal/money"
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

// allocateReturn is allocate for money that goes back. An amount that only one choice of parts adds up to is for those.
func allocateReturn(amount int64, parts []int64) []int64 {
	chosen := money.MakingUp(parts, amount)
	if chosen == nil {
		return allocate(amount, parts)
	}
	shares := make([]int64, len(parts))
	for _, i := range chosen {
		shares[i] = parts[i]
	}
	return shares
}

// allocateReturns takes each amount in turn from what is left of the parts, so that a later one cannot undo an earlier.
func allocateReturns(amounts, parts []int64) []int64 {
	left, returned := slices.Clone(parts), make([]int64, len(parts))
	for _, amount := range amounts {
		for i, back := range allocateReturn(amount, left) {
			left[i], returned[i] = max(left[i]-back, 0), returned[i]+back
		}
	}
	return returned
}
