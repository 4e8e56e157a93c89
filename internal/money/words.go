package money

import (
	"math"
	"strings"

	"golang.org/x/text/currency"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
	"golang.org/x/text/number"
)

// InWords gives an amount's digits as a language groups them, and its currency's symbol, which is the code where there is none.
func InWords(tag string, amount int64, code string) (digits, symbol string) {
	printer, decimals := message.NewPrinter(language.Make(tag)), Decimals(code)
	symbol = code
	if unit, err := currency.ParseISO(code); err == nil {
		symbol = printer.Sprint(currency.Symbol(unit))
	}
	return printer.Sprint(number.Decimal(float64(amount)/math.Pow10(decimals), number.Scale(decimals))), symbol
}

// Say writes an amount for an English sentence, such as "₪14.90".
func Say(amount int64, code string) string {
	digits, symbol := InWords("en", amount, code)
	if symbol == code {
		return strings.TrimSpace(digits + " " + code)
	}
	return symbol + digits
}
