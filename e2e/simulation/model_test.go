package simulation

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/collect"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// The model shares no code with billing. It knows the price list, what the customer did, and what money the providers took.

type offer struct {
	product string
	// rank is 0 for what is not a plan, and months is 0 for what is bought once.
	rank, months, tokens int
}

var offers = map[string]offer{
	"basic-monthly": {"basic", 1, 1, 0}, "basic-digistore": {"basic", 1, 1, 0},
	"pro-monthly": {"pro", 2, 1, 100}, "pro-yearly": {"pro", 2, 12, 1200}, "pro-payplus": {"pro", 2, 1, 100},
	"premium-digistore": {"premium", 3, 1, 50},
	"lifetime-once":     {"lifetime", 4, 0, 0}, "lifetime-digistore": {"lifetime", 4, 0, 0},
	"tokens-100": {"tokens-100", 0, 0, 100}, "tokens-500": {"tokens-500", 0, 0, 500},
	"basic-polar": {"basic", 1, 1, 0}, "pro-polar": {"pro", 2, 1, 100}, "lifetime-polar": {"lifetime", 4, 0, 0},
	"tokens-polar": {"tokens-100", 0, 0, 100}, "csv-polar": {"csv-export", 0, 1, 0},
	"extra-links-monthly": {"extra-links", 0, 1, 0}, "csv-export-monthly": {"csv-export", 0, 1, 0},
}

var (
	ranks          = map[string]int{"free": 0, "basic": 1, "pro": 2, "premium": 3, "lifetime": 4}
	digistoreItems = map[string]string{"500101": "basic-digistore", "500102": "premium-digistore", "500103": "lifetime-digistore"}
	payPlusAmounts = map[int64]string{3990: "pro-payplus", 1490: "extra-links-monthly", 990: "csv-export-monthly"}
)

const polarID = "00000000-0000-4000-8000-aaaaaaaaaaa"

var polarItems = map[string]struct {
	slug   string
	amount int64
}{
	polarID + "1": {"basic-polar", 499}, polarID + "2": {"pro-polar", 999}, polarID + "3": {"lifetime-polar", 24900},
	polarID + "4": {"tokens-polar", 500}, polarID + "5": {"csv-polar", 300},
}

const (
	grace = 7 * Day
	// slack covers how providers round a period's end: to a date, to the 28th, or by the days that a debit takes.
	slack = 4 * Day
)

func offerOf(provider, item string, amount int64) offer {
	switch provider {
	case "digistore24":
		return offers[digistoreItems[item]]
	case "polar":
		return offers[polarItems[item].slug]
	case "payplus":
		return offers[payPlusAmounts[amount]]
	default:
		return offers[strings.ReplaceAll(strings.TrimPrefix(item, "price_"), "_", "-")]
	}
}

type customer struct {
	*User
	// unclaimed are guest sessions; boughtBlind is set once a purchase was made where no check could stop a second one.
	unclaimed   []string
	boughtBlind bool
	tokensMoved int
	frozen      bool
	grantUntil  time.Time
	used        int
	usedIn      string
	// asked holds the subscriptions that the customer cancelled, or for PayPlus, which has other ids, its name.
	asked map[string]bool
}

// prorated knows an upgrade's charge by its being less than Pro's price.
func prorated(c sandbox.Charge) bool {
	return (c.Item == "price_pro_monthly" || polarItems[c.Item].slug == "pro-polar") && c.Amount < 999
}

func reversed(c sandbox.Charge) bool { return c.Disputed || c.Refunded == c.Amount }

func (c *customer) tokens() int {
	tokens := c.tokensMoved
	for _, charge := range c.Charges() {
		if bought := offerOf(charge.Provider, charge.Item, charge.Amount).tokens; !prorated(charge) && !reversed(charge) {
			tokens += bought - bought*int(charge.Refunded)/int(charge.Amount)
		}
	}
	return tokens
}

// purchases groups the charges by what they pay for.
func (c *customer) purchases() map[string][]sandbox.Charge {
	purchases := map[string][]sandbox.Charge{}
	for _, charge := range c.Charges() {
		key := cmp.Or(charge.Subscription, charge.ID)
		if charge.Provider == "payplus" {
			key = charge.Item
		}
		purchases[key] = append(purchases[key], charge)
	}
	return purchases
}

func periodsBetween(from, to time.Time, months int) (n int) {
	for !from.AddDate(0, (n+1)*months, 0).After(to) {
		n++
	}
	return n
}

// entitlement says whether a purchase must give its product now, and whether it may.
func (c *customer) entitlement(charges []sandbox.Charge, now time.Time) (o offer, must, may bool) {
	periods := slices.DeleteFunc(slices.Clone(charges), prorated)
	first, last := periods[0], periods[len(periods)-1]
	o = offerOf(last.Provider, last.Item, last.Amount)
	if upgrade := charges[len(charges)-1]; prorated(upgrade) && !reversed(upgrade) {
		o = offerOf(upgrade.Provider, upgrade.Item, upgrade.Amount)
	}
	// After a first debit that bounced, the first money can come late in a later period.
	if first.Provider == "stripe" && o.months > 0 {
		box := c.World.Box
		atStripe := &Client{T: c.T, URL: box.URL(), HTTP: c.HTTP, Token: "Bearer " + box.Env()["STRIPE_SECRET_KEY"]}
		started, _ := strconv.ParseInt(atStripe.Get("/v1/subscriptions/"+first.Subscription).OK().Value("start_date"), 10, 64)
		start := time.Unix(started, 0).UTC()
		first.At = start.AddDate(0, periodsBetween(start, first.At, o.months)*o.months, 0)
	}
	if elapsed := periodsBetween(first.At, now.Add(slack), max(o.months, 1)) + 1; len(periods) > elapsed {
		c.T.Fatalf("%s was charged %d times in %d periods: %+v", c.Email, len(periods), elapsed, periods)
	}
	if reversed(last) || o.months == 0 {
		return o, !reversed(last), !reversed(last)
	}
	surelyPaid := max(len(periods), periodsBetween(first.At, last.At, o.months)+1)
	perhapsPaid := max(surelyPaid, periodsBetween(first.At, last.At.Add(slack), o.months)+1)
	must = now.Before(first.At.AddDate(0, surelyPaid*o.months, 0).Add(-slack))
	may = now.Before(first.At.AddDate(0, perhapsPaid*o.months, 0).Add(slack))
	// Only what the provider will try to charge again has a grace period.
	may = may || now.Before(first.At.AddDate(0, perhapsPaid*o.months, 0).Add(slack+grace)) &&
		slices.ContainsFunc(c.World.Box.Subscriptions(c.Email), func(sub sandbox.Subscription) bool {
			return (sub.ID == first.Subscription || sub.Item == first.Item && sub.Provider == "payplus") && (sub.Renews || sub.Provider == "stripe")
		})
	return o, must, may
}

// checkCancellations wants a reason for each: the customer asked, it was never paid, or another purchase replaced it.
func (c *customer) checkCancellations() {
	for _, stop := range c.World.Box.Cancellations(c.Email) {
		charges := c.Charges()
		// PayPlus's first charge is made before its order, and so is known only by what it is for.
		subs := c.World.Box.Subscriptions(c.Email)
		order := cmp.Or(collect.Find(subs, func(sub *sandbox.Subscription) bool { return sub.ID == stop.Subscription }), &sandbox.Subscription{})
		own := slices.IndexFunc(charges, func(charge sandbox.Charge) bool {
			return charge.Subscription == stop.Subscription || stop.Provider == "payplus" && charge.Provider == "payplus" && charge.Item == order.Item
		})
		if c.asked[stop.Subscription] || c.asked[stop.Provider] || own < 0 {
			continue
		}
		stopped := offerOf(charges[own].Provider, charges[own].Item, charges[own].Amount)
		replaced := slices.ContainsFunc(charges, func(other sandbox.Charge) bool {
			o := offerOf(other.Provider, other.Item, other.Amount)
			return other.ID != charges[own].ID && other.Subscription != stop.Subscription && (o.rank > 0 && stopped.rank > 0 || o.product == stopped.product)
		})
		if !replaced {
			c.T.Fatalf("%s's %+v was cancelled without a reason: %+v", c.Email, stop, charges)
		}
	}
}

// compare holds the app against the model. All must have settled.
func (c *customer) compare(now time.Time) {
	t, me := c.T, c.Me()
	must, may := map[string]bool{"free": true}, map[string]bool{"free": true}
	if now.Before(c.grantUntil) {
		must["premium"], may["premium"] = true, true
	}
	anyReversed := false
	for _, charges := range c.purchases() {
		o, sure, possible := c.entitlement(charges, now)
		must[o.product], may[o.product] = must[o.product] || sure, may[o.product] || possible
		// A downgrade starts with its period, and so before that period's payment.
		may["basic"] = may["basic"] || possible && slices.Contains([]string{"stripe", "polar"}, charges[0].Provider) && o == offers["pro-monthly"]
		anyReversed = anyReversed || slices.ContainsFunc(charges, reversed)
	}
	if c.frozen {
		me.Has("status=frozen", "addons.#=0")
		must, may = nil, map[string]bool{"free": true}
	}
	plan := me.Value("plan")
	for product, sure := range must {
		_, isPlan := ranks[product]
		hasAddon := product == me.Value("addons.0") || product == me.Value("addons.1")
		if sure && (isPlan && ranks[plan] < ranks[product] || !isPlan && !strings.HasPrefix(product, "tokens") && !hasAddon) {
			t.Fatalf("%s paid for %s and lacks it: %s\n%+v", c.Email, product, me.Text, c.Charges())
		}
	}
	for _, product := range []string{plan, me.Value("addons.0"), me.Value("addons.1")} {
		if product != "" && !may[product] {
			t.Fatalf("%s has %s without paying for it: %s\n%+v", c.Email, product, me.Text, c.Charges())
		}
	}
	c.Record().Has("subscription_tier="+plan, "subscription_status="+me.Value("status"))

	Equal(t, fmt.Sprintf("%s: tokens for %+v", c.Email, c.Charges()), me.Value("tokens"), c.tokens())
	var taken int64
	for _, charge := range c.Charges() {
		taken += charge.Amount - charge.Refunded
	}
	Equal(t, c.Email+": payments and their sum", c.World.SQL("SELECT count(*) || ' ' || CAST(total(amount - refunded) AS INTEGER) FROM billing_payments WHERE user = ?", c.ID),
		strconv.Itoa(len(c.Charges()))+" "+strconv.FormatInt(taken, 10))

	c.checkCancellations()

	renewing, slots := 0, map[string]int{}
	for _, sub := range c.World.Box.Subscriptions(c.Email) {
		if o := offerOf(sub.Provider, sub.Item, sub.Amount); sub.Renews {
			renewing++
			slots[map[bool]string{true: "plan", false: o.product}[o.rank > 0]]++
		}
	}
	// One that is cancelled while unpaid may still be collected, but has no further period.
	shown := 0
	for i := range strings.Count(me.Text, `"renews"`) {
		if sub := fmt.Sprint("subscriptions.", i); me.Value(sub+".renews") == "true" && me.Value(sub+".cancelAtPeriodEnd") == "false" {
			shown++
		}
	}
	Equal(t, c.Email+": subscriptions that renew in "+me.Text, shown, renewing)
	for slot, count := range slots {
		if count > 1 && !c.boughtBlind && !anyReversed {
			t.Fatalf("%s pays twice for %s: %+v", c.Email, slot, c.World.Box.Subscriptions(c.Email))
		}
	}
}
