package reports

import (
	"fmt"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/store"
)

// Audit checks the stored state for what needs an admin. It reads every account, so it is for commands, not schedules.
func (s *Service) Audit() ([]provider.Finding, error) {
	c, err := accounts.LoadCatalog(s.app)
	if err != nil {
		return nil, err
	}
	var doubles []string
	err = s.eachAccount(c, everyone, func(_ string, a *rules.Access) {
		twice := a.FindHolding(func(h *rules.Holding) bool {
			return h.Renews && a.FindHolding(func(other *rules.Holding) bool {
				return other.ID != h.ID && other.CompetesWith(h.Item) && (other.Renews || other.ForLife() && other.Item.Rank >= h.Item.Rank)
			}) != nil
		})
		if twice != nil && twice.User != "" {
			doubles = append(doubles, twice.User)
		}
	})
	if err != nil {
		return nil, err
	}
	refused, err := s.sales.RefusedWebhooks()
	if err != nil {
		return nil, err
	}
	var senders []string
	for _, r := range refused {
		senders = append(senders, r.Provider+" at "+r.At.Format(time.RFC3339))
	}
	unreasoned, err := s.sales.StoppedWithoutReason(s.now().AddDate(0, 0, -90))
	if err != nil {
		return nil, err
	}
	meters, err := s.limits.Audit()
	if err != nil {
		return nil, err
	}
	ignored, err := s.ignoredWrites()
	if err != nil {
		return nil, err
	}
	findings := []provider.Finding{
		finding("ignored writes", "warning", ignored, "Billing fields to which the app's code wrote, in the last 30 days, what billing had to ignore", accounts.Instead),
		finding("meters", "error", meters.Unfit, "Meters that do not fit the collections, and so limit nothing", "Mend or delete each in billing_meters."),
		finding("counts", "error", meters.Off, "Meters whose count is not what their collection holds",
			"Something wrote to the database past billing. Run `billing doctor --fix-counts` to count them again."),
		finding("counting", "warning", meters.Counting, "Meters that are still counting what was there before them",
			"A running server finishes this by itself. Until then, their limits are not exact."),
		finding("owner rules", "warning", meters.Open, "API rules that let a caller name any owner, and so use up someone else's limit",
			"In a create rule, tie the field to the caller, as in `user = @request.auth.id`. In an update rule, add `@request.body.user:changed = false`. A public form is meant to be open."),
		finding("cancellations", "error", unreasoned, "Subscriptions that were stopped in the last 90 days without one of billing's reasons",
			"Look each one up at its provider, and set it up again there if the customer still wants it."),
		finding("webhook signatures", "error", senders, "Providers whose latest webhook was refused",
			"Copy the signing secret from the provider to .env again; the dashboard's log has the reason. A stranger's request looks the same, and the next real webhook clears it."),
		finding("double subscriptions", "error", doubles, "Users who pay twice for the same thing",
			"Look each one up at /admin, then cancel and refund the spare subscription at its provider."),
	}

	for _, check := range []struct{ name, level, problem, fix, query string }{
		{"ledgers", "error", "Users whose token_balance is not the sum of their ledger",
			"Something wrote to the database past billing. Run `billing doctor --fix-balances` to set each balance to its ledger.",
			accounts.BalancesOff},
		{"takings", "error", "Customers from whom a provider has taken more or less than is recorded or flagged",
			"Run `billing reconcile`, which records or flags the difference.", sales.TakingsOff},
		{"prices off sale", "error", "Prices that billing has taken off sale", "Do as each says. Flags are dismissed at /admin.",
			"SELECT reason FROM _billing_tasks WHERE status = 'flagged' AND type = '" + sales.FlagOffSale + "'"},
		{"quantities", "warning", "Subscriptions to several units of a plan, which multiply its tokens but not its quotas or seats",
			"If the units stand for seats, tick per_seat on their price.",
			`SELECT s.provider_subscription_id FROM billing_subscriptions s JOIN billing_products p ON p.id = s.product
				WHERE s.quantity > 1 AND s.status != 'ended' AND p.kind = 'plan' AND s.provider != 'manual'
			AND s.price NOT IN (SELECT id FROM billing_prices WHERE per_seat)`},
		{"free tokens", "warning", "Plans whose tokens nobody gets", "Set tokens_expire to period to give them as a monthly allowance, or set tokens to 0.",
			"SELECT slug FROM billing_products WHERE slug = 'free' AND tokens > 0 AND tokens_expire != 'period'"},
		{"events", "error", "Failed or flagged events",
			"Read the reasons at /admin, mend the cause, then run `billing replay --failed`.",
			inBothQueues("status = 'failed' OR status = 'flagged'")},
		{"retries", "warning", "Events that are being retried", "Read the reasons at /admin. They are applied by themselves once the cause is gone.",
			inBothQueues("status = 'pending' AND attempts > 0")},
		{"unclaimed purchases", "warning", "Purchases without a user", "Assign them at /admin.",
			"SELECT reference FROM billing_customers WHERE standing = 'unclaimed'"},
		{"adopted users", "warning", "Users who keep their plan only because they were marked as paying before PocketTill",
			"Add their prices to billing_prices and run `billing reconcile`. End the rest by setting subscription_status to free.",
			"SELECT user FROM billing_subscriptions WHERE adopted AND status = 'active' AND NOT cancel_at_period_end"},
	} {
		ids, err := store.List[string](s.app, check.query)
		if err != nil {
			return nil, err
		}
		findings = append(findings, finding(check.name, check.level, ids, check.problem, check.fix))
	}
	return findings, nil
}

func finding(check, level string, ids []string, problem, fix string) provider.Finding {
	if len(ids) == 0 {
		return provider.Finding{Check: check, Level: "ok", Message: problem + ": none."}
	}
	const named = 10
	list := strings.Join(ids[:min(len(ids), named)], ", ")
	if len(ids) > named {
		list += " and more"
	}
	return provider.Finding{Check: check, Level: level, Message: fmt.Sprintf("%s: %d (%s).", problem, len(ids), list), Fix: fix}
}

func (s *Service) ignoredWrites() (lines []string, err error) {
	writes, err := accounts.IgnoredWrites.Where(s.app, "at >= ? ORDER BY field", s.now().AddDate(0, 0, -30))
	for _, w := range writes {
		lines = append(lines, fmt.Sprintf("%s, %d in all, last %q for the user %s on %s: %s", w.Field, w.Times, w.Value, w.User, w.At.Format(time.DateOnly), w.Reason))
	}
	return lines, err
}

func inBothQueues(condition string) string {
	return "SELECT id FROM billing_events WHERE " + condition + " UNION ALL SELECT id FROM _billing_tasks WHERE " + condition
}
