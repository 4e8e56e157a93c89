package stripe

import (
	"cmp"
	"slices"
)

const scheduleSpec = `end_behavior:release|cancel metadata[*] phases[][items][][price] phases[][items][][quantity]:int
	phases[][start_date]:int|now phases[][end_date]:int phases[][iterations]:int phases[][trial_end]:int phases[][coupon]
	phases[][proration_behavior]:` + prorationKinds + " proration_behavior:" + prorationKinds

type schedule struct {
	record
	Subscription, Customer, Status, EndBehavior string

	Phases   []phase
	Current  int
	ClosedAt int64
}

type phase struct {
	Item                 item
	Start, End, TrialEnd int64
	Coupon, Proration    string
}

func (sched *schedule) render(*StandIn) object {
	var phases []object
	for _, ph := range sched.Phases {
		phases = append(phases, object{
			"start_date": ph.Start, "end_date": ph.End, "trial_end": orNull(ph.TrialEnd), "coupon": orNull(ph.Coupon),
			"proration_behavior": cmp.Or(ph.Proration, "create_prorations"),
			"items":              []object{{"price": ph.Item.Price, "plan": ph.Item.Price, "quantity": ph.Item.Quantity}},
		})
	}
	o := sched.with("subscription_schedule", object{
		"customer": sched.Customer, "subscription": sched.Subscription, "status": sched.Status,
		"end_behavior": sched.EndBehavior, "phases": phases, "current_phase": nil,
	})
	switch current := sched.Phases[sched.Current]; sched.Status {
	case "active":
		o["current_phase"] = object{"start_date": current.Start, "end_date": current.End}
	case "released":
		o["subscription"], o["released_subscription"], o["released_at"] = nil, sched.Subscription, sched.ClosedAt
	case "canceled":
		o["canceled_at"] = sched.ClosedAt
	}
	return o
}

func (sched *schedule) itemAt(at int64) (it item) {
	for _, ph := range sched.Phases {
		if ph.Start <= at {
			it = ph.Item
		}
	}
	return it
}

func (s *StandIn) createSchedule(p params) (object, *apiError) {
	const param = "from_subscription"
	sub := s.Subs.Get(p.Get(param))
	switch {
	case sub == nil:
		return nil, noSuch("subscription", p.Get(param), param)
	case !sub.live():
		return nil, invalid(param, "You cannot migrate a subscription that is currently in the `canceled` status.")
	case sub.Schedule != "":
		return nil, invalid(param, "You cannot migrate a subscription that is already attached to a schedule: `%s`.", sub.Schedule)
	}
	defer s.watchSubscription(sub)()
	sched := &schedule{
		record:       s.newRecord("sub_sched", nil),
		Subscription: sub.ID, Customer: sub.Customer, Status: "active", EndBehavior: "release",
		Phases: []phase{{Item: sub.Item, Start: sub.PeriodStart, End: sub.PeriodEnd, Coupon: sub.Coupon}},
	}
	if sub.Status == "trialing" {
		sched.Phases[0].TrialEnd = sub.TrialEnd
	}
	if sub.CancelAt != 0 {
		sched.EndBehavior = "cancel"
	}
	sub.Schedule = s.Schedules.Put(sched.ID, sched).ID
	s.emit("subscription_schedule.created", sched)
	return sched.render(s), nil
}

func (s *StandIn) activeSchedule(id string) (*schedule, *subscription, *apiError) {
	sched := s.Schedules.Get(id)
	if sched == nil {
		return nil, nil, noSuch("subscription schedule", id, "id")
	}
	if sched.Status != "active" {
		return nil, nil, invalid("", "You cannot change a subscription schedule that is currently in the `%s` status.", sched.Status)
	}
	return sched, s.Subs.Get(sched.Subscription), nil
}

func (s *StandIn) updateSchedule(p params) (object, *apiError) {
	sched, sub, refusal := s.activeSchedule(p.id)
	if refusal != nil {
		return nil, refusal
	}
	defer s.watchSubscription(sub)()
	defer s.watch("subscription_schedule.updated", sched)()
	if p.hasUnder("phases") {
		phases, refusal := s.readPhases(sub, p)
		if refusal != nil {
			return nil, refusal
		}
		current := slices.IndexFunc(phases, func(ph phase) bool { return ph.End > s.now() })
		if current < 0 {
			return nil, invalid("phases", "You can not update a phase that has already ended.")
		}
		if phases[current].Start != sched.Phases[sched.Current].Start {
			return nil, invalid("phases", "You can not modify the start date of the current phase.")
		}
		sched.Phases, sched.Current = phases, current
		s.enterPhase(sub, phases[current], p.Get("proration_behavior"))
	}
	p.set(&sched.EndBehavior, "end_behavior")
	if sched.EndBehavior == "cancel" {
		s.cancelAt(sub, sched.Phases[len(sched.Phases)-1].End, false)
	} else {
		s.cancelAt(sub, 0, false)
	}
	sched.Metadata = p.metadata("metadata", sched.Metadata)
	return sched.render(s), nil
}

func (s *StandIn) readPhases(sub *subscription, p params) (phases []phase, refusal *apiError) {
	if !p.Has("phases[0][start_date]") {
		return nil, invalid("phases", "The subscription schedule update is missing at least one phase with a `start_date` to anchor end dates to.")
	}
	start := cmp.Or(p.int("phases[0][start_date]"), s.now())
	for i := 0; p.hasUnder(index("phases", i)); i++ {
		at := index("phases", i)
		ph := phase{
			Start: start, End: p.int(at + "[end_date]"), TrialEnd: p.int(at + "[trial_end]"),
			Coupon: p.Get(at + "[coupon]"), Proration: p.Get(at + "[proration_behavior]"),
		}
		if ph.Item, refusal = s.readReplacement(sub, p, at+"[items][0]"); refusal != nil {
			return nil, refusal
		}
		if ph.End == 0 {
			ph.End = start
			for range min(max(p.int(at+"[iterations]"), 1), 1200) {
				ph.End = s.periodEnd(ph.Item, start, ph.End)
			}
		}
		_, knownCoupon := s.Coupons[ph.Coupon]
		switch {
		case p.hasUnder(at + "[items][1]"):
			return nil, invalid(at, oneItemOnly)
		case p.Has(at+"[end_date]") && p.Has(at+"[iterations]"):
			return nil, invalid(at, "You may only specify one of these parameters: end_date, iterations.")
		case p.Has(at+"[start_date]") && cmp.Or(p.int(at+"[start_date]"), s.now()) != start:
			return nil, invalid(at, "Each phase must start when the one before it ends.")
		case ph.End <= start || ph.TrialEnd > ph.End:
			return nil, invalid(at, "A phase must end after it starts, and not before its trial.")
		case ph.Coupon != "" && !knownCoupon:
			return nil, noSuch("coupon", ph.Coupon, at+"[coupon]")
		}
		phases, start = append(phases, ph), ph.End
	}
	return phases, nil
}

// enterPhase makes the subscription match a phase. A phase that leaves out
// the trial or the coupon ends it.
func (s *StandIn) enterPhase(sub *subscription, ph phase, proration string) {
	s.wake(ph.End, sub.ID)
	sub.Coupon = ph.Coupon
	if sub.PeriodEnd <= s.now() { // the renewal that follows bills it
		if s.changesInterval(sub.Item, ph.Item) {
			sub.Anchor = s.now()
		}
		sub.Item = ph.Item
		return
	}
	endsTrial := sub.Status == "trialing" && ph.TrialEnd <= s.now()
	_ = s.carryOut(sub, s.planChange(sub, ph.Item, proration, s.now(), endsTrial), "allow_incomplete") // never refuses
}

func (s *StandIn) nextPhase(sched *schedule, sub *subscription) {
	if sched.Current == len(sched.Phases)-1 {
		s.release(sched, sub)
		return
	}
	sched.Current++
	ph := sched.Phases[sched.Current]
	s.enterPhase(sub, ph, ph.Proration)
	s.emit("subscription_schedule.updated", sched)
}

func (s *StandIn) release(sched *schedule, sub *subscription) {
	sched.Status, sched.ClosedAt, sub.Schedule = "released", s.now(), ""
	s.emit("subscription_schedule.released", sched)
}

func (s *StandIn) releaseSchedule(p params) (object, *apiError) {
	sched, sub, refusal := s.activeSchedule(p.id)
	if refusal != nil {
		return nil, refusal
	}
	defer s.watchSubscription(sub)()
	if !p.bool("preserve_cancel_date") {
		s.cancelAt(sub, 0, false)
	}
	s.release(sched, sub)
	return sched.render(s), nil
}
