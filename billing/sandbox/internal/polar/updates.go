package polar

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

func alreadyCanceled() *apiError {
	return failure(http.StatusForbidden, "AlreadyCanceledSubscription", "This subscription is already canceled or will be at the end of the period.")
}

func (s *StandIn) revokeSubscription(r request) (object, *apiError) {
	sub := s.Subs.Get(r.id)
	switch {
	case sub == nil:
		return nil, notFound()
	case sub.Status == "canceled":
		return nil, alreadyCanceled()
	}
	s.w.NoteStop(world.Polar, sub.ID, s.emailOf(sub))
	s.end(sub)
	return sub.render(s), nil
}

// updateSubscription takes one aim.
func (s *StandIn) updateSubscription(r request) (object, *apiError) {
	sub, in := s.Subs.Get(r.id), r.body
	var refusal *apiError
	switch {
	case sub == nil:
		return nil, notFound()
	case in.has("cancel_at_period_end"):
		refusal = s.setCancel(sub, in["cancel_at_period_end"] == true)
		if refusal == nil && sub.CancelAtEnd {
			s.w.NoteStop(world.Polar, sub.ID, s.emailOf(sub))
		}
	case in.has("pause_at_period_end"), in.has("resume"):
		refusal = s.pause(sub, in)
	case in.has("pending_update") && sub.Pending == nil:
		refusal = invalid("pending_update", "This subscription has no pending update to clear.")
	case in.has("pending_update"):
		sub.Pending = nil
		s.changed(sub)
	case in.has("product_id") && in.has("seats"):
		refusal = invalid("seats", "Extra inputs are not permitted")
	case in.has("product_id") || in.has("seats"):
		refusal = s.change(sub, in)
	case in.has("metadata"):
		sub.Metadata = in.object("metadata")
		s.changed(sub)
	}
	if refusal != nil {
		return nil, refusal
	}
	return sub.render(s), nil
}

func (s *StandIn) setCancel(sub *subscription, cancel bool) *apiError {
	switch {
	case cancel && (sub.CancelAtEnd || !sub.billable()):
		return alreadyCanceled()
	case cancel:
		sub.CancelAtEnd, sub.Canceled = true, s.w.Now
		s.changed(sub, "subscription.canceled")
	case sub.Status == "canceled":
		return failure(http.StatusGone, "ResourceUnavailable", "Unavailable")
	case !sub.CancelAtEnd:
		return failure(http.StatusBadRequest, "BadRequest", "Bad request")
	default:
		sub.CancelAtEnd, sub.Canceled = false, time.Time{}
		s.changed(sub, "subscription.uncanceled")
	}
	return nil
}

// SetRenewing cancels or resumes as the portal does.
func (s *StandIn) SetRenewing(id string, on bool) error {
	sub := s.Subs.Get(id)
	if sub == nil {
		return world.ErrUnknown
	}
	if refusal := s.setCancel(sub, !on); refusal != nil {
		return fmt.Errorf("%s", refusal.body["detail"])
	}
	return nil
}

func (s *StandIn) pause(sub *subscription, in fields) *apiError {
	switch {
	case in.has("resume") && sub.Status == "paused":
		s.cycle(sub, true)
	case in.has("resume") || sub.Status != "active":
		return failure(http.StatusForbidden, "InactiveSubscription", "This subscription cannot be paused or resumed now.")
	default:
		sub.PauseAtEnd = in["pause_at_period_end"] == true
		sub.Resumes, _ = time.Parse(time.RFC3339, in.text("resumes_at"))
		if !sub.Resumes.IsZero() {
			s.w.Wake(sub.Resumes, world.Polar, sub.ID)
		}
		s.changed(sub)
	}
	return nil
}

// change moves to another product or number of seats. Unless told otherwise, it bills that with the next order.
func (s *StandIn) change(sub *subscription, in fields) *apiError {
	to, seats, billing := sub.Price, cmp.Or(in.int("seats"), sub.Seats), cmp.Or(in.text("proration_behavior"), "prorate")
	item := s.Products.Get(in.text("product_id"))
	if item != nil {
		to = item.Price
	}
	switch {
	case sub.CancelAtEnd || !sub.billable():
		return alreadyCanceled()
	case in.has("product_id") && (item == nil || item.Archived || item.Interval == "" || to.Currency != sub.Price.Currency):
		return invalid("product_id", "Product does not exist, is archived, is not recurring or lacks the currency.")
	case in.has("seats") && !to.PerSeat:
		return failure(http.StatusBadRequest, "NotASeatBasedSubscription", "This subscription does not support seat-based pricing.")
	case in.has("seats") && in.int("seats") < 1:
		return failure(http.StatusBadRequest, "BelowMinimumSeats", "Minimum seat count is 1.")
	case sub.Price.PerSeat && !to.PerSeat:
		return invalid("product_id", "Can't switch from a seat-based to a non-seat-based product.")
	case to.PerSeat && !sub.Price.PerSeat && billing == "next_period":
		return invalid("proration_behavior", "Switching to a seat-based product must apply immediately.")
	case billing == "next_period":
		sub.Pending = cmp.Or(sub.Pending, &pendingUpdate{base: s.newBase(nil)})
		sub.Pending.Product, sub.Pending.Seats = cmp.Or(in.text("product_id"), sub.Pending.Product), cmp.Or(in.int("seats"), sub.Pending.Seats)
		s.changed(sub)
		return nil
	}
	next := *sub
	next.Price, next.Pending = to, nil
	if to.PerSeat {
		next.Seats = max(seats, 1)
	}
	// A change of seats keeps a product that is planned.
	if item == nil && sub.Pending != nil && sub.Pending.Product != "" {
		next.Pending = &pendingUpdate{base: sub.Pending.base, Product: sub.Pending.Product}
	}
	return s.changeNow(sub, next, item != nil, billing == "invoice")
}

func (s *StandIn) changeNow(sub *subscription, next subscription, newProduct, chargeNow bool) *apiError {
	if sub.Status == "trialing" {
		*sub = next
		s.changed(sub)
		// No product here has a trial of its own, so a new one ends it.
		if newProduct {
			sub.TrialEnd = s.w.Now
			s.cycle(sub, true)
		}
		return nil
	}
	rest := func(of *subscription, amount int64) item {
		amount = part(amount, int64(of.PeriodEnd.Sub(s.w.Now)), int64(of.PeriodEnd.Sub(of.PeriodStart)))
		return item{base: s.newBase(nil), PriceID: of.Price.ID, Amount: amount, Proration: true, Start: s.w.Now, End: of.PeriodEnd}
	}
	if s.Products.Get(next.Price.Product).months() != s.Products.Get(sub.Price.Product).months() {
		s.startPeriod(&next, true)
		chargeNow = true
	}
	lines := []item{rest(sub, next.cost()-sub.cost())}
	if newProduct {
		lines = []item{rest(sub, -sub.cost()), rest(&next, next.cost())}
	}
	next.Prorations = slices.Concat(sub.Prorations, lines)
	if !chargeNow {
		*sub = next
		s.changed(sub)
		return nil
	}
	o := s.draft(&next, "subscription_update")
	s.price(o)
	if o.due() > 0 && s.w.Declines(s.emailOf(sub)) {
		return failure(http.StatusPaymentRequired, "PaymentFailed", "Your card was declined.")
	}
	*sub = next
	s.changed(sub)
	s.issue(o)
	s.collect(o)
	return nil
}
