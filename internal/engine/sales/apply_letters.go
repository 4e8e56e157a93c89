package sales

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
)

// The mails here follow from the difference that one read makes, so each is sent once, however often the customer is read.

// freshFor is how long after a purchase its buyer is still thanked for it.
const freshFor = 7 * 24 * time.Hour

// isNews is false for a purchase that comes in as history.
func (u *customerUpdate) isNews(at time.Time, foreign bool) bool {
	return !at.Before(u.installed) && u.now.Sub(at) < freshFor && (!foreign || u.announced)
}

func (u *customerUpdate) noticePack(p *rules.Payment, foreign bool) {
	if u.isNews(p.PaidAt, foreign) && !p.Reversed() {
		u.letters = append(u.letters, notice.Notice{Kind: notice.Purchase, Name: p.Description, Product: p.Product, Amount: p.Amount, Currency: p.Currency})
	}
}

func (u *customerUpdate) noticeSubscription(before, sub *rules.Subscription) {
	price := u.catalog.Price(sub.Price)
	if price == nil {
		return
	}
	running := (sub.Status == provider.Active || sub.Status == provider.Trialing) && !sub.Frozen
	known := before.ID != ""
	begins := running && (!known || before.Status == provider.Pending || before.Status == provider.Failed)
	resumed := running && sub.Renews && before.Cancelled() && !sub.Cancelled()
	if (begins || resumed) && u.catalog.Product(sub.Product).Kind == provider.Plan {
		u.settlesSwitch = true
	}

	stoppedAtOnce := before.Renews && !sub.Renews && !before.Cancelled() && (before.Failing() || sub.Status == provider.Ended)
	pricePlanned := sub.NextPrice != before.NextPrice && sub.NextPrice != ""
	quantityPlanned := sub.NextQuantity != before.NextQuantity && sub.NextQuantity > 0 && sub.Quantity == before.Quantity
	// A change that was planned has been told of already.
	priceChanged := sub.Price != before.Price && sub.Price != before.NextPrice
	quantityChanged := before.Quantity > 0 && sub.Quantity > 0 && before.Quantity != sub.Quantity && before.NextQuantity != sub.Quantity

	letter := letterAbout(u.catalog, sub, price)
	switch {
	case begins && (known || u.isNews(sub.StartedAt, sub.Foreign)):
		letter.Kind, letter.Amount = notice.Purchase, u.paidNow(sub)
		if sub.Status == provider.Trialing {
			letter.Variant = "trial"
		} else if !sub.Renews {
			letter.Variant, letter.Price = "term", 0
		}
	case !known || !before.HadAccess:
		return
	case sub.Cancelled() && !before.Cancelled() && (running || !sub.LastCharge.IsZero()):
		letter.Kind, letter.Until, letter.LastCharge = notice.Cancellation, cmp.Or(sub.EndsAt, sub.PeriodEnd), sub.LastCharge
		if !sub.LastCharge.IsZero() {
			letter.Variant = "term"
		}
		if letter.Until.Before(u.now) {
			return
		}
	case stoppedAtOnce && !u.customer.Missing:
		letter.Kind, letter.Variant, letter.Until = notice.Cancellation, "now", time.Time{}
	case !running:
		return
	case pricePlanned, quantityPlanned:
		letter = letterAboutNext(u.catalog, sub)
		letter.Kind, letter.Variant = notice.Change, "scheduled"
	case priceChanged, quantityChanged:
		letter.Kind, letter.Amount = notice.Change, u.paidNow(sub)
	case planDropped(before, sub), resumed:
		letter.Kind, letter.Variant = notice.Change, "undone"
	default:
		return
	}
	u.letters = append(u.letters, letter)
}

// letterAbout names a subscription's product at a price, what a period of that costs, and when the running one ends.
func letterAbout(c *rules.Catalog, sub *rules.Subscription, price *provider.Price) notice.Notice {
	product := c.Product(price.ProductID)
	letter := notice.Notice{Name: product.Name, Product: product.ID, Interval: string(price.Interval), Until: sub.PeriodEnd}
	letter.Price, letter.Currency = sub.Cost(price)
	if price.PerSeat {
		letter.Seats = max(sub.Quantity, 1)
	}
	return letter
}

// letterAboutNext is letterAbout for the next period.
func letterAboutNext(c *rules.Catalog, sub *rules.Subscription) notice.Notice {
	price := c.Price(cmp.Or(sub.NextPrice, sub.Price))
	letter := letterAbout(c, sub, price)
	letter.Price, letter.Currency = sub.NextCost(price)
	if price.PerSeat {
		letter.Seats = cmp.Or(sub.NextQuantity, letter.Seats)
	}
	return letter
}

// planDropped reports whether a change that was planned has been called off.
func planDropped(before, sub *rules.Subscription) bool {
	planned := func(s *rules.Subscription) bool { return s.NextPrice != "" || s.NextQuantity > 0 }
	return planned(before) && !planned(sub) && sub.Price == before.Price && sub.Quantity == before.Quantity && !sub.Cancelled()
}

// paidNow sums what this read has found paid for a subscription.
func (u *customerUpdate) paidNow(sub *rules.Subscription) (amount int64) {
	for _, p := range u.payments[u.knownPayments:] {
		if p.Subscription == sub.ProviderID && u.now.Sub(p.PaidAt) < 3*freshFor {
			amount += p.Amount
		}
	}
	return amount
}

// tell mails what the read has found, now that it is known whose it is. Mail about money goes to whoever pays.
func (u *customerUpdate) tell() error {
	c := u.customer
	if u.settlesSwitch {
		if err := setSwitch(u.tx, c.User, ""); err != nil {
			return err
		}
	}
	for i, letter := range u.letters {
		mail := mailTask(c.User, fmt.Sprint(c.ID, "/", c.Revision, "/", i), letter)
		if c.Gift || c.User == "" {
			mail.Provider, mail.Reference = c.Provider, c.Reference
			if letter.Kind == notice.Purchase {
				mail.Notice.Variant = "for_other"
			}
		}
		// The first mail of an unclaimed purchase is the one with the link to claim it.
		if c.User == "" && letter.Kind == notice.Purchase {
			continue
		}
		if err := u.enqueue(u.tx, mail); err != nil {
			return err
		}
	}
	return nil
}
