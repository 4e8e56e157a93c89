package simulation

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// plan gives each seat its tokens, which lapse, and its quotas.
type plan struct {
	slug         string
	rank, tokens int
	quotas       map[string]int
}

var (
	freePlan = &plan{"free", 0, 20, map[string]int{"calls": 5, "founded": 3, "orgs": 2, "storage": 300}}
	patron   = &plan{"patron", 31, 50, map[string]int{"calls": 8, "founded": 4, "orgs": 3, "storage": 500}}
	team     = &plan{"team", 32, 30, map[string]int{"calls": 6, "founded": 2, "orgs": 1, "storage": 200}}
	business = &plan{"business", 34, 90, map[string]int{"calls": 9, "founded": 3, "orgs": 2, "storage": 400}}
)

type price struct {
	slug                      string
	plan                      *plan
	amount, months, trialDays int
}

var (
	teamMonthly     = &price{"team-monthly", team, 1000, 1, 14}
	teamYearly      = &price{"team-yearly", team, 10000, 12, 0}
	businessMonthly = &price{"business-monthly", business, 2000, 1, 0}
)

func (p *price) String() string { return p.slug }

func (f *firm) addCatalog() {
	quotas := maps.Clone(freePlan.quotas)
	quotas["links"] = 10
	f.EditCatalog("billing_products", "free", Body{"tokens": freePlan.tokens, "tokens_expire": "period", "quotas": quotas}).OK()
	for _, p := range []*plan{patron, team, business} {
		f.AddProduct(p.slug, Body{"name": p.slug, "rank": p.rank, "quotas": p.quotas, "quotas_per_seat": true,
			"tokens": p.tokens, "tokens_per_seat": true, "tokens_expire": "period"})
	}
	for _, p := range []*price{teamMonthly, teamYearly, businessMonthly} {
		interval := map[int]string{1: "month", 12: "year"}[p.months]
		f.MakePrice(f.provider, p.plan.slug, p.slug, p.amount, interval, Body{"perSeat": true, "trialDays": p.trialDays})
	}
	f.MakePrice(f.provider, "tokens-100", "pack", 700, "once")
}

type subscription struct {
	price, nextPrice *price
	seats, nextSeats int
	// The running month is the nth since anchor. A trial is month -1.
	anchor            time.Time
	month             int
	cancelled, frozen bool
	// paidRate is the most tokens a month that have been paid for in this period.
	paidRate int
	// These are of the month that a change of interval has cut short.
	earlierRate  int
	earlierUntil time.Time
	// charge paid for this period, if a refund of it is simple enough for the model.
	charge *payment
}

// addMonths keeps the day, or takes the last of a shorter month.
func addMonths(from time.Time, months int) time.Time {
	to := from.AddDate(0, months, 0)
	if to.Day() != from.Day() {
		return to.AddDate(0, 0, -to.Day())
	}
	return to
}

func (s *subscription) inTrial() bool         { return s.month < 0 }
func (s *subscription) monthStart() time.Time { return addMonths(s.anchor, s.month) }
func (s *subscription) monthEnd() time.Time   { return addMonths(s.anchor, s.month+1) }
func (s *subscription) rate() int             { return s.price.plan.tokens * s.seats }
func (s *subscription) total() int            { return s.price.amount * s.seats }
func (s *subscription) planned() bool         { return s.nextPrice != nil || s.nextSeats != 0 }
func (s *subscription) seatsKept() int        { return min(s.seats, cmp.Or(s.nextSeats, s.seats)) }

func (s *subscription) period() (start, end time.Time) {
	if s.inTrial() {
		return s.anchor, s.anchor
	}
	first := s.month - s.month%s.price.months
	return addMonths(s.anchor, first), addMonths(s.anchor, first+s.price.months)
}

func shareLeft(start, end, now time.Time) float64 {
	return float64(end.Sub(now)) / float64(end.Sub(start))
}

func rounded(amount int, share float64) int { return int(math.Round(float64(amount) * share)) }

// running is true for a subscription that its owner can change. A year that staff have made smaller is left alone.
func (p *person) running() bool {
	s := p.sub
	return s != nil && !s.cancelled && !s.frozen && (s.price.months == 1 || s.rate() >= s.paidRate)
}

// holding is what a person's own account gives.
func (f *firm) holding(p *person) (_ *plan, seats int) {
	switch {
	case p.sub != nil && !p.sub.frozen:
		return p.sub.price.plan, p.sub.seats
	case f.now().Before(p.grantUntil):
		return patron, 1
	default:
		return freePlan, 1
	}
}

func (f *firm) allowance(p *person) int {
	held, _ := f.holding(p)
	switch {
	case held == freePlan || held == patron:
		return held.tokens
	case p.sub.inTrial():
		return freePlan.tokens
	default:
		return 0
	}
}

func (f *firm) canSubscribe(p *person) bool {
	return p.sub == nil && p.boss == nil && !f.now().Before(p.grantUntil)
}

func (f *firm) subscribe(p *person) {
	if !f.canSubscribe(p) {
		return
	}
	s := &subscription{price: pick(f.simulation, "price", teamMonthly, teamMonthly, teamYearly, businessMonthly), anchor: f.now()}
	s.seats = p.inUse() + pick(f.simulation, "spare seats", 0, 1, 3)
	p.BuySeats(s.price.slug, s.seats)
	p.sub = s
	if s.price.trialDays > 0 && !p.hadTrial {
		s.anchor, s.month, p.hadTrial = f.now().Add(time.Duration(s.price.trialDays)*Day), -1, true
		return
	}
	f.startPeriod(p)
}

// startPeriod takes a period's payment.
func (f *firm) startPeriod(p *person) {
	s := p.sub
	s.paidRate, s.frozen, s.charge = s.rate(), false, nil
	if charge := f.expectCharge(p, s.total()); charge != nil && s.price.months == 1 {
		s.charge = charge
		p.wallet.refundable = append(p.wallet.refundable, charge)
	}
	p.wallet.give(&lot{left: s.rate(), until: s.monthEnd(), paidBy: s.charge})
}

// expectCharge notes that the provider must have taken an amount just now, give or take rounding.
func (f *firm) expectCharge(p *person, amount int) *payment {
	charges := p.Charges()
	if p.untidy {
		p.wallet.charges = len(charges)
		return nil
	}
	p.wallet.charges++
	Equal(f.t, p.Email+": the number of charges", len(charges), p.wallet.charges)
	last := charges[len(charges)-1]
	if math.Abs(float64(int(last.Amount)-amount)) > 2 {
		f.t.Fatalf("%s was charged %d where %d was due", p.Email, last.Amount, amount)
	}
	return &payment{id: last.ID}
}

func (f *firm) renew(p *person) {
	s := p.sub
	if s == nil || f.now().Before(s.monthEnd()) {
		return
	}
	_, end := s.period()
	s.month++
	switch {
	case f.now().Before(end):
		p.wallet.give(&lot{left: min(s.paidRate, s.rate()), until: s.monthEnd()})
	case s.cancelled:
		p.sub = nil
	default:
		if s.nextPrice != nil && s.nextPrice.months != s.price.months {
			s.anchor, s.month = end, 0
		}
		s.price, s.seats, s.nextPrice, s.nextSeats = cmp.Or(s.nextPrice, s.price), cmp.Or(s.nextSeats, s.seats), nil, 0
		f.startPeriod(p)
	}
}

// change asks for a preview, makes the change, and holds the charge against the preview.
func (f *firm) change(p *person, body Body) {
	before := len(p.Charges())
	body["preview"] = true
	quote := p.Manage("change", body).OK()
	body["preview"], body["quotedAt"] = false, quote.Value("quotedAt")
	p.Manage("change", body).OK()
	var charged int64
	for _, charge := range p.Charges()[before:] {
		charged += charge.Amount
	}
	quoted, _ := strconv.ParseFloat(quote.Value("amountDue"), 64)
	off := math.Abs(float64(charged) - quoted)
	if estimate := quote.Value("estimate") == "true"; off > 0 && !estimate || off > 2 && !p.untidy {
		f.t.Fatalf("%s was charged %d after the preview %s", p.Email, charged, quote.Text)
	}
}

func (f *firm) changeSeats(p *person) {
	seats := pick(f.simulation, "seats", 1, 2, 3, 4, 6)
	if p.running() && (seats != p.sub.seats || p.sub.nextSeats != 0) {
		f.setSeats(p, seats)
	}
}

func (f *firm) setSeats(p *person, seats int) {
	s := p.sub
	if seats < min(p.inUse(), s.seatsKept()) {
		p.Manage("change", Body{"seats": seats}).Refused(409, "seats.seats_in_use")
		return
	}
	f.change(p, Body{"seats": seats})
	switch {
	case seats < s.seats:
		s.nextSeats = seats
	case seats == s.seats || s.inTrial():
		s.seats, s.nextSeats = seats, 0
	default:
		s.nextSeats = 0
		f.upgrade(p, s.price, seats)
	}
}

// upgrade keeps the period, and brings the difference in money and in tokens for the time that is left.
func (f *firm) upgrade(p *person, to *price, seats int) {
	s := p.sub
	before := s.total()
	s.price, s.seats = to, seats
	// Credit from what staff did may leave nothing to charge, and tokens come only with a payment.
	if p.untidy && len(p.Charges()) == p.wallet.charges {
		return
	}
	start, end := s.period()
	f.expectCharge(p, rounded(s.total()-before, shareLeft(start, end, f.now())))
	f.giveRestOfMonth(p)
	p.wallet.forget(s.charge)
}

func (f *firm) changePrice(p *person) {
	to := pick(f.simulation, "price", teamMonthly, teamYearly, businessMonthly)
	// A higher plan at a shorter interval has tests of its own.
	if !p.running() || to == p.sub.price && p.sub.nextPrice == nil || to == businessMonthly && p.sub.price == teamYearly {
		return
	}
	s := p.sub
	f.change(p, Body{"price": to.slug})
	s.nextPrice = nil
	switch {
	case to == s.price:
	case s.price != teamMonthly:
		s.nextPrice = to
	case to.months == 1 && !s.inTrial():
		f.upgrade(p, to, s.seats)
	default:
		f.startAfresh(p, to)
	}
}

// startAfresh is an upgrade that ends a trial or lengthens the interval. Days that have had tokens get no more.
func (f *firm) startAfresh(p *person, to *price) {
	s, old := p.sub, *p.sub
	s.price, s.anchor, s.month = to, f.now(), 0
	if to.months != old.price.months {
		s.seats, s.nextSeats = old.seatsKept(), 0
	}
	if old.inTrial() {
		f.startPeriod(p)
		return
	}
	p.wallet.forget(old.charge)
	f.expectCharge(p, s.total()-rounded(old.total(), shareLeft(old.monthStart(), old.monthEnd(), f.now())))
	s.paidRate, s.earlierRate, s.earlierUntil, s.charge = 0, old.paidRate, old.monthEnd(), nil
	f.giveRestOfMonth(p)
}

// giveRestOfMonth gives, for each day that is left, what the new rate is above the best that was paid for that day.
func (f *firm) giveRestOfMonth(p *person) {
	s := p.sub
	left := shareLeft(s.monthStart(), s.monthEnd(), f.now())
	later := left
	if s.earlierUntil.After(f.now()) {
		later = max(shareLeft(s.monthStart(), s.monthEnd(), s.earlierUntil), 0)
	}
	tokens := float64(max(s.rate()-s.paidRate, 0))*later + float64(max(s.rate()-max(s.paidRate, s.earlierRate), 0))*(left-later)
	p.wallet.give(&lot{left: int(math.Round(tokens)), until: s.monthEnd()})
	s.paidRate = max(s.paidRate, s.rate())
}

// cancelOrResume is done by the owner, or by staff at the provider.
func (f *firm) cancelOrResume(p *person) {
	s := p.sub
	if s == nil || s.frozen || s.planned() || !s.cancelled && pick(f.simulation, "stays", true, false) {
		return
	}
	s.cancelled = !s.cancelled
	switch byStaff := pick(f.simulation, "by staff", true, false); {
	case byStaff && s.cancelled:
		f.Must(f.Box.CancelAtProvider(f.atProvider(p).ID))
	case byStaff:
		f.Must(f.Box.ResumeAtProvider(f.atProvider(p).ID))
	case s.cancelled:
		p.Manage("cancel", nil).OK()
	default:
		p.Manage("resume", nil).OK()
	}
}

func (f *firm) atProvider(p *person) sandbox.Subscription {
	subs := f.Box.Subscriptions(p.Email)
	Equal(f.t, p.Email+": subscriptions at the provider", len(subs), 1)
	return subs[0]
}

// staffSetSeats charges nothing now, so the seats change at once and bring no tokens.
func (f *firm) staffSetSeats(p *person) {
	seats := pick(f.simulation, "seats", 1, 2, 5)
	if !p.running() || p.sub.planned() || seats == p.sub.seats {
		return
	}
	id := f.atProvider(p).ID
	if f.provider == "stripe" {
		staff := f.Staff()
		staff.Form("subscriptions/"+id, "items[0][id]="+staff.Subscription(id).Value("items.data.0.id"), fmt.Sprint("items[0][quantity]=", seats), "proration_behavior=none").OK()
	} else {
		f.polarStaff().Patch("/subscriptions/"+id, Body{"seats": seats, "proration_behavior": "prorate"}).OK()
	}
	p.sub.seats, p.untidy = seats, true
	p.wallet.forget(p.sub.charge)
}

func (f *firm) grant(p *person) {
	if f.canSubscribe(p) && pick(f.simulation, "granted", true, false) {
		p.grantUntil = f.now().Add(20 * Day)
		_, err := f.Till.Grant(billing.Grant{User: p.ID, Product: patron.slug, Until: p.grantUntil, By: "The simulation"})
		f.Must(err)
	}
}

func (f *firm) compareAccess(p *person, me *Reply) {
	held, seats := f.holding(f.payer(p))
	me.Has("plan="+held.slug, fmt.Sprint("seats=", seats))
	if !p.untidy {
		Equal(f.t, p.Email+": the number of charges", len(p.Charges()), p.wallet.charges)
	}
	s := p.sub
	if s == nil {
		Equal(f.t, p.Email+": subscriptions at the provider", len(f.Box.Subscriptions(p.Email)), 0)
		return
	}
	_, end := s.period()
	nextSeats := strings.TrimPrefix(strconv.Itoa(s.nextSeats), "0")
	me.Has("subscriptions.0.price="+s.price.slug, "subscriptions.0.nextPrice="+cmp.Or(s.nextPrice, &price{}).slug, "subscriptions.0.nextSeats="+nextSeats,
		"subscriptions.0.periodEnd="+end.Format(time.RFC3339), fmt.Sprint("subscriptions.0.cancelAtPeriodEnd=", s.cancelled))
}
