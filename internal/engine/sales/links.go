package sales

import (
	"cmp"
	"context"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Link gives a user a provider's customer, with all that they have bought and will buy.
// The id may also be that of something of theirs, such as a subscription.
func (s *Service) Link(ctx context.Context, user, seller, id, admin string) error {
	record, err := s.accounts.LookUpUser(user)
	if err != nil {
		return err
	}
	if s.providers[seller] == nil {
		return noProvider(cmp.Or(seller, `""`))
	}
	reference, err := s.findCustomer(ctx, seller, strings.TrimSpace(id))
	if err != nil {
		return err
	}
	if err := store.Write(s.app, func(tx core.App) error { return s.LinkUnread(tx, record.Id, seller, reference, admin) }); err != nil {
		return err
	}
	_, err = s.sync(ctx, seller, reference, syncOptions{poll: true})
	return err
}

const maxReference = 255

func (s *Service) findCustomer(ctx context.Context, seller, id string) (string, error) {
	unknown := rules.Refuse("reference", "not_found", "%s has no customer or order %.80q.", seller, id)
	if id == "" || len(id) > maxReference {
		return "", unknown
	}
	reference, err := s.resolve(ctx, seller, id)
	if err != nil || reference == "" {
		return "", cmp.Or(err, error(unknown))
	}
	// A provider that cannot be asked may still report the order later.
	if _, asks := s.providers[seller].(provider.Lister); !asks {
		return reference, nil
	}
	facts, err := s.providers[seller].Read(ctx, provider.Source{Reference: reference, Poll: true, DryRun: true})
	if err == nil && facts.Customer.ID == "" && len(facts.Payments)+len(facts.Subscriptions) == 0 {
		err = cmp.Or(facts.Unfinished, error(unknown))
	}
	return reference, rules.Unavailable(err)
}

// LinkUnread is Link without the network: the customer is read in the background. A refusal has changed nothing.
func (s *Service) LinkUnread(tx core.App, userID, seller, reference, by string) error {
	c, err := accounts.Customers.First(tx, byReference, seller, reference)
	if err != nil {
		return err
	}
	if c == nil {
		c = &accounts.Customer{Provider: seller, Reference: reference, FirstSeen: s.now()}
		// The copy on users shows a customer's id before it has been read.
		if strings.HasPrefix(reference, "cus_") {
			c.ProviderID = reference
		}
	}
	c.NextRead = s.now()
	return s.giveTo(tx, c, userID, "linked by "+by)
}
