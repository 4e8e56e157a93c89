package stripe

import "slices"

const scheduleSpec = `end_behavior:release|cancel metadata[*] phases[][items][][price] phases[][items][][quantity]:int
	phases[][start_date]:int|now phases[][end_date]:int phases[][iterations]:int phases[][trial_end]:int phases[][coupon]
	phases[][items][][tax_rates][] phases[][default_tax_rates][] phases[][automatic_tax][enabled]:bool phases[][discounts][][discount]
	phases[][currency] phases[][collection_method]:charge_automatically|send_invoice phases[][invoice_settings][days_until_due]:int
	phases[][proration_behavior]:` + prorationKinds + " proration_behavior:" + prorationKinds

type schedule struct {
	record
	Subscription, Customer, Status, EndBehavior string

	Phases   []phase
	Current  int
	ClosedAt int64
}

func (sched *schedule) render(s *StandIn) object {
	var phases []object
	for _, ph := range sched.Phases {
		phases = append(phases, ph.render(s))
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

func (sched *schedule) itemsAt(at int64) (items []item) {
	for _, ph := range sched.Phases {
		if ph.Start <= at {
			items = ph.Items
		}
	}
	return items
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
		Phases: []phase{{Items: slices.Clone(sub.Items), Start: sub.PeriodStart, End: sub.PeriodEnd, Discount: sub.Discount,
			taxing: sub.taxing, DaysUntilDue: sub.DaysUntilDue}},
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
		if len(phases[len(phases)-1].Items) < min(len(sub.Items), len(sched.Phases[len(sched.Phases)-1].Items)) {
			s.noteStop(p, sub)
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
