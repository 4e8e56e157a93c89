package site

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var hexColour = regexp.MustCompile(`^#([0-9A-Fa-f]{3}){1,2}$`)

// These luminances leave a contrast of 4.5 to 1 against the tinted backgrounds of each theme.
const (
	brightestOnLight = 0.125
	darkestOnDark    = 0.34
)

// Accents gives the accent as it can be read on a light page and on a dark one. Both are empty if none is set.
func (s *Site) Accents() (onLight, onDark string) {
	if !hexColour.MatchString(s.Accent) {
		return "", ""
	}
	chosen := parseColour(s.Accent[1:])
	light, dark := chosen, chosen
	for share := 0.0; light.luminance() > brightestOnLight; share += 0.01 {
		light = chosen.towards(0, share)
	}
	for share := 0.0; dark.luminance() < darkestOnDark; share += 0.01 {
		dark = chosen.towards(1, share)
	}
	return light.hex(), dark.hex()
}

// colour is red, green and blue, each from 0 to 1.
type colour [3]float64

func parseColour(digits string) (c colour) {
	width := len(digits) / len(c)
	for i := range c {
		value, _ := strconv.ParseUint(strings.Repeat(digits[i*width:(i+1)*width], 2/width), 16, 8)
		c[i] = float64(value) / 255
	}
	return c
}

func (c colour) towards(grey, share float64) colour {
	for i := range c {
		c[i] += (grey - c[i]) * share
	}
	return c
}

// luminance is WCAG's.
func (c colour) luminance() (sum float64) {
	for i, weight := range [3]float64{0.2126, 0.7152, 0.0722} {
		if c[i] <= 0.04045 {
			sum += weight * c[i] / 12.92
		} else {
			sum += weight * math.Pow((c[i]+0.055)/1.055, 2.4)
		}
	}
	return sum
}

func (c colour) hex() string {
	channel := func(i int) int { return int(math.Round(255 * c[i])) }
	return fmt.Sprintf("#%02x%02x%02x", channel(0), channel(1), channel(2))
}
