package money

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string]int64{"49": 4900, "49.00": 4900, "49.9": 4990, " 0.07 ": 7, "-9.99": -999, "19.989999999999998": 1999, "-0.005": -1} {
		if got, err := Parse(text, "EUR"); got != want || err != nil {
			t.Errorf("%q: got %d and %v, want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "49,00", "1e3", "NaN", ".5", "1.2.3", "9999999999999"} {
		if got, err := Parse(text, "EUR"); err == nil {
			t.Errorf("%q was read as %d", text, got)
		}
	}
}

func TestFormat(t *testing.T) {
	for want, got := range map[string]string{"0.05 ILS": Label(5, "ILS"), "-49.90 EUR": Label(-4990, "EUR"), "500 JPY": Label(500, "JPY"), "1.234 KWD": Label(1234, "KWD")} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzAmounts(f *testing.F) {
	f.Add("49.90", "ILS")
	f.Add("-500.5", "JPY")
	f.Fuzz(func(t *testing.T, text, currency string) {
		amount, err := Parse(text, currency)
		if err != nil || amount >= 1e12 || amount <= -1e12 {
			return
		}
		if again, err := Parse(Format(amount, currency), currency); again != amount || err != nil {
			t.Fatalf("%q gave %d, which reads back as %d: %v", text, amount, again, err)
		}
	})
}
