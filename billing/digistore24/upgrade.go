package digistore24

import (
	"cmp"
	"time"
)

// specialOffer is the one upgrade_type that leaves the earlier order running.
const specialOffer = "special_offer"

// takeUpgrade notes what a message says of the order that this one follows. It overrules what was inferred.
func (o *order) takeUpgrade(get func(string) string) {
	o.Upgrades = cmp.Or(o.Upgrades, get("upgraded_order_id"), get("upgrade_of_purchase_id"))
	stated := get("upgrade_type")
	if stated != "" && o.UpgradeInferred {
		o.UpgradeInferred, o.Delivery = false, time.Time{}
	}
	o.UpgradeType = cmp.Or(stated, o.UpgradeType)
	o.Delivery = cmp.Or(o.Delivery, parseTime(get("delivery_date")))
}

// inferUpgrade reads from the earlier order what the API does not say of the new one: whether it replaces it, and when.
// It does so once, because the earlier order may be cancelled later for reasons of its own.
func (o *order) inferUpgrade(p *purchase) {
	if o.UpgradeType != "" || p.earlier == nil {
		return
	}
	o.UpgradeType, o.UpgradeInferred = "upgrade", true
	start := parseTime(p.Text("start_payplan_at"))
	switch {
	case p.earlier.rebills() || p.earlier.Text("upgraded_by_purchase_id") != p.Text("id"):
		o.UpgradeType = specialOffer
	case !p.earlier.yes("is_canceled_now") && start.After(parseTime(p.Text("created_at"))):
		o.Delivery = cmp.Or(o.Delivery, start)
	}
}

func (o *order) replacesEarlier() bool { return o.Upgrades != "" && o.UpgradeType != specialOffer }
