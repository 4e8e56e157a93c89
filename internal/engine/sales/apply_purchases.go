package sales

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
)

func (u *customerUpdate) applyPurchases(facts provider.Facts) (err error) {
	if u.payments, err = Payments.Where(u.tx, byReference, u.seller, u.reference); err != nil {
		return err
	}
	if u.subs, err = accounts.Subscriptions.Where(u.tx, byReference, u.seller, u.reference); err != nil {
		return err
	}
	stored := slices.Clone(u.subs)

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
	if err := u.applyReplacement(); err != nil {
		return err
	}
	for i := range u.subs {
		sub := &u.subs[i]
		if u.customer.Deleted && (sub.Renews || sub.CancelAtPeriodEnd) {
			sub.Status, sub.Renews, sub.CancelAtPeriodEnd = provider.Ended, false, false
		}
		rules.ApplyReversals(sub, u.payments, u.now)
		sub.Frozen = sub.Frozen || slices.ContainsFunc(facts.Subscriptions, func(fact provider.Subscription) bool { return fact.ID == sub.ProviderID && fact.Frozen })
		if i < len(stored) && accounts.Subscriptions.Same(&stored[i], sub) {
			continue
		}
		was := "new"
		if i < len(stored) {
			was = u.summary(&stored[i])
		}
		u.changed("subscription %s: %s → %s", sub.ProviderID, was, u.summary(sub))
		if err := accounts.Subscriptions.Save(u.tx, sub); err != nil {
			return err
		}
	}
	return nil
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
	sub.HadTrial = sub.HadTrial || fact.HadTrial
	sub.HadAccess = sub.HadAccess || fact.HadTrial || collect.Find(u.payments, func(p *rules.Payment) bool { return p.Subscription == fact.ID }) != nil
	sub.Replaces = u.customer.Follows
	if len(fact.Links) > 0 && u.customer.Standing != accounts.StandingAbandoned {
		sub.Links = collect.OrEmpty(maps.Clone(sub.Links))
		maps.Copy(sub.Links, fact.Links)
	}
}

func (u *customerUpdate) applyPayment(fact provider.Payment) error {
	row := collect.Find(u.payments, func(p *rules.Payment) bool { return p.ProviderID == fact.ID })
	if row == nil {
		price := u.priceOf(fact.Price)
		if price == nil {
			return nil
		}
		return u.addPayment(fact, price)
	}
	updated := *row
	updated.Refunded, updated.Disputed = min(fact.Refunded, row.Amount), fact.Disputed
	if u.customer.Standing != accounts.StandingAbandoned {
		updated.ReceiptURL = cmp.Or(fact.ReceiptURL, row.ReceiptURL)
	}
	if fact.Subscription != "" {
		// An order's last instalment, or a late message, can tell its period better.
		updated.PeriodStart, updated.PeriodEnd = fact.PeriodStart, fact.PeriodEnd
	}
	if Payments.Same(row, &updated) {
		return nil
	}
	if updated.Refunded != row.Refunded || updated.Disputed != row.Disputed {
		if err := u.noteReversal(&updated); err != nil {
			return err
		}
	}
	*row = updated
	return Payments.Save(u.tx, row)
}

func (u *customerUpdate) noteReversal(p *rules.Payment) error {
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
	return u.accounts.Note(u.tx, accounts.AboutReversal, u.customer.User, text)
}

// addPayment leaves the user empty: own fills it in, and posts the tokens.
func (u *customerUpdate) addPayment(fact provider.Payment, price *provider.Price) error {
	product := u.catalog.Product(price.ProductID)
	row := rules.Payment{
		Product: product.ID, Price: price.ID, Description: product.Name, Provider: u.seller, Reference: u.reference,
		ProviderID: fact.ID, Subscription: fact.Subscription, Reason: fact.Reason, Amount: fact.Amount, Currency: fact.Currency,
		PaidAt: fact.PaidAt, PeriodStart: fact.PeriodStart, PeriodEnd: fact.PeriodEnd,
		Refunded: min(fact.Refunded, fact.Amount), Disputed: fact.Disputed, ReceiptURL: fact.ReceiptURL,
	}
	// A plan or add-on paid once lasts for life, or for one term of its price.
	single := fact.Subscription == "" && product.Kind != provider.TokenPack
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
		row.Tokens = max(fact.Quantity, 1) * rules.TokensBought(u.catalog, &row, u.payments)
	}
	if err := Payments.Save(u.tx, &row); err != nil {
		return err
	}
	u.payments = append(u.payments, row)
	u.changed("payment %s: new, %s for %s", row.ProviderID, money.Label(row.Amount, row.Currency), product.Slug)
	if u.customer.Standing == accounts.StandingAbandoned && row.Amount > 0 {
		if err := u.flagOrphan(&row); err != nil {
			return err
		}
	}
	if single {
		u.mergeSubscription(provider.Subscription{ID: fact.ID, Price: fact.Price, Status: provider.Active, StartedAt: fact.PaidAt, PeriodEnd: row.PeriodEnd})
	}
	if row.Refunded > 0 || row.Disputed {
		return u.noteReversal(&row)
	}
	return nil
}

// flagOrphan leaves a task for the admin, which no later read clears.
func (u *customerUpdate) flagOrphan(p *rules.Payment) error {
	flag := u.Tasks.NewMessage(inbox.Job{Kind: p.Provider}, "payment.without_user", "")
	flag.Status = inbox.Flagged
	flag.Reason = "The payment " + p.ProviderID + " at " + p.Provider + " is for a user who has been deleted. Refund it there, then dismiss this event."
	return u.Tasks.Add(u.tx, flag)
}

// historic reports whether a payment belongs to the time before billing knew this customer.
func (u *customerUpdate) historic(fact provider.Payment, row *rules.Payment) (bool, error) {
	if !fact.Foreign {
		return false, nil
	}
	// A customer whose webhooks were all lost is found by reconcile within this long.
	const catchUp = 35 * 24 * time.Hour
	installed, err := accounts.InstalledAt(u.tx)
	cutoff := rules.Later(installed.Truncate(time.Second), u.customer.FirstSeen.Add(-catchUp))
	return rules.Later(row.PaidAt, row.PeriodEnd).Before(cutoff), err
}
