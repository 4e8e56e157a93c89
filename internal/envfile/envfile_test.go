package envfile

import (
	"maps"
	"os"
	"strings"
	"testing"

	encoding "golang.org/x/text/encoding/unicode"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "KEY=sk_test_1\nPHRASE=grün$HOME#1\nEMPTY=\n"
	want := map[string]string{"KEY": "sk_test_1", "PHRASE": "grün$HOME#1", "EMPTY": ""}
	utf16 := func(order encoding.Endianness, bom encoding.BOMPolicy) string {
		text, _ := encoding.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
		return text
	}
	for name, text := range map[string]string{
		"clean":           clean,
		"byte-order mark": "\uFEFF" + clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"no last newline": strings.TrimSpace(clean),
		"UTF-16LE":        utf16(encoding.LittleEndian, encoding.UseBOM),
		"UTF-16BE":        utf16(encoding.BigEndian, encoding.UseBOM),
		"bare UTF-16LE":   utf16(encoding.LittleEndian, encoding.IgnoreBOM),
		"bare UTF-16BE":   utf16(encoding.BigEndian, encoding.IgnoreBOM),
		"quotes":          "KEY=\"sk_test_1\"\nPHRASE='grün$HOME#1'\nEMPTY=\"\"",
		"curly quotes":    "KEY=“sk_test_1”\nPHRASE=‘grün$HOME#1’\nEMPTY=",
		"export":          "export KEY=sk_test_1\nexport  PHRASE=\"grün$HOME#1\"\nexport EMPTY=",
		"Windows shells":  "set KEY=sk_test_1\n$env:PHRASE=\"grün$HOME#1\"\nSET EMPTY=",
		"comments":        "# it's a key\nKEY=sk_test_1 # test # mode\n\nPHRASE=\"grün$HOME#1\" # \"ours\"\nEMPTY= # later\n",
		"spaces":          "  KEY = sk_test_1\u00a0 \nPHRASE=\tgrün$HOME#1\t\nEMPTY=  \n",
	} {
		if got, err := Parse([]byte(text)); err != nil || !maps.Equal(got, want) {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestAnErrorNamesThePlaceAndNotTheSecret(t *testing.T) {
	for text, want := range map[string]string{"MY KEY=secret": "line 1", "A=1\nKEY=\"secret\n": "line 2", "A=1\n\nsecret\n": "line 3", "KEY=secret\xfc": "KEY has characters"} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheEnvironmentWinsThenTheLocalFile(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("TILL_A", "environment")
	for name, text := range map[string]string{".env": "TILL_A=env\nTILL_B=env\nTILL_C=env", ".env.local": "TILL_A=local\nTILL_B=local"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	got, err := Load()
	if err != nil || got["TILL_A"] != "environment" || got["TILL_B"] != "local" || got["TILL_C"] != "env" {
		t.Fatalf("got %s, %s, %s and %v", got["TILL_A"], got["TILL_B"], got["TILL_C"], err)
	}
}
