package polar

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
)

// Open implements provider.Opener: it gives the user's share of a customer that they may use.
func (p *Provider) Open(ctx context.Context, order provider.Order) (string, error) {
	if !userID.MatchString(order.User) {
		return "", errors.New("polar: the user's id must be letters, digits, - and _")
	}
	found, err := p.knownCustomer(ctx, order)
	if err == nil && found == nil {
		found, err = p.customerByAddress(ctx, order)
	}
	if err != nil {
		return "", err
	}
	return share{found.ID, order.User}.String(), nil
}

func verifiedEmail(order provider.Order) string {
	if order.Verified {
		return order.Email
	}
	return ""
}

// knownCustomer is the one that the user has bought through, or that has their id, unless others have joined it.
func (p *Provider) knownCustomer(ctx context.Context, order provider.Order) (*customer, error) {
	collection, id := "customers/external/", order.User
	if order.Reference != "" {
		collection, id = "customers/", parseShare(order.Reference).customer
	}
	c, err := get[customer](ctx, p, collection, id)
	// If the API itself is gone, the next call says so.
	if isMissing(err) || order.Reference == "" && refusalOf(err).status == http.StatusNotFound {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if may, err := p.mayEnter(ctx, c, order.User, verifiedEmail(order)); err != nil || !may {
		return nil, err
	}
	return &c, nil
}

// customerByAddress makes one, or finds the one that Polar allows for the address.
func (p *Provider) customerByAddress(ctx context.Context, order provider.Order) (*customer, error) {
	if order.Email == "" {
		return nil, refuse("email", "invalid_value", "Polar sends its receipts by mail, so your account needs an e-mail address.")
	}
	existing, err := all[customer](ctx, p, "customers/", url.Values{"email": {order.Email}})
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(existing, func(c customer) bool { return strings.EqualFold(c.Email, order.Email) })
	if at < 0 {
		return p.createCustomer(ctx, order)
	}
	c := &existing[at]
	if order.Verified {
		return c, nil
	}
	// An earlier try may have made it for this user.
	if c.Metadata.text(keyUser) == order.User {
		if alone, err := p.isAlone(ctx, *c, order.User); err != nil || alone {
			return c, err
		}
	}
	return nil, errUnverified
}

func (p *Provider) createCustomer(ctx context.Context, order provider.Order) (*customer, error) {
	details := body{"email": order.Email, "metadata": body{keyUser: order.User}}
	if order.Name != "" {
		details["name"] = fmt.Sprintf("%.256s", order.Name)
	}
	// The external id gives its user what is later bought with the address, and it cannot be taken back.
	if order.Verified {
		details["external_id"] = order.User
	}
	c, err := one[customer](ctx, p, http.MethodPost, "customers/", details)
	if slices.Contains(refusalOf(err).fields, "external_id") {
		delete(details, "external_id")
		c, err = one[customer](ctx, p, http.MethodPost, "customers/", details)
	}
	if slices.Contains(refusalOf(err).fields, "email") {
		return nil, refuse("email", "invalid_value", "Polar does not accept your e-mail address. Check it, and try again.").Because(err)
	}
	return &c, err
}

// Portal implements provider.Portal.
func (p *Provider) Portal(ctx context.Context, target provider.Target, returnURL, _ string) (string, error) {
	user, email, err := p.host.Owner(target.Reference)
	if err != nil {
		return "", err
	}
	c, err := get[customer](ctx, p, "customers/", parseShare(target.Reference).customer)
	if err != nil {
		return "", err
	}
	switch may, err := p.mayEnter(ctx, c, user, email); {
	case err != nil:
		return "", err
	case !may && email == "":
		return "", errUnverified
	case !may:
		return "", errOtherAddress
	}
	var session struct {
		URL string `json:"customer_portal_url"`
	}
	err = p.call(ctx, http.MethodPost, "customer-sessions/", body{"customer_id": c.ID, "return_url": returnURL}, &session)
	if err == nil && session.URL == "" {
		err = errUnfamiliar
	}
	return session.URL, err
}

// SetEmail implements provider.AddressKeeper. It leaves a customer that others have joined, since the new address
// would open their purchases.
func (p *Provider) SetEmail(ctx context.Context, reference, email string) error {
	user, _, err := p.host.Owner(reference)
	if err != nil {
		return err
	}
	c, err := get[customer](ctx, p, "customers/", parseShare(reference).customer)
	alone := false
	if err == nil {
		alone, err = p.isAlone(ctx, c, user)
	}
	if alone {
		err = p.call(ctx, http.MethodPatch, "customers/"+c.ID, body{"email": email}, nil)
	}
	if slices.Contains(refusalOf(err).fields, "email") {
		return p.host.Flag("address/"+c.ID+"/"+p.host.Now().Format(time.DateOnly), fmt.Sprintf("The user %s has a new e-mail address, which Polar refused for the customer %s. "+
			"It may belong to another customer. Receipts still go to the old address, so mend that at Polar, then dismiss this event.", user, c.ID))
	}
	if isMissing(err) {
		return nil
	}
	return err
}
