package money

import "math/bits"

// maxCombined bounds the search of MakingUp, which doubles with each part.
const maxCombined = 12

// MakingUp gives the indexes of the parts that add up to a total. It finds none when two choices would do.
func MakingUp(parts []int64, total int64) (chosen []int) {
	if len(parts) > maxCombined {
		return nil
	}
	for choice := uint(1); choice < 1<<len(parts); choice++ {
		var members []int
		sum, padded := int64(0), false
		for rest := choice; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros(rest)
			members = append(members, i)
			sum += parts[i]
			padded = padded || parts[i] == 0
		}
		if sum != total || padded {
			continue
		}
		if chosen != nil {
			return nil
		}
		chosen = members
	}
	return chosen
}
