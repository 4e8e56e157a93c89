package adoption

import (
	"cmp"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

type grant struct {
	user string
	outcome
	linked bool
}

// Apply turns what the app's data says into the records that billing derives access from. Billing's collections must exist.
func (p *Plan) Apply(tx core.App) error {
	ChoicesOf(tx).Applied = p
	for _, plan := range []struct {
		slug, name string
		rank       int
	}{{rules.FreePlan, "Free", 0}, {"pro", "Pro", paidRank}} {
		if _, err := ensurePlan(tx, plan.slug, plan.name, plan.rank, true); err != nil {
			return err
		}
	}
	for _, c := range p.customers {
		err := store.Run(tx, `INSERT INTO billing_customers (id, user, provider, reference, provider_customer_id, standing, first_seen)
			VALUES (?1, ?2, ?3, ?4, iif(?3 = 'stripe', ?4, ''), 'owned', ?5) ON CONFLICT DO NOTHING`,
			core.GenerateDefaultRandomId(), c.user, c.provider, c.reference, time.Now())
		if err != nil {
			return err
		}
	}
	for _, g := range p.grants {
		if err := g.store(tx); err != nil {
			return err
		}
	}
	// Users with something to derive are marked for review, which billing does at start-up.
	return cmp.Or(
		store.RunOnce(tx, "UPDATE {{users}} SET billing_review_at = ? WHERE id IN (SELECT user FROM billing_subscriptions)", time.Unix(1, 0)),
		store.RunOnce(tx, `UPDATE {{users}} SET subscription_status = 'free', subscription_tier = 'free', billing_features = '{}', billing_account = ''
			WHERE billing_review_at = ''`),
		store.RunOnce(tx, `INSERT INTO {{ledger}} (id, user, amount, balance, type, description, created)
			SELECT substr(lower(hex(randomblob(8))), 2), id, missing, token_balance, 'adjustment', 'Opening balance', ?
			FROM (SELECT id, token_balance, token_balance - (SELECT total(amount) FROM {{ledger}} WHERE user = u.id) AS missing FROM {{users}} u)
			WHERE missing != 0`, time.Now()),
	)
}

const paidRank = 20

// ensurePlan leaves quotas empty: each meter fills in its own when it is first registered.
func ensurePlan(tx core.App, slug, name string, rank int, onSale bool) (id string, err error) {
	err = store.Run(tx, `INSERT INTO billing_products (id, slug, kind, name, rank, quotas, features, overage, seats, active)
		VALUES (?, ?, 'plan', ?, ?, '{}', '{}', '{}', 1, ?) ON CONFLICT DO NOTHING`, core.GenerateDefaultRandomId(), slug, name, rank, onSale)
	if err != nil {
		return "", err
	}
	return store.Value[string](tx, "SELECT id FROM billing_products WHERE slug = ?", slug)
}

func (g grant) store(tx core.App) (err error) {
	product, status := "", string(rules.Hold)
	if !g.frozen {
		if product, err = ensurePlan(tx, g.plan, g.plan, paidRank, false); err != nil {
			return err
		}
		status = map[bool]string{true: "ended", false: "active"}[g.over]
	}
	ends := g.ends
	if !g.renewsAt.IsZero() {
		ends = rules.Forever
	}
	// A grant that stands in ends when the user's subscription is read. None comes for a plan for life, or for the app's own trial.
	standsIn := !g.forLife && (!g.trial || g.linked && !g.over)
	return store.Run(tx, `INSERT INTO billing_subscriptions
		(id, user, product, provider, status, current_period_end, ends_at, cancel_at_period_end, had_access, had_trial, adopted)
		VALUES (?, ?, ?, 'manual', ?, ?, ?, ?, TRUE, ?, ?)`,
		core.GenerateDefaultRandomId(), g.user, product, status, cmp.Or(g.ends, g.renewsAt), ends, !g.ends.IsZero(), g.trial, standsIn)
}
