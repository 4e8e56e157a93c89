package digistore24

import (
	"errors"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

var retryDelays = []time.Duration{3 * world.Day, 5 * world.Day, 7 * world.Day}

type statusChange struct {
	ID, Order, Type string
	Sequence        int
	At              time.Time
}

func (s *StandIn) schedule(o *order, at time.Time) {
	o.DueAt = at
	s.w.Wake(at, world.Digistore24, o.ID)
}

// Due rebills an order, or ends its paid time.
func (s *StandIn) Due(id string) {
	switch o := s.Orders.Get(id); {
	case o.Ended || o.DueAt.After(s.w.Now):
	case o.StopReason == "upgraded":
		// A replaced order goes without any message of its own.
		o.Ended = true
	case o.Status == "aborted":
		o.Ended = true
		s.announce(o, "last_paid_day", "last_paid_day")
	case o.Status == "paying" && s.w.RenewalFails(o.Email), o.Status == "reminding" && s.w.RetryFails(o.Email):
		s.miss(o)
	default:
		s.charge(o, o.recurringItems())
	}
}

func (s *StandIn) miss(o *order) {
	if o.Failures < len(retryDelays) {
		o.Status = "reminding"
		s.schedule(o, s.w.Now.Add(retryDelays[o.Failures]))
	} else {
		s.abort(o, "by_payment_failure")
	}
	o.Failures++
	s.notifyItems("on_payment_missed", o)
}

// abort stops the rebilling, and sets last_paid_day for the first early morning without paid time.
func (s *StandIn) abort(o *order, reason string) {
	o.Status, o.StopReason, o.StoppedAt, o.StopsAt = "aborted", reason, s.w.Now, time.Time{}
	over := o.PaidUntil
	if over.Before(s.w.Now) {
		over = s.w.Now
	}
	year, month, day := over.In(berlin).Date()
	morning := time.Date(year, month, day, 4, 0, 0, 0, berlin)
	if !morning.After(over) {
		morning = morning.AddDate(0, 0, 1)
	}
	s.schedule(o, morning)
}

// announce logs a change of rebilling status and sends its IPNs.
func (s *StandIn) announce(o *order, change, event string) {
	s.Changes = append(s.Changes, statusChange{s.newID(), o.ID, change, o.Sequence, s.w.Now})
	s.notifyItems(event, o)
}

// stop cancels an order. Within a minimum term it goes on being charged.
func (s *StandIn) stop(o *order, reason string) {
	if o.earliestEnd().After(o.PaidUntil) {
		o.StopReason, o.StoppedAt, o.StopsAt = reason, s.w.Now, o.earliestEnd()
	} else {
		s.abort(o, reason)
	}
	s.announce(o, "rebill_cancelled", "on_rebill_cancelled")
}

func (s *StandIn) stopNow(o *order) {
	o.PaidUntil = s.w.Now
	s.abort(o, "by_operator")
	s.announce(o, "rebill_cancelled", "on_rebill_cancelled")
}

func (o *order) cancelled() bool { return !o.rebilling() || !o.StopsAt.IsZero() }

func (o *order) resumable() bool {
	return !o.Ended && (o.StopReason == "by_buyer" || o.StopReason == "by_operator")
}

func (s *StandIn) resume(o *order) {
	o.Status, o.StopReason, o.StoppedAt, o.Failures = "paying", "", time.Time{}, 0
	o.PaidUntil, o.StopsAt = o.paidTime(), time.Time{}
	s.schedule(o, o.PaidUntil)
	s.announce(o, "rebill_resumed", "on_rebill_resumed")
}

// SetRenewing is the buyer stopping or restarting the rebilling.
func (s *StandIn) SetRenewing(id string, on bool) error {
	switch o := s.Orders.Get(id); {
	case o == nil:
		return world.ErrUnknown
	case o.Months == 0 || o.Ended:
		return errors.New("the order has no running subscription")
	case on != o.cancelled():
	case !on:
		s.stop(o, "by_buyer")
	case o.resumable():
		s.resume(o)
	default:
		return errors.New("the order cannot be resumed")
	}
	return nil
}

// Retry collects the payer's missed payments.
func (s *StandIn) Retry(email string) {
	for o := range s.Orders.All() {
		if o.Status == "reminding" && world.Matches(email, o.Email) {
			s.charge(o, o.recurringItems())
		}
	}
}

func (s *StandIn) replaceCard(o *order, p world.Payment) error {
	if p.Method == world.DeclinedCard {
		return world.ErrDeclined
	}
	s.w.Decline(o.Email, false)
	if o.Status == "reminding" {
		s.charge(o, o.recurringItems())
	}
	return nil
}
