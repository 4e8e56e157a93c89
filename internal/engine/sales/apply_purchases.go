package sales

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pocketbase/pocketbase/tools/security"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

func (u *customerUpdate) applyPurchases(facts provider.Facts) (err error) {
	if u.payments, err = Payments.Where(u.tx, byReference, u.seller, u.reference); err != nil {
		return err
	}
	if u.subs, err = accounts.Subscriptions.Where(u.tx, byReference, u.seller, u.reference); err != nil {
		return err
	}
	stored := slices.Clone(u.subs)
	u.knownPayments = len(u.payments)

	// Oldest first, because a payment's tokens depend on the periods paid before it.
	slices.SortStableFunc(facts.Payments, func(a, b provider.Payment) int { return a.PaidAt.Compare(b.PaidAt) })
	for _, fact := range facts.Payments {
		if err := u.applyPayment(fact); err != nil {
			return err
		}
	}
	for _, fact := range facts.Subscriptions {
		u.mergeSubscription(fact)
	}

	if facts.Customer.Beside {
		for i := range u.subs {
			u.subs[i].Replaces = ""
		}
	}
	if err := u.applyReplacement(); err != nil {
		return err
	}
	for i := range u.subs {
		sub := &u.subs[i]
		if u.customer.Deleted && (sub.Renews || sub.CancelAtPeriodEnd) {
			sub.Status, sub.Renews, sub.CancelAtPeriodEnd = provider.Ended, false, false
		}
		// What is paid lasts, in case it is the keys that are wrong. But nothing renews that they cannot reach.
		if u.customer.Missing {
			sub.Renews, sub.CancelAtPeriodEnd = false, false
		}
		applyCutOff(sub, u.now)
		u.checkSubscription(sub)
		rules.ApplyReversals(sub, u.payments, u.now)
		sub.Frozen = sub.Frozen || slices.ContainsFunc(facts.Subscriptions, func(fact provider.Subscription) bool { return fact.ID == sub.ProviderID && fact.Frozen })
		if i < len(stored) && accounts.Subscriptions.Same(&stored[i], sub) {
			continue
		}
		was, before := "new", &rules.Subscription{}
		if i < len(stored) {
			was, before = u.summary(&stored[i]), &stored[i]
		}
		u.noticeSubscription(before, sub)
		u.narrateSubscription(before, sub)
		if err := u.flagUnpaidSeats(before, sub); err != nil {
			return err
		}
		u.changed("subscription %s: %s → %s", sub.ProviderID, was, u.summary(sub))
		if err := accounts.Subscriptions.Save(u.tx, sub); err != nil {
			return err
		}
	}
	return nil
}

// checkSubscription tells the admin of what only they can put right.
func (u *customerUpdate) checkSubscription(sub *rules.Subscription) {
	switch {
	case sub.Status == provider.Failed && sub.Renews && !rules.NeverPaid.Allows(sub):
		u.problem("The first payment of the subscription %s failed, so it gives no access, and it will be charged again. Collect its invoice or cancel it at %s.", sub.ProviderID, u.seller)
	case u.customer.Missing && sub.Status != provider.Ended && sub.PeriodEnd.After(u.now):
		u.problem("The keys in use do not know the customer %s, so the subscription %s ends with its period. If it was a test, dismiss this. Otherwise put the right keys back and replay it.", u.reference, sub.ProviderID)
	}
}

// applyReplacement notes that a replaced purchase is not charged again, which its provider may never say of it.
func (u *customerUpdate) applyReplacement() error {
	successors, err := accounts.Subscriptions.Where(u.tx, "replaces = ? AND replaces != '' AND provider = ?", u.reference, u.seller)
	if err != nil {
		return err
	}
	for i := range u.subs {
		u.subs[i].Renews = u.subs[i].Renews && rules.SuccessorOf(u.catalog, &u.subs[i], successors) == nil
	}
	if u.customer.Follows == "" {
		return nil
	}
	replaced, err := accounts.Subscriptions.Where(u.tx, byReference+" AND renews", u.seller, u.customer.Follows)
	for i := 0; err == nil && i < len(replaced); i++ {
		if rules.SuccessorOf(u.catalog, &replaced[i], u.subs) != nil {
			replaced[i].Renews = false
			err = accounts.Subscriptions.Save(u.tx, &replaced[i])
		}
	}
	return err
}

func (u *customerUpdate) summary(sub *rules.Subscription) string {
	text := string(sub.Status)
	if price := u.catalog.Price(sub.Price); price != nil {
		text = price.Slug + " " + text
	}
	if sub.Quantity > 1 {
		text += fmt.Sprintf(" × %d", sub.Quantity)
	}
	if !sub.PeriodEnd.IsZero() {
		text += " to " + sub.PeriodEnd.Format(time.DateOnly)
	}
	if sub.CancelAtPeriodEnd {
		text += ", cancelled"
	}
	if sub.Frozen {
		text += ", frozen"
	}
	return text
}

func (u *customerUpdate) mergeSubscription(fact provider.Subscription) {
	sub := collect.Find(u.subs, func(s *rules.Subscription) bool { return s.ProviderID == fact.ID })
	// A known subscription on an unknown price keeps its product, so that its end is still followed.
	price := u.priceOf(fact.Price)
	if sub == nil {
		if price == nil || u.catalog.Product(price.ProductID).Kind == provider.TokenPack {
			return
		}
		u.subs = append(u.subs, rules.Subscription{User: u.customer.User, Provider: u.seller, Reference: u.reference, ProviderID: fact.ID})
		sub = &u.subs[len(u.subs)-1]
	}
	if price != nil {
		sub.Price, sub.Product = price.ID, price.ProductID
	}
	sub.NextPrice = ""
	if next := u.catalog.Sold(u.seller, fact.NextPrice); next != nil && next.ID != sub.Price {
		sub.NextPrice = next.ID
	}
	sub.Status, sub.Renews, sub.CancelAtPeriodEnd = fact.Status, fact.Renews, fact.CancelAtPeriodEnd
	sub.StartedAt, sub.PeriodEnd, sub.EndsAt, sub.PastDueSince = fact.StartedAt, fact.PeriodEnd, fact.EndsAt, fact.PastDueSince
	sub.PaidPrice = ""
	sub.Foreign, sub.Paused, sub.DueAt, sub.LastCharge = fact.Foreign, fact.Paused, fact.DueAt, fact.LastCharge
	sub.Quantity, sub.Amount, sub.NextAmount, sub.Currency = fact.Quantity, fact.Amount, fact.NextAmount, fact.Currency
	sub.NextQuantity = 0
	if fact.NextQuantity != max(fact.Quantity, 1) {
		sub.NextQuantity = fact.NextQuantity
	}
	u.followCard(sub, fact.Card)
	sub.HadTrial = sub.HadTrial || fact.HadTrial
	wasPaid := collect.Find(u.payments, func(p *rules.Payment) bool { return p.Subscription == fact.ID }) != nil
	onCredit := !fact.DueAt.IsZero() || fact.Status == provider.PastDue
	sub.HadAccess = sub.HadAccess || fact.HadTrial || wasPaid || onCredit
	sub.Replaces = u.customer.Follows
	if len(fact.Links) > 0 && u.customer.Standing != accounts.StandingAbandoned {
		sub.Links = collect.OrEmpty(maps.Clone(sub.Links))
		maps.Copy(sub.Links, fact.Links)
	}
}

func (u *customerUpdate) followCard(sub *rules.Subscription, card *string) {
	if card == nil {
		return
	}
	mark := security.SHA256(*card)[:16]
	if sub.Card != "" && sub.Card != mark && *card != "" {
		sub.CardChangedAt = u.now
	}
	sub.Card = mark
}
