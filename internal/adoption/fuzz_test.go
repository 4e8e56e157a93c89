package adoption

import (
	"testing"

	"github.com/pockettill/pockettill/internal/engine/rules"
)

func FuzzDate(f *testing.F) {
	for _, text := range []string{"2030-01-01", "1893456000", "1893456000000", "soon", "NaN", "1e300"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		at, readable := row{"end": text}.date("end")
		if !at.IsZero() && (!readable || at.Year() < 2000 || at.After(rules.Forever)) {
			t.Fatalf("%q was read as %v", text, at)
		}
	})
}
