// Package money converts between minor units and the decimals that people and some providers use.
package money

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Decimals is the ISO 4217 exponent of a currency.
func Decimals(currency string) int {
	switch strings.ToUpper(currency) {
	case "BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG", "RWF", "UGX", "VND", "VUV", "XAF", "XOF", "XPF":
		return 0
	case "BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND":
		return 3
	default:
		return 2
	}
}

var decimal = regexp.MustCompile(`^(-?\d{1,12})(?:\.(\d{0,20}))?$`)

// Parse reads "49", "49.9" or "-49.00" as minor units. Digits past the minor unit are rounded,
// since a JSON number may have passed through a float.
func Parse(text, currency string) (int64, error) {
	parts := decimal.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not an amount", text)
	}
	decimals := Decimals(currency)
	fraction := parts[2] + strings.Repeat("0", decimals+1)
	amount, err := strconv.ParseInt(parts[1]+fraction[:decimals], 10, 64)
	if fraction[decimals] >= '5' {
		if parts[1][0] == '-' {
			return amount - 1, err
		}
		return amount + 1, err
	}
	return amount, err
}

// Format writes minor units as a decimal with a point, such as "49.90".
func Format(amount int64, currency string) string {
	sign := ""
	if amount < 0 {
		sign, amount = "-", -amount
	}
	decimals := Decimals(currency)
	digits := fmt.Sprintf("%0*d", decimals+1, amount)
	if decimals == 0 {
		return sign + digits
	}
	return sign + digits[:len(digits)-decimals] + "." + digits[len(digits)-decimals:]
}

// Label is Format with the currency, such as "49.90 ILS".
func Label(amount int64, currency string) string { return Format(amount, currency) + " " + currency }
