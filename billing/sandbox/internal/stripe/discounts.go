package stripe

import (
	"cmp"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const couponSpec = "id percent_off:int duration:forever|repeating duration_in_months:int"

// discount is a coupon as applied to one subscription.
type discount struct {
	record
	Coupon, Customer, Subscription string
	End                            int64
}

func (d *discount) render(s *StandIn) object {
	return object{
		"id": d.ID, "object": "discount", "coupon": s.renderCoupon(d.Coupon), "customer": d.Customer, "subscription": d.Subscription,
		"start": d.Created, "end": orNull(d.End),
	}
}

func (s *StandIn) renderCoupon(id string) object {
	o := object{"id": id, "object": "coupon", "percent_off": s.Coupons[id], "duration": "forever", "duration_in_months": nil, "valid": true}
	if months := s.CouponMonths[id]; months > 0 {
		o["duration"], o["duration_in_months"] = "repeating", months
	}
	return o
}

func (s *StandIn) renderDiscount(id string) any {
	if d := s.Discounts.Get(id); d != nil {
		return d.render(s)
	}
	return nil
}

func (s *StandIn) createCoupon(p params) (object, *apiError) {
	switch {
	case p.int("percent_off") < 1 || p.int("percent_off") > 100:
		return nil, invalid("percent_off", "The percentage must be from 1 to 100.")
	case (p.Get("duration") == "repeating") != p.Has("duration_in_months"):
		return nil, invalid("duration_in_months", "A repeating coupon needs duration_in_months, and no other takes it.")
	}
	id := cmp.Or(p.Get("id"), s.w.Code(8))
	s.Coupons[id], s.CouponMonths[id] = int(p.int("percent_off")), int(p.int("duration_in_months"))
	return s.renderCoupon(id), nil
}

// AddPromotionCode creates or replaces a code and its everlasting coupon.
func (s *StandIn) AddPromotionCode(code string, percentOff int) {
	s.Coupons[couponID(code)] = min(max(percentOff, 0), 100)
}

func couponID(code string) string { return "coupon_" + strings.ToUpper(code) }

func (s *StandIn) discounted(amount int64, coupon string) int64 {
	return amount - share(amount, int64(s.Coupons[coupon]), 100)
}

// share is amount × part ÷ whole, rounded.
func share(amount, part, whole int64) int64 {
	if amount < 0 {
		return -share(-amount, part, whole)
	}
	return (amount*part + whole/2) / whole
}

// redeem starts a coupon's time on a subscription, and returns the discount's id.
func (s *StandIn) redeem(coupon string, sub *subscription) string {
	if coupon == "" {
		return ""
	}
	d := &discount{record: s.newRecord("di", nil), Coupon: coupon, Customer: sub.Customer, Subscription: sub.ID}
	if months := s.CouponMonths[coupon]; months > 0 {
		d.End = world.AddMonths(time.Unix(s.now(), 0).UTC(), months).Unix()
	}
	return s.Discounts.Put(d.ID, d).ID
}

// couponAt is the coupon that a discount gives at a time, if it still runs.
func (s *StandIn) couponAt(id string, at int64) string {
	if d := s.Discounts.Get(id); d != nil && (d.End == 0 || at < d.End) {
		return d.Coupon
	}
	return ""
}

func (s *StandIn) checkCoupon(p params, key string) *apiError {
	if _, known := s.Coupons[p.Get(key)]; p.Has(key) && !known {
		return noSuch("coupon", p.Get(key), key)
	}
	return nil
}
