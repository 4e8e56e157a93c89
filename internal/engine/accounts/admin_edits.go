package accounts

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

var planFields = []string{fieldStatus, fieldTier, fieldPeriodEnd}

// applyEdit turns changed billing fields of a user into the grants, freezes, links and ledger rows that they stand for.
func (s *Service) applyEdit(tx core.App, wanted *core.Record, before map[string]string, changed []string) error {
	// The month turns first, or it would wipe a counter that is set below.
	if err := s.Refresh(tx, wanted.Id); err != nil {
		return err
	}
	var applied []string
	for _, fields := range groupEdits(changed) {
		err := s.applyFields(tx, wanted, before, fields)
		if err == nil {
			applied = append(applied, fields...)
		} else if err = s.ignoreIfHooks(tx, wanted, fields, err); err != nil {
			return err
		}
	}
	if len(applied) == 0 {
		return nil
	}
	store.OutcomeOf(tx).Charge()
	if err := s.Note(tx, AboutAdmin, wanted.Id, editorOf(wanted)+" changed "+describeEdit(applied, before, s.billingValues(wanted))+"."); err != nil {
		return err
	}
	return s.Refresh(tx, wanted.Id)
}

// groupEdits puts the plan's fields together and last, since they make one edit.
func groupEdits(changed []string) (groups [][]string) {
	var plan []string
	for _, field := range changed {
		if slices.Contains(planFields, field) {
			plan = append(plan, field)
		} else {
			groups = append(groups, []string{field})
		}
	}
	if len(plan) > 0 {
		groups = append(groups, plan)
	}
	return groups
}

// applyFields has changed nothing when it refuses, unless it says so with halfDone.
func (s *Service) applyFields(tx core.App, wanted *core.Record, before map[string]string, fields []string) error {
	switch field := fields[0]; {
	case slices.Contains(planFields, field):
		return s.editPlan(tx, wanted, fields)
	case field == fieldTokens:
		return s.adjustTokens(tx, wanted, before[fieldTokens])
	case field == fieldReset:
		return s.movePeriod(tx, wanted.Id, wanted.GetDateTime(field).Time())
	case slices.Contains(s.counters.Fields(), field):
		return s.setCounter(tx, wanted.Id, field, int64(wanted.GetInt(field)))
	case field == fieldStripeCustomer && stripeCustomer.MatchString(wanted.GetString(field)) && !s.requested(wanted, field):
		// An app's own checkout makes a customer, and needs to find it here again.
		return s.config.Link(tx, wanted.Id, "stripe", wanted.GetString(field), editorOf(wanted))
	default:
		return rules.Refuse(field, "read_only", "%s follows from the user's subscriptions and cannot be edited. To link a user to a provider's customer, look them up at /admin, or use `billing link`.", field)
	}
}

var stripeCustomer = regexp.MustCompile(`^cus_\w{1,250}$`)

// movePeriod keeps the counters. If the new end has passed, the next refresh turns the month.
func (s *Service) movePeriod(tx core.App, userID string, end time.Time) error {
	account, err := s.Load(tx, userID)
	if err != nil {
		return err
	}
	from := account.ResetsAt
	account.ResetsAt = cmp.Or(end, s.nextMonth())
	if err := s.counters.MovePeriod(tx, userID, from, account.ResetsAt); err != nil {
		return err
	}
	return accounts.Put(tx, account)
}

func (s *Service) setCounter(tx core.App, userID, field string, used int64) error {
	if used < 0 {
		return rules.Invalid(field, "A counter cannot be negative. Raise the quota with a plan or an add-on.")
	}
	account, err := s.Load(tx, userID)
	if err != nil {
		return err
	}
	return s.counters.SetUsed(tx, userID, field, account.ResetsAt, used)
}

func (s *Service) adjustTokens(tx core.App, wanted *core.Record, before string) error {
	was, err := strconv.ParseFloat(before, 64)
	if err != nil {
		return err
	}
	change := wanted.GetFloat(fieldTokens) - was
	if change != float64(int64(change)) || change > rules.MaxTokens || change < -rules.MaxTokens {
		return rules.Invalid(fieldTokens, "The balance changes by a whole number of at most %d.", rules.MaxTokens)
	}
	// The user reads the ledger, so the admin's name stays in the note.
	_, err = s.Post(tx, wanted.Id, rules.Move{Amount: int64(change), Type: "adjustment", Description: "Adjusted by an administrator"})
	return err
}

func (s *Service) editPlan(tx core.App, wanted *core.Record, changed []string) error {
	edited := func(field string) bool { return slices.Contains(changed, field) }
	status, tier := cmp.Or(wanted.GetString(fieldStatus), rules.StatusFree), cmp.Or(wanted.GetString(fieldTier), rules.FreePlan)
	switch {
	case edited(fieldStatus):
	case status == rules.StatusFrozen:
		return rules.Invalid(fieldStatus, "This user is frozen. Set subscription_status to pro as well to grant a plan.")
	case tier != rules.FreePlan:
		status = rules.StatusPro
	case edited(fieldTier):
		status = rules.StatusFree
	default:
		return rules.Invalid(fieldPeriodEnd, "Set subscription_status to pro as well to grant a plan until this date.")
	}
	if !slices.Contains(rules.Statuses, status) {
		return unknownStatus(status)
	}
	if status == rules.StatusFrozen {
		return s.putOnHold(tx, wanted.Id)
	}

	heldAPlan, err := store.Value[bool](tx, `SELECT 1 FROM billing_subscriptions held, billing_subscriptions s, billing_products p
		WHERE held.user = ?1 AND held.status = 'hold' AND s.user = ?1 AND s.had_access AND p.id = s.product AND p.kind = 'plan'
			AND iif(s.status = 'ended', s.ends_at, iif(s.current_period_end = '', '9', s.current_period_end)) > held.started_at`, wanted.Id)
	if err != nil {
		return err
	}
	lifted, err := liftHold(tx, wanted.Id)
	if err != nil {
		return err
	}
	err = s.setStatus(tx, wanted, status, edited, lifted, heldAPlan)
	if err != nil && lifted {
		return halfDone{err}
	}
	return err
}

func (s *Service) setStatus(tx core.App, wanted *core.Record, status string, edited func(string) bool, lifted, heldAPlan bool) error {
	if err := s.Refresh(tx, wanted.Id); err != nil {
		return err
	}
	account, err := s.Load(tx, wanted.Id)
	if err != nil {
		return err
	}
	derived := account.Status
	live := account.Plan != rules.FreePlan
	onlyStatusEdited := !edited(fieldTier) && !edited(fieldPeriodEnd)
	asBeforeTheHold := status == derived || status == rules.StatusPro && (live || heldAPlan)
	switch {
	case lifted && onlyStatusEdited && asBeforeTheHold:
		return nil
	case status == rules.StatusPro:
		return s.grantFromForm(tx, wanted, edited)
	case status != rules.StatusFree && status != rules.StatusCancelled:
		return rules.Invalid(fieldStatus, "%s follows from payments. Choose pro to grant a plan, free to end a grant, or frozen to suspend access.", status)
	case account.Owner != "":
		return rules.Invalid(fieldStatus, "This user shares the plan of a company. Remove the row in billing_members, or set frozen.")
	}
	return s.endGrantsFromForm(tx, wanted.Id, lifted)
}

func (s *Service) grantFromForm(tx core.App, wanted *core.Record, edited func(string) bool) error {
	c, a, err := s.CurrentAccess(tx, wanted.Id)
	if err != nil {
		return err
	}
	plan := c.ProductBySlug(wanted.GetString(fieldTier))
	if tier := wanted.GetString(fieldTier); tier == "" || tier == rules.FreePlan {
		plan = cmp.Or(c.ProductBySlug("pro"), collect.Find(c.Products, func(p *provider.Product) bool { return p.Kind == provider.Plan && p != c.Free }))
	}
	if plan == nil || plan.Kind != provider.Plan {
		return rules.Invalid(fieldTier, "billing_products has no plan with the slug %q.", wanted.GetString(fieldTier))
	}
	var until time.Time
	if edited(fieldPeriodEnd) || a.Best != nil && a.Best.Provider == rules.Manual {
		until = wanted.GetDateTime(fieldPeriodEnd).Time()
	}
	if paid := a.FindHolding(func(h *rules.Holding) bool {
		return h.Provider != rules.Manual && h.Live && h.Status != provider.PastDue && h.Item.Kind == provider.Plan &&
			(h.Item.Rank > plan.Rank || h.Item == plan && !until.IsZero() && (h.ForLife() || until.Before(h.PeriodEnd)))
	}); paid != nil {
		return rules.Refuse(fieldTier, "still_charging", "This user has paid for %s through %s, which a grant cannot lower or shorten. Change or cancel it there.", paid.Item.Name, paid.Provider)
	}
	var seats int64
	if a.Best != nil && a.Best.Provider == rules.Manual && a.Best.Item == plan {
		seats = a.Best.Quantity
	}
	return s.grant(tx, wanted.Id, plan, until, seats)
}

func (s *Service) endGrantsFromForm(tx core.App, userID string, lifted bool) error {
	_, a, err := s.CurrentAccess(tx, userID)
	if err != nil {
		return err
	}
	if h := a.FindHolding(func(h *rules.Holding) bool {
		return h.Provider != rules.Manual && h.Item.Kind == provider.Plan && (h.Renews || h.Live)
	}); h != nil {
		what := "has paid for " + h.Item.Name + " through " + h.Provider + ". Refund it there to end it early"
		if h.Renews {
			what = "is still charged for " + h.Item.Name + " by " + h.Provider + ". Cancel the subscription there, and the status will follow"
		}
		return rules.Refuse("subscription", "still_charging", "This user %s. To suspend access meanwhile set frozen; to lift a freeze set pro; to end only a grant, delete its row in billing_subscriptions.", what)
	}
	if a.Best == nil && !lifted {
		return rules.Invalid(fieldStatus, "The status %s follows from this user's payments, and the free plan's limits apply already.", a.Status)
	}
	return s.endGrants(tx, &a, &provider.Product{Kind: provider.Plan})
}

func describeEdit(changed []string, before, after map[string]string) string {
	parts := make([]string, len(changed))
	for i, field := range changed {
		parts[i] = fmt.Sprintf("%s from %q to %q", field, before[field], after[field])
	}
	return strings.ReplaceAll(strings.Join(parts, ", "), time.Time{}.Format(time.RFC3339), "")
}
