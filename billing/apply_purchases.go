package billing

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/pockettill/pockettill/internal/money"
)

func (u *customerUpdate) applyPurchases(facts Facts) (err error) {
	if u.payments, err = payments.Where(u.tx, byReference, u.provider, u.reference); err != nil {
		return err
	}
	if u.subs, err = subscriptions.Where(u.tx, byReference, u.provider, u.reference); err != nil {
		return err
	}
	stored := slices.Clone(u.subs)

	// Oldest first, because a payment's tokens depend on the periods paid before it.
	slices.SortStableFunc(facts.Payments, func(a, b Payment) int { return a.PaidAt.Compare(b.PaidAt) })
	for _, fact := range facts.Payments {
		if err := u.applyPayment(fact); err != nil {
			return err
		}
	}
	for _, fact := range facts.Subscriptions {
		u.mergeSubscription(fact)
	}
	if err := u.applyReplacement(); err != nil {
		return err
	}
	for i := range u.subs {
		sub := &u.subs[i]
		if u.customer.Deleted && (sub.Renews || sub.CancelAtPeriodEnd) {
			sub.Status, sub.Renews, sub.CancelAtPeriodEnd = Ended, false, false
		}
		applyReversals(sub, u.payments, u.now)
		sub.Frozen = sub.Frozen || slices.ContainsFunc(facts.Subscriptions, func(fact Subscription) bool { return fact.ID == sub.ProviderID && fact.Frozen })
		if i < len(stored) && subscriptions.Same(&stored[i], sub) {
			continue
		}
		was := "new"
		if i < len(stored) {
			was = u.summary(&stored[i])
		}
		u.changed("subscription %s: %s → %s", sub.ProviderID, was, u.summary(sub))
		if err := subscriptions.Save(u.tx, sub); err != nil {
			return err
		}
	}
	return nil
}

// applyReplacement notes that a replaced purchase is not charged again, which its provider may never say of it.
func (u *customerUpdate) applyReplacement() error {
	successors, err := subscriptions.Where(u.tx, "replaces = ? AND replaces != '' AND provider = ?", u.reference, u.provider)
	if err != nil {
		return err
	}
	for i := range u.subs {
		u.subs[i].Renews = u.subs[i].Renews && successorOf(u.catalog, &u.subs[i], successors) == nil
	}
	if u.customer.Follows == "" {
		return nil
	}
	replaced, err := subscriptions.Where(u.tx, byReference+" AND renews", u.provider, u.customer.Follows)
	for i := 0; err == nil && i < len(replaced); i++ {
		if replaced[i].Renews = successorOf(u.catalog, &replaced[i], u.subs) == nil; !replaced[i].Renews {
			err = subscriptions.Save(u.tx, &replaced[i])
		}
	}
	return err
}

func (u *customerUpdate) summary(sub *subscription) string {
	text := string(sub.Status)
	if price := u.catalog.price(sub.Price); price != nil {
		text = price.Slug + " " + text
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

func (u *customerUpdate) mergeSubscription(fact Subscription) {
	sub := find(u.subs, func(s *subscription) bool { return s.ProviderID == fact.ID })
	// A known subscription on an unknown price keeps its product, so that its end is still followed.
	price := u.priceOf(fact.Price)
	if sub == nil {
		if price == nil || u.catalog.product(price.ProductID).Kind == TokenPack {
			return
		}
		u.subs = append(u.subs, subscription{User: u.customer.User, Provider: u.provider, Reference: u.reference, ProviderID: fact.ID})
		sub = &u.subs[len(u.subs)-1]
	}
	if price != nil {
		sub.Price, sub.Product = price.ID, price.ProductID
	}
	sub.NextPrice = ""
	if next := u.catalog.sold(u.provider, fact.NextPrice); next != nil && next.ID != sub.Price {
		sub.NextPrice = next.ID
	}
	sub.Status, sub.Renews, sub.CancelAtPeriodEnd = fact.Status, fact.Renews, fact.CancelAtPeriodEnd
	sub.StartedAt, sub.PeriodEnd, sub.EndsAt, sub.PastDueSince = fact.StartedAt, fact.PeriodEnd, fact.EndsAt, fact.PastDueSince
	sub.HadTrial = sub.HadTrial || fact.HadTrial
	sub.HadAccess = sub.HadAccess || fact.HadTrial || find(u.payments, func(p *payment) bool { return p.Subscription == fact.ID }) != nil
	sub.Replaces = u.customer.Follows
	if len(fact.Links) > 0 && u.customer.Standing != standingAbandoned {
		sub.Links = orEmpty(maps.Clone(sub.Links))
		maps.Copy(sub.Links, fact.Links)
	}
}

func (u *customerUpdate) applyPayment(fact Payment) error {
	row := find(u.payments, func(p *payment) bool { return p.ProviderID == fact.ID })
	if row == nil {
		price := u.priceOf(fact.Price)
		if price == nil {
			return nil
		}
		return u.addPayment(fact, price)
	}
	updated := *row
	updated.Refunded, updated.Disputed = min(fact.Refunded, row.Amount), fact.Disputed
	if u.customer.Standing != standingAbandoned {
		updated.ReceiptURL = cmp.Or(fact.ReceiptURL, row.ReceiptURL)
	}
	if fact.Subscription != "" {
		// An order's last instalment, or a late message, can tell its period better.
		updated.PeriodStart, updated.PeriodEnd = fact.PeriodStart, fact.PeriodEnd
	}
	if payments.Same(row, &updated) {
		return nil
	}
	if updated.Refunded != row.Refunded || updated.Disputed != row.Disputed {
		if err := u.noteReversal(&updated); err != nil {
			return err
		}
	}
	*row = updated
	return payments.Save(u.tx, row)
}

func (u *customerUpdate) noteReversal(p *payment) error {
	text := "Payment " + p.ProviderID + " for " + p.Description
	switch {
	case p.Disputed:
		text += " is disputed."
	case p.Refunded > 0:
		text += ": " + money.Label(p.Refunded, p.Currency) + " of " + money.Label(p.Amount, p.Currency) + " refunded."
	default:
		text += " stands again."
	}
	u.changed("%s", text)
	if u.customer.User == "" {
		return nil
	}
	return u.note(u.tx, internal, "reversal", u.customer.User, text)
}

// addPayment leaves the user empty: own fills it in, and posts the tokens.
func (u *customerUpdate) addPayment(fact Payment, price *Price) error {
	product := u.catalog.product(price.ProductID)
	row := payment{
		Product: product.ID, Price: price.ID, Description: product.Name, Provider: u.provider, Reference: u.reference,
		ProviderID: fact.ID, Subscription: fact.Subscription, Reason: fact.Reason, Amount: fact.Amount, Currency: fact.Currency,
		PaidAt: fact.PaidAt, PeriodStart: fact.PeriodStart, PeriodEnd: fact.PeriodEnd,
		Refunded: min(fact.Refunded, fact.Amount), Disputed: fact.Disputed, ReceiptURL: fact.ReceiptURL,
	}
	// A plan or add-on paid once lasts for life, or for one term of its price.
	single := fact.Subscription == "" && product.Kind != TokenPack
	if single {
		row.Subscription, row.PeriodStart = fact.ID, fact.PaidAt
		if months := price.Interval.Months(); months > 0 {
			row.PeriodEnd = fact.PaidAt.AddDate(0, months, 0)
		}
	}
	historic, err := u.historic(fact, &row)
	if err != nil {
		return err
	}
	if !historic {
		row.Tokens = max(fact.Quantity, 1) * tokensBought(u.catalog, &row, u.payments)
	}
	if err := payments.Save(u.tx, &row); err != nil {
		return err
	}
	u.payments = append(u.payments, row)
	u.changed("payment %s: new, %s for %s", row.ProviderID, money.Label(row.Amount, row.Currency), product.Slug)
	if u.customer.Standing == standingAbandoned && row.Amount > 0 {
		if err := u.flagOrphan(&row); err != nil {
			return err
		}
	}
	if single {
		u.mergeSubscription(Subscription{ID: fact.ID, Price: fact.Price, Status: Active, StartedAt: fact.PaidAt, PeriodEnd: row.PeriodEnd})
	}
	if row.Refunded > 0 || row.Disputed {
		return u.noteReversal(&row)
	}
	return nil
}

// flagOrphan has an event of its own, which no later read clears.
func (u *customerUpdate) flagOrphan(p *payment) error {
	row := u.newEvent(internal, "payment.without_user", "")
	row.Status, row.Reason = eventFlagged, "The payment "+p.ProviderID+" at "+p.Provider+" is for a user who has been deleted. Refund it there, then dismiss this event."
	return u.addEvent(u.tx, row)
}

// historic reports whether a payment belongs to the time before billing knew this customer.
func (u *customerUpdate) historic(fact Payment, row *payment) (bool, error) {
	if !fact.Foreign {
		return false, nil
	}
	// A customer whose webhooks were all lost is found by reconcile within this long.
	const catchUp = 35 * 24 * time.Hour
	installed, err := installedAt(u.tx)
	cutoff := later(installed.Truncate(time.Second), u.customer.FirstSeen.Add(-catchUp))
	return later(row.PaidAt, row.PeriodEnd).Before(cutoff), err
}
