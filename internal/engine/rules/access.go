// Package rules makes billing's decisions. It has no database and no clock: each function reads only its arguments.
package rules

import (
	"cmp"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
)

// The values of users.subscription_status.
const (
	StatusFree      = "free"
	StatusPro       = "pro"
	StatusPastDue   = "past_due"
	StatusCancelled = "cancelled"
	StatusFrozen    = "frozen"
)

// Statuses lists them.
var Statuses = []string{StatusFree, StatusPro, StatusPastDue, StatusCancelled, StatusFrozen}

// Holding is a subscription with what follows from it at one time.
type Holding struct {
	*Subscription
	// Item is the plan or add-on.
	Item  *provider.Product
	Units Units
	// Until is when its access ends if nothing more is heard; zero when it gives none.
	Until time.Time
	Live  bool
}

// Access is what an account may do at one time.
type Access struct {
	Status string
	Plan   *provider.Product
	Addons []*provider.Product
	// Best is the holding that gives the plan, if one does.
	Best     *Holding
	Holdings []Holding
	OnHold   bool
	// ReviewAt is the next time at which the clock alone changes any of this.
	ReviewAt time.Time
	Free     *provider.Product
}

// Derive is the one place that decides access. It reads nothing but its arguments.
func Derive(c *Catalog, subs []Subscription, now time.Time, grace time.Duration) Access {
	a := Access{Status: StatusFree, Plan: c.Free, Free: c.Free, Holdings: make([]Holding, 0, len(subs))}
	for i := range subs {
		sub := &subs[i]
		if sub.Status == Hold {
			a.OnHold = true
		}
		product := c.Product(sub.Product)
		if product == nil {
			continue
		}
		h := Holding{Subscription: sub, Item: product, Units: c.UnitsOf(sub.Product, cmp.Or(sub.PaidPrice, sub.Price), sub.Quantity), Until: accessEnd(sub, product.Kind, grace)}
		if successor := SuccessorOf(c, sub, subs); successor != nil {
			h.Until = Earlier(h.Until, successor.StartedAt)
		}
		// An order that replaces another may name a later start. Other starts are only the provider's clock.
		waiting := sub.Replaces != "" && now.Before(sub.StartedAt)
		h.Live = !waiting && now.Before(h.Until)
		a.reviewBy(now, h.Until)
		if waiting {
			a.reviewBy(now, sub.StartedAt)
		}
		if sub.Frozen {
			a.reviewBy(now, sub.PeriodEnd)
		}
		a.Holdings = append(a.Holdings, h)
	}
	if a.OnHold {
		a.Status = StatusFrozen
		return a
	}

	for i := range a.Holdings {
		switch h := &a.Holdings[i]; {
		case !h.Live:
		case h.Item.Kind == provider.Addon && !slices.Contains(a.Addons, h.Item):
			a.Addons = append(a.Addons, h.Item)
		case h.Item.Kind == provider.Plan && h.outranks(a.Best):
			a.Best = h
		}
	}
	switch {
	case a.Best == nil:
		a.Status = lapsedStatus(a.Holdings, now)
	case a.Best.Status == provider.PastDue:
		a.Status, a.Plan = StatusPastDue, a.Best.Item
	default:
		a.Status, a.Plan = StatusPro, a.Best.Item
	}
	return a
}

func accessEnd(sub *Subscription, kind provider.Kind, grace time.Duration) time.Time {
	var end time.Time
	switch {
	case sub.Frozen:
		return time.Time{}
	case sub.Status == provider.PastDue && kind == provider.Plan:
		end = sub.PastDueSince.Add(grace)
	case sub.Status != provider.Active && sub.Status != provider.Trialing:
		return time.Time{}
	case sub.PeriodEnd.IsZero():
		end = Forever
	case sub.Renews:
		// The renewal may be paid and merely late to be reported.
		end = sub.PeriodEnd.Add(grace)
	case sub.EndsAt.IsZero():
		end = sub.PeriodEnd
	default:
		end = sub.EndsAt
	}
	if !sub.DueAt.IsZero() && kind == provider.Plan {
		end = Earlier(end, sub.DueAt.Add(grace))
	} else if !sub.DueAt.IsZero() {
		end = Earlier(end, sub.DueAt)
	}
	return Earlier(end, cmp.Or(sub.EndsAt, Forever))
}

// SuccessorOf finds what takes over from sub. An order replaces only its own kind: a new plan leaves an add-on alone.
func SuccessorOf(c *Catalog, sub *Subscription, subs []Subscription) *Subscription {
	return collect.Find(subs, func(other *Subscription) bool {
		follows := other.Replaces != "" && other.Replaces == sub.Reference && other.Provider == sub.Provider && other.Reference != sub.Reference
		return follows && Compete(c.Product(sub.Product), c.Product(other.Product))
	})
}

func (h *Holding) outranks(other *Holding) bool {
	switch {
	case other == nil:
		return true
	case h.Item.Rank != other.Item.Rank:
		return h.Item.Rank > other.Item.Rank
	case (h.Status == provider.PastDue) != (other.Status == provider.PastDue):
		return other.Status == provider.PastDue
	default:
		return h.Until.After(other.Until)
	}
}

// lapsedStatus tells from the latest plan that was ever paid for why there is none now.
func lapsedStatus(holdings []Holding, now time.Time) string {
	var last *Holding
	for i := range holdings {
		h := &holdings[i]
		bought := h.Item.Kind == provider.Plan && h.HadAccess && (h.Provider != Manual || h.Adopted)
		if bought && (last == nil || h.StartedAt.After(last.StartedAt)) {
			last = h
		}
	}
	switch {
	case last == nil:
		return StatusFree
	case last.Frozen && (last.Renews || last.PeriodEnd.IsZero() || now.Before(last.PeriodEnd)):
		return StatusFrozen
	case last.Failing():
		return StatusPastDue
	default:
		return StatusCancelled
	}
}

func (a *Access) reviewBy(now, at time.Time) {
	if at.After(now) && at.Before(Forever) && (a.ReviewAt.IsZero() || at.Before(a.ReviewAt)) {
		a.ReviewAt = at
	}
}

// FindHolding returns the first holding that matches, or nil.
func (a *Access) FindHolding(match func(*Holding) bool) *Holding {
	return collect.Find(a.Holdings, match)
}

// ShownStatus is the status in the words that the buyer is given.
func (h *Holding) ShownStatus(now time.Time) string {
	switch {
	case h.Frozen:
		return StatusFrozen
	case h.Failing():
		return StatusPastDue
	case h.Live:
		return string(h.Status)
	case h.Status == provider.Pending, h.Until.After(now):
		return string(provider.Pending)
	default:
		return string(provider.Ended)
	}
}
