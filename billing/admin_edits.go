package billing

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// applyEdit turns changed billing fields of a user into the grants, freezes and ledger rows that they stand for.
func (s *Service) applyEdit(tx core.App, wanted *core.Record, before map[string]string, changed []string, editor string) error {
	if err := s.note(tx, manual, "admin.edit", wanted.Id, editorName(editor)+" changed "+describeEdit(changed, before, s.billingValues(wanted))+"."); err != nil {
		return err
	}
	// The month turns first, or it would wipe the counter that is set below.
	if err := s.refresh(tx, wanted.Id); err != nil {
		return err
	}
	for _, field := range changed {
		var err error
		switch {
		case slices.Contains(planFields, field):
		case field == fieldTokens:
			err = s.adjustTokens(tx, wanted, before[fieldTokens])
		case field == fieldReset:
			err = store.Run(tx, "UPDATE users SET monthly_reset_date = ? WHERE id = ?", wanted.GetDateTime(field).Time(), wanted.Id)
		case slices.ContainsFunc(s.meters, func(m *meter) bool { return m.CounterField == field }):
			if wanted.GetInt(field) < 0 {
				return invalid(field, "A counter cannot be negative. Raise the quota with a plan or an add-on.")
			}
			err = store.Run(tx, "UPDATE users SET `"+field+"` = ? WHERE id = ?", wanted.GetInt(field), wanted.Id)
		default:
			return refuse(field, "read_only", "%s follows from the user's subscriptions and cannot be edited. To link a purchase to a user, assign it at /admin.", field)
		}
		if err != nil {
			return err
		}
	}
	if slices.ContainsFunc(changed, func(field string) bool { return slices.Contains(planFields, field) }) {
		if err := s.editPlan(tx, wanted, changed); err != nil {
			return err
		}
	}
	return s.refresh(tx, wanted.Id)
}

func (s *Service) adjustTokens(tx core.App, wanted *core.Record, before string) error {
	was, err := strconv.ParseFloat(before, 64)
	if err != nil {
		return err
	}
	change := wanted.GetFloat(fieldTokens) - was
	if change != float64(int64(change)) || change > maxTokens || change < -maxTokens {
		return invalid(fieldTokens, "The balance changes by a whole number of at most %d.", maxTokens)
	}
	// The user reads the ledger, so the admin's name stays in the note.
	return s.post(tx, &ledgerEntry{User: wanted.Id, Amount: int64(change), Type: "adjustment", Description: "Adjusted by an administrator"})
}

func (s *Service) editPlan(tx core.App, wanted *core.Record, changed []string) error {
	edited := func(field string) bool { return slices.Contains(changed, field) }
	status, tier := cmp.Or(wanted.GetString(fieldStatus), statusFree), cmp.Or(wanted.GetString(fieldTier), freePlan)
	switch {
	case edited(fieldStatus):
	case status == statusFrozen:
		return invalid(fieldStatus, "This user is frozen. Set subscription_status to pro as well to grant a plan.")
	case tier != freePlan:
		status = statusPro
	case edited(fieldTier):
		status = statusFree
	default:
		return invalid(fieldPeriodEnd, "Set subscription_status to pro as well to grant a plan until this date.")
	}
	if status == statusFrozen {
		return subscriptions.Save(tx, &subscription{User: wanted.Id, Provider: manual, Status: hold, StartedAt: s.now()})
	}

	frozeAPlan, err := store.Value[bool](tx, `SELECT 1 FROM billing_subscriptions freeze, billing_subscriptions s, billing_products p
		WHERE freeze.user = ?1 AND freeze.status = 'hold' AND s.user = ?1 AND s.had_access AND p.id = s.product AND p.kind = 'plan'
			AND iif(s.status = 'ended', s.ends_at, iif(s.current_period_end = '', '9', s.current_period_end)) > freeze.started_at`, wanted.Id)
	if err != nil {
		return err
	}
	lifted, err := store.Exec(tx, "DELETE FROM billing_subscriptions WHERE user = ? AND status = 'hold'", wanted.Id)
	if err != nil {
		return err
	}
	if err := s.refresh(tx, wanted.Id); err != nil {
		return err
	}
	user, err := findUser(tx, wanted.Id)
	if err != nil {
		return err
	}
	derived := user.GetString(fieldStatus)
	live := user.GetString(fieldTier) != freePlan
	switch {
	case lifted > 0 && !edited(fieldTier) && !edited(fieldPeriodEnd) && (status == derived || status == statusPro && (live || frozeAPlan)):
		return nil
	case status == statusPro:
		return s.grantFromForm(tx, wanted, edited)
	case status != statusFree && status != statusCancelled:
		return invalid(fieldStatus, "%s follows from payments. Choose pro to grant a plan, free to end a grant, or frozen to suspend access.", status)
	case user.GetString(fieldAccount) != "":
		return invalid(fieldStatus, "This user shares the plan of a company. Remove the row in billing_members, or set frozen.")
	}
	return s.endGrantsFromForm(tx, wanted.Id, lifted > 0)
}

func (s *Service) grantFromForm(tx core.App, wanted *core.Record, edited func(string) bool) error {
	c, a, err := s.currentAccess(tx, wanted.Id)
	if err != nil {
		return err
	}
	plan := c.productBySlug(wanted.GetString(fieldTier))
	if tier := wanted.GetString(fieldTier); tier == "" || tier == freePlan {
		plan = cmp.Or(c.productBySlug("pro"), find(c.products, func(p *Product) bool { return p.Kind == Plan && p != c.free }))
	}
	if plan == nil || plan.Kind != Plan {
		return invalid(fieldTier, "billing_products has no plan with the slug %q.", wanted.GetString(fieldTier))
	}
	var until time.Time
	if edited(fieldPeriodEnd) || a.best != nil && a.best.Provider == manual {
		until = wanted.GetDateTime(fieldPeriodEnd).Time()
	}
	if paid := a.any(func(h *holding) bool {
		return h.Provider != manual && h.live && h.Status != PastDue && h.product.Kind == Plan &&
			(h.product.Rank > plan.Rank || h.product == plan && !until.IsZero() && (h.forLife() || until.Before(h.PeriodEnd)))
	}); paid != nil {
		return refuse(fieldTier, "still_charging", "This user has paid for %s through %s, which a grant cannot lower or shorten. Change or cancel it there.", paid.product.Name, paid.Provider)
	}
	return s.grant(tx, wanted.Id, plan, until)
}

func (s *Service) endGrantsFromForm(tx core.App, userID string, lifted bool) error {
	_, a, err := s.currentAccess(tx, userID)
	if err != nil {
		return err
	}
	if h := a.any(func(h *holding) bool { return h.Provider != manual && h.product.Kind == Plan && (h.Renews || h.live) }); h != nil {
		what := "has paid for " + h.product.Name + " through " + h.Provider + ". Refund it there to end it early"
		if h.Renews {
			what = "is still charged for " + h.product.Name + " by " + h.Provider + ". Cancel the subscription there, and the status will follow"
		}
		return refuse("subscription", "still_charging", "This user %s. To suspend access meanwhile set frozen; to lift a freeze set pro; to end only a grant, delete its row in billing_subscriptions.", what)
	}
	if a.best == nil && !lifted {
		return invalid(fieldStatus, "The status %s follows from this user's payments, and the free plan's limits apply already.", a.status)
	}
	return s.endGrants(tx, &a, &Product{Kind: Plan})
}
