package digistore24

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"regexp"

	"github.com/pockettill/pockettill/billing/provider"
)

const (
	maxCustom      = 63
	checkoutLength = 15
)

var recordID = regexp.MustCompile(`^[\w-]{5,}$`)

// custom is the checkout's id, then the user's id masked. The second part finds the buyer
// even when the checkout was lost with the database.
func (p *adapter) custom(order provider.Order) string {
	if checkoutLength+hex.EncodedLen(len(order.User)) > maxCustom {
		return order.ID
	}
	return order.ID + hex.EncodeToString(p.mask(order.ID, []byte(order.User)))
}

// readCustom undoes custom. It finds no user in any other text.
func (p *adapter) readCustom(custom string) (checkoutID, userID string) {
	if len(custom) < checkoutLength || len(custom) > maxCustom {
		return "", ""
	}
	checkoutID = custom[:checkoutLength]
	masked, err := hex.DecodeString(custom[checkoutLength:])
	if err != nil {
		return "", ""
	}
	return checkoutID, recordID.FindString(string(p.mask(checkoutID, masked)))
}

func (p *adapter) mask(checkoutID string, text []byte) []byte {
	pad := hmac.New(sha256.New, []byte(p.config.IPNSecret))
	pad.Write([]byte("custom/" + checkoutID))
	subtle.XORBytes(text, text, pad.Sum(nil))
	return text
}
