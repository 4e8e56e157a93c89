package sales

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
)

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
	u.correct(&updated, fact)
	updated.Refunded, updated.Disputed = min(fact.Refunded, updated.Amount), fact.Disputed
	if u.customer.Standing != accounts.StandingAbandoned {
		updated.ReceiptURL = cmp.Or(fact.ReceiptURL, row.ReceiptURL)
	}
	if fact.Subscription != "" {
		// An order's last instalment, or a late message, can tell its period better.
		updated.Subscription, updated.PeriodStart, updated.PeriodEnd = fact.Subscription, fact.PeriodStart, fact.PeriodEnd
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

// correct takes over what a later read knows better. A payment's tokens follow its quantity, at the rate that it was given.
func (u *customerUpdate) correct(p *rules.Payment, fact provider.Payment) {
	before := *p
	if fact.Amount > 0 {
		p.Amount, p.Tax = fact.Amount, fact.Tax
	}
	if fact.Quantity > 0 {
		product := u.catalog.Product(p.Product)
		// Of a payment that was stored without its quantity, only a pack's tokens tell what it was taken for.
		if p.Quantity == 0 && product != nil && product.Kind == provider.TokenPack && p.Tokens == product.Tokens {
			p.Quantity = 1
		}
		sameForAnySeats := u.catalog.UnitsOf(p.Product, p.Price, p.Quantity).PerSeat && product != nil && !product.TokensPerSeat
		if p.Quantity > 0 && p.Quantity != fact.Quantity && !sameForAnySeats {
			p.Tokens, p.MonthlyTokens = p.Tokens/p.Quantity*fact.Quantity, p.MonthlyTokens/p.Quantity*fact.Quantity
		}
		p.Quantity = fact.Quantity
	}
	if p.Amount != before.Amount || p.Tokens != before.Tokens {
		u.changed("payment %s: %s and %d tokens → %s and %d", p.ProviderID,
			money.Label(before.Amount, p.Currency), before.Tokens, money.Label(p.Amount, p.Currency), p.Tokens)
	}
}

func (u *customerUpdate) noteReversal(p *rules.Payment) error {
	payment := fmt.Sprintf("the %s paid for %s on %s", money.Say(p.Amount, p.Currency), p.Description, u.accounts.Day(p.PaidAt))
	text := "No refund or dispute stands any more against " + payment + "."
	switch {
	case p.Disputed:
		text = "Disputed: " + payment + "."
	case p.Refunded > 0 && p.Refunded >= p.Amount:
		text = "Refunded in full: " + payment + "."
	case p.Refunded > 0:
		text = "Refunded " + money.Say(p.Refunded, p.Currency) + " so far, of " + payment + "."
	}
	u.changed("payment %s: %s", p.ProviderID, text)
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
		Tax: fact.Tax, Quantity: max(fact.Quantity, 1),
	}
	// A plan or add-on paid once lasts for life, or for one term of its price.
	single := fact.Subscription == "" && product.Kind != provider.TokenPack
	if single {
		row.Subscription, row.PeriodStart = fact.ID, fact.PaidAt
		if months := price.Interval.Months(); months > 0 {
			row.PeriodEnd = fact.PaidAt.AddDate(0, months, 0)
		}
	}
	if !u.historic(fact, &row) && !fact.NoTokens {
		rules.SetTokens(u.catalog, &row, u.payments)
	}
	if err := Payments.Save(u.tx, &row); err != nil {
		return err
	}
	u.payments = append(u.payments, row)
	if product.Kind == provider.TokenPack {
		u.noticePack(&row, fact.Foreign)
	}
	u.changed("payment %s: new, %s for %s", row.ProviderID, money.Label(row.Amount, row.Currency), product.Slug)
	if u.customer.Standing == accounts.StandingAbandoned && row.Amount > 0 {
		if err := u.flagOrphan(&row); err != nil {
			return err
		}
	}
	if single {
		u.mergeSubscription(provider.Subscription{ID: fact.ID, Price: fact.Price, Status: provider.Active, StartedAt: fact.PaidAt, PeriodEnd: row.PeriodEnd,
			Quantity: fact.Quantity, Amount: fact.Amount, Currency: fact.Currency})
	}
	if row.Refunded > 0 || row.Disputed {
		return u.noteReversal(&row)
	}
	return nil
}

// flagOrphan leaves a task for the admin, which no later read clears.
func (u *customerUpdate) flagOrphan(p *rules.Payment) error {
	return u.flag(u.tx, p.Provider, "payment.without_user",
		"The payment "+p.ProviderID+" at "+p.Provider+" is for a user who has been deleted. Refund it there, then dismiss this event.")
}

// historic reports whether a payment belongs to the time before billing knew this customer.
func (u *customerUpdate) historic(fact provider.Payment, row *rules.Payment) bool {
	if !fact.Foreign {
		return false
	}
	// A customer whose webhooks were all lost is found by reconcile within this long.
	const catchUp = 35 * 24 * time.Hour
	cutoff := rules.Later(u.installed, u.customer.FirstSeen.Add(-catchUp))
	return rules.Later(row.PaidAt, row.PeriodEnd).Before(cutoff)
}
