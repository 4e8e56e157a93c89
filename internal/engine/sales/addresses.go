package sales

import (
	"context"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/store"
)

// FollowAddress is called with a user's stored record and the one that replaces it. Providers that mailed the old
// address are told of the new one, once it is verified. A customer with another address, such as a company's
// accounts department, keeps it.
func (s *Service) FollowAddress(tx core.App, before, after *core.Record) error {
	moved := !strings.EqualFold(before.Email(), after.Email())
	if moved {
		err := store.Run(tx, "UPDATE billing_customers SET stale_email = TRUE WHERE user = ? AND NOT gift AND email IN ('', ?)", after.Id, strings.ToLower(before.Email()))
		if err != nil {
			return err
		}
	}
	if !after.Verified() || !moved && before.Verified() {
		return nil
	}
	stale, err := accounts.Customers.Where(tx, "user = ? AND stale_email AND NOT deleted AND NOT missing", after.Id)
	for _, c := range stale {
		if _, keeps := s.providers[c.Provider].(provider.AddressKeeper); keeps && err == nil {
			err = s.enqueue(tx, task{Type: taskSetEmail, Key: store.OrderedID(), Provider: c.Provider, Reference: c.Reference})
		}
	}
	return err
}

// setEmail sends the address that the user has by now, so tasks may run in any order.
func (s *Service) setEmail(ctx context.Context, about task) error {
	unlock, err := s.lockReference(ctx, about.Provider, about.Reference)
	if err != nil {
		return err
	}
	defer unlock()
	const verifiedAddress = "(SELECT email FROM {{users}} WHERE id = billing_customers.user AND verified)"
	email, err := store.Value[string](s.app, "SELECT "+verifiedAddress+" FROM billing_customers WHERE stale_email AND "+byReference, about.Provider, about.Reference)
	keeper, keeps := s.providers[about.Provider].(provider.AddressKeeper)
	if err != nil || email == "" || !keeps {
		return err
	}
	if err := keeper.SetEmail(ctx, about.Reference, email); err != nil {
		return err
	}
	return store.Run(s.app, "UPDATE billing_customers SET email = lower(?1), stale_email = "+verifiedAddress+
		" IS NOT ?1 WHERE provider = ?2 AND reference = ?3 AND user != ''", email, about.Provider, about.Reference)
}
