package digistore24

import (
	"crypto/sha512"
	"crypto/subtle"
	"encoding/hex"
	"html"
	"slices"
	"strings"
)

// variant is one reading of the signature rules, where Digistore24's own scripts differ.
type variant struct {
	upperKeys, sortIgnoringCase, decodeEntities, skipBracketed bool
}

// sign is the sha_sign of the fields: SHA-512 over key=value and the passphrase for each, in the order of the keys.
func sign(fields []field, passphrase string, v variant) []byte {
	signed := make([]field, 0, len(fields))
	for _, f := range fields {
		if f.key == "sha_sign" || f.key == "SHASIGN" || f.value == "" || v.skipBracketed && strings.Contains(f.key, "[") {
			continue
		}
		if v.upperKeys {
			f.key = strings.ToUpper(f.key)
		}
		if v.decodeEntities {
			f.value = html.UnescapeString(f.value)
		}
		signed = append(signed, f)
	}
	// The members of a bracketed key keep the order in which they were posted.
	sortKey := func(f field) string {
		name, _, _ := strings.Cut(f.key, "[")
		if v.sortIgnoringCase {
			return strings.ToLower(name)
		}
		return name
	}
	slices.SortStableFunc(signed, func(a, b field) int { return strings.Compare(sortKey(a), sortKey(b)) })
	digest := sha512.New()
	for _, f := range signed {
		digest.Write([]byte(f.key + "=" + f.value + passphrase))
	}
	return digest.Sum(nil)
}

// verify accepts any variant, since each needs the passphrase. The one seen in real traffic is tried first.
func verify(m *message, passphrase string) bool {
	given, err := hex.DecodeString(m.get("sha_sign") + m.get("SHASIGN"))
	// With no field to sign, the digest would not depend on the passphrase.
	if err != nil || len(given) != sha512.Size || m.get("event") == "" && m.get("order_id") == "" {
		return false
	}
	for _, v := range []variant{{}, {upperKeys: true}, {sortIgnoringCase: true}} {
		for bits := range 4 {
			v.decodeEntities, v.skipBracketed = bits&1 != 0, bits&2 != 0
			if subtle.ConstantTimeCompare(given, sign(m.fields, passphrase, v)) == 1 {
				return true
			}
		}
	}
	return false
}
