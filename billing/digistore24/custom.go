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

// nobody stands in for a user whose id does not fit, so that the order still shows where it began.
const nobody = "(nobody)"

// custom is the checkout's id, then the user's id masked. The second part finds the buyer
// even when the checkout was lost with the database.
func (p *adapter) custom(order provider.Order) string {
	user := order.User
	if user == "" || checkoutLength+hex.EncodedLen(len(user)) > maxCustom {
		user = nobody
	}
	return order.ID + hex.EncodeToString(p.mask(order.ID, []byte(user)))
}

// origin is what an order's custom says.
type origin struct {
	checkout, user string
	// ours means that this app's checkout wrote it.
	ours bool
}

// readCustom undoes custom. It finds no user in any other text.
func (p *adapter) readCustom(custom string) origin {
	if len(custom) < checkoutLength || len(custom) > maxCustom {
		return origin{}
	}
	checkoutID := custom[:checkoutLength]
	masked, err := hex.DecodeString(custom[checkoutLength:])
	if err != nil {
		return origin{}
	}
	text := string(p.mask(checkoutID, masked))
	user := recordID.FindString(text)
	return origin{checkout: checkoutID, user: user, ours: user != "" || text == nobody}
}

func (p *adapter) mask(checkoutID string, text []byte) []byte {
	pad := hmac.New(sha256.New, []byte(p.config.IPNSecret))
	pad.Write([]byte("custom/" + checkoutID))
	subtle.XORBytes(text, text, pad.Sum(nil))
	return text
}
