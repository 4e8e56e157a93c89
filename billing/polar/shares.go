package polar

import (
	"cmp"
	"context"
	"net/url"
	"regexp"
	"strings"
	"time"
)

// Polar has one customer for each address, and anyone who types that address at a checkout joins it, unverified.
// So a customer is not one person, and owning one proves nothing. Each purchase belongs to a share of its customer:
// that of the user whom its metadata names, or else the unnamed one. A reference is a share.

// Metadata of the checkouts and customers that are made here.
const (
	keyCheckout = "pockettill_checkout"
	keyUser     = "user_id"
	// keyReference is set by whoever opens a checkout link.
	keyReference = "reference_id"
)

// userKeys are the metadata keys under which this and earlier integrations name the user.
var userKeys = []string{keyUser, "userId", "uid", "pocketbase_id", keyReference}

var userID = regexp.MustCompile(`^[\w-]{1,200}$`)

type share struct{ customer, user string }

func parseShare(reference string) share {
	customer, user, _ := strings.Cut(reference, "/")
	return share{customer, user}
}

func (s share) String() string { return strings.TrimSuffix(s.customer+"/"+s.user, "/") }

// namedIn gives the user whom metadata names, and the key that does.
func namedIn(m metadata) (user, key string) {
	for _, key := range userKeys {
		if userID.MatchString(m.text(key)) {
			return m.text(key), key
		}
	}
	return "", ""
}

func shareOf(customerID string, m metadata) share {
	user, _ := namedIn(m)
	return share{customerID, user}
}

// purchases is all that one customer has bought, oldest first.
type purchases struct {
	customerID    string
	orders        []order
	subscriptions []subscription
}

// readPurchases reads the orders first, so that each of them finds its subscription.
func (p *Provider) readPurchases(ctx context.Context, customerID string) (bought purchases, err error) {
	bought.customerID = customerID
	if bought.orders, err = all[order](ctx, p, "orders/", url.Values{"customer_id": {customerID}, "sorting": {"created_at"}}); err != nil {
		return bought, err
	}
	bought.subscriptions, err = all[subscription](ctx, p, "subscriptions/", url.Values{"customer_id": {customerID}, "sorting": {"started_at"}})
	return bought, err
}

// firstMetadata is what a subscription began with. Staff can edit its own, which must not move it to another share.
func (b purchases) firstMetadata(subscriptionID string, own metadata) metadata {
	for _, o := range b.orders {
		if subscriptionID != "" && o.SubscriptionID == subscriptionID {
			return o.Metadata
		}
	}
	return own
}

// byShare divides the purchases. Within a share, each has the metadata that it began with.
func (b purchases) byShare() map[share]purchases {
	shares := map[share]purchases{}
	for _, o := range b.orders {
		o.Metadata = b.firstMetadata(o.SubscriptionID, o.Metadata)
		s := shareOf(b.customerID, o.Metadata)
		part := shares[s]
		part.orders = append(part.orders, o)
		shares[s] = part
	}
	for _, sub := range b.subscriptions {
		sub.Metadata = b.firstMetadata(sub.ID, sub.Metadata)
		s := shareOf(b.customerID, sub.Metadata)
		part := shares[s]
		part.subscriptions = append(part.subscriptions, sub)
		shares[s] = part
	}
	return shares
}

// editedInto gives the shares that have a purchase whose metadata, as it is now, names another.
func (b purchases) editedInto(named share) map[share]bool {
	shares := map[share]bool{}
	note := func(subscriptionID string, now metadata) {
		if shareOf(b.customerID, now) == named {
			shares[shareOf(b.customerID, b.firstMetadata(subscriptionID, now))] = true
		}
	}
	for _, o := range b.orders {
		note(o.SubscriptionID, o.Metadata)
	}
	for _, sub := range b.subscriptions {
		note(sub.ID, sub.Metadata)
	}
	return shares
}

// beganWith reports whether a customer was made for a user, or by its first purchase. Staff may have made any other for someone else.
func (c customer) beganWith(user string, bought purchases) bool {
	const paying = 15 * time.Minute
	named, _ := namedIn(c.Metadata)
	if madeFor := cmp.Or(c.ExternalID, named); madeFor != "" {
		return madeFor == user || named == user
	}
	return len(bought.orders) > 0 && bought.orders[0].CreatedAt.Sub(c.CreatedAt) < paying
}

// isAlone reports whether a customer, and all that it has bought, is one user's.
func (p *Provider) isAlone(ctx context.Context, c customer, user string) (bool, error) {
	bought, err := p.readPurchases(ctx, c.ID)
	if err != nil {
		return false, err
	}
	if !c.beganWith(user, bought) {
		return false, nil
	}
	for s := range bought.byShare() {
		owner, _, err := p.host.Owner(s.String())
		if err != nil || cmp.Or(owner, s.user, c.ExternalID) != user {
			return false, err
		}
	}
	return true, nil
}

// mayEnter reports whether a user may be shown a customer's pages, which have its address, card and invoices.
// Whoever has proven the address may, as they can sign in at Polar with it anyway.
func (p *Provider) mayEnter(ctx context.Context, c customer, user, verifiedEmail string) (bool, error) {
	if verifiedEmail != "" && strings.EqualFold(verifiedEmail, c.Email) {
		return true, nil
	}
	return p.isAlone(ctx, c, user)
}

var (
	errUnverified   = refuse("account", "unverified_address", "Verify your e-mail address first. Polar knows it from another purchase.")
	errOtherAddress = refuse("subscription", "not_supported", "Polar has this purchase under another e-mail address. Sign in to Polar's customer portal with that one.")
)
