package sales

import (
	"cmp"
	"fmt"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/money"
)

// line is a sentence for a user's timeline.
type line struct {
	topic accounts.Topic
	text  string
}

func (u *customerUpdate) narrate(topic accounts.Topic, format string, args ...any) {
	u.story = append(u.story, line{topic, fmt.Sprintf(format, args...)})
}

// narrateSubscription says what a read has changed, except for payments, which are lines of their own.
func (u *customerUpdate) narrateSubscription(before, sub *rules.Subscription) {
	price := u.catalog.Price(sub.Price)
	if price == nil {
		return
	}
	day, name := u.accounts.Day, u.catalog.Product(sub.Product).Name
	cost, known := money.Say(sub.Cost(price)), before.ID != ""
	tell := func(format string, args ...any) { u.narrate(accounts.AboutAccess, format, args...) }

	switch {
	case sub.Failing() && !before.Failing() && sub.DueAt.IsZero():
		u.narrate(accounts.AboutFailure, "Card declined, %s, for the renewal of %s on %s.", cost, name, day(sub.PastDueSince))
	case sub.Failing() && !before.Failing():
		u.narrate(accounts.AboutFailure, "Invoice overdue, %s, for %s.", cost, name)
	case sub.Status == provider.Trialing && (!known || before.Status == provider.Pending):
		tell("Trial of %s began; it is free until %s.", name, day(sub.PeriodEnd))
	case sub.Status == provider.Pending && !known:
		tell("Ordered %s; its first payment is on its way.", name)
	case known && sub.Paused && !before.Paused:
		tell("Collection for %s was paused.", name)
	case known && before.Paused && !sub.Paused:
		tell("Collection for %s goes on.", name)
	}
	if !known {
		return
	}
	quantity := "quantity"
	if price.PerSeat {
		quantity = "number of seats"
	}
	switch {
	case sub.Price != before.Price:
		tell("Changed to %s, at %s %s.", name, cost, every(price))
	case sub.NextPrice != before.NextPrice && sub.NextPrice != "":
		next := u.catalog.Price(sub.NextPrice)
		tell("Changes to %s on %s, at %s %s.", u.catalog.Product(next.ProductID).Name, day(sub.PeriodEnd), money.Say(sub.NextCost(next)), every(next))
	case sub.NextPrice != before.NextPrice && !sub.Cancelled():
		tell("The planned change was dropped; %s stays.", name)
	case before.Quantity > 0 && sub.Quantity > 0 && sub.Quantity != before.Quantity:
		tell("The %s of %s changed from %d to %d.", quantity, name, before.Quantity, sub.Quantity)
	case sub.NextQuantity != before.NextQuantity && sub.NextQuantity > 0:
		tell("The %s of %s changes from %d to %d on %s.", quantity, name, sub.Quantity, sub.NextQuantity, day(sub.PeriodEnd))
	case sub.NextQuantity != before.NextQuantity && !sub.Cancelled() && sub.Renews:
		tell("The planned change was dropped; the %s of %s stays %d.", quantity, name, sub.Quantity)
	}
	switch {
	case sub.Status == provider.Ended && before.Status != provider.Ended:
		tell("The subscription to %s ended.", name)
	case sub.Cancelled() && !before.Cancelled() && sub.Frozen:
		tell("Cancelled; %s is not charged again.", name)
	case sub.Cancelled() && !before.Cancelled():
		tell("Cancelled; %s ends on %s.", name, day(cmp.Or(sub.EndsAt, sub.PeriodEnd)))
	case before.Cancelled() && !sub.Cancelled() && sub.Renews:
		tell("Resumed; %s renews on %s.", name, day(sub.PeriodEnd))
	}
}

func every(price *provider.Price) string {
	switch price.Interval {
	case provider.Once:
		return "once"
	case provider.Month, provider.Year:
		return "a " + string(price.Interval)
	default:
		return fmt.Sprintf("every %d months", price.Interval.Months())
	}
}

func (u *customerUpdate) keepStory(userID string) error {
	for _, l := range u.story {
		if err := u.accounts.Note(u.tx, l.topic, userID, l.text); err != nil {
			return err
		}
	}
	return nil
}
