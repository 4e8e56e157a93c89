package envfile

import (
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	for _, text := range []string{"A=1\r\nexport B = 'two' # note", "\xff\xfeA\x00=\x001\x00", "set A=“x”\n$env:B=\"$y"} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		const secret = "hunter2-hunter2"
		variables, err := Parse(append(data, "\nKEY="+secret+"\n"...))
		if err != nil && strings.Contains(err.Error(), secret) {
			t.Fatalf("%q has its secret shown: %v", data, err)
		}
		for name, value := range variables {
			if name == "" || value != strings.TrimSpace(value) {
				t.Fatalf("%q gave %q=%q", data, name, value)
			}
		}
	})
}
