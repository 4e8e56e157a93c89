package accounts

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/pocketbase/dbx"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/types"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

// The billing fields of users. They are a copy of the account, for API rules and the dashboard.
const (
	fieldStatus    = "subscription_status"
	fieldTier      = "subscription_tier"
	fieldPeriodEnd = "current_period_end"
	fieldCancel    = "cancel_at_period_end"
	fieldReset     = "monthly_reset_date"
	fieldTokens    = "token_balance"
	fieldFeatures  = "billing_features"
	fieldAccount   = "billing_account"
	fieldReview    = "billing_review_at"
	fieldSnapshot  = "billing_snapshot"

	fieldStripeCustomer = "stripe_customer_id"
)

// Fields are all the fields that billing keeps on users.
func (s *Service) Fields() []string { return append(s.shownFields(), fieldReview, fieldSnapshot) }

// PrivateFields are those that only the user and superusers may see.
func (s *Service) PrivateFields() []string {
	return slices.DeleteFunc(s.Fields(), func(field string) bool { return field == fieldTier })
}

func (s *Service) shownFields() []string {
	return slices.Concat(planFields, []string{fieldCancel, fieldReset, fieldTokens, fieldFeatures, fieldAccount}, s.counters.Fields(), s.mirrorFields())
}

// billingValues spells each billing field one way, however a form sent it back.
func (s *Service) billingValues(user *core.Record) map[string]string {
	values := map[string]string{}
	for _, field := range s.shownFields() {
		// The app's migrations can run before a meter or a provider has added its fields.
		if user.Collection().Fields.GetByName(field) == nil {
			continue
		}
		switch field {
		case fieldStatus, fieldTier:
			values[field] = cmp.Or(user.GetString(field), rules.StatusFree)
		case fieldPeriodEnd, fieldReset:
			values[field] = user.GetDateTime(field).Time().Format(time.RFC3339)
		case fieldFeatures:
			values[field] = respellFeatures(user.GetString(field))
		default:
			values[field] = user.GetString(field)
		}
	}
	return values
}

func spellFeatures(features map[string]any) string {
	// Features hold only what came from JSON.
	text, _ := json.Marshal(collect.OrEmpty(features))
	return string(text)
}

func respellFeatures(text string) string {
	var features map[string]any
	if text != "" && json.Unmarshal([]byte(text), &features) != nil {
		return text
	}
	return spellFeatures(features)
}

func changedFields(before, after map[string]string) (changed []string) {
	for _, field := range collect.SortedKeys(after) {
		if before[field] != after[field] {
			changed = append(changed, field)
		}
	}
	return changed
}

// writeCopy shows an account on its user's record. It writes by SQL, past the app's validation and hooks.
// The providers' ids are brought up to date only when access is given.
func (s *Service) writeCopy(tx core.App, account *Account, access *rules.Access) error {
	user, err := FindUser(tx, account.User)
	if err != nil {
		return err
	}
	before, reviewAt := s.billingValues(user), account.ReviewAt
	// Only a refresh does what the record may have been marked for.
	if marked := user.GetDateTime(fieldReview).Time(); access == nil && rules.Due(marked, s.Now()) {
		reviewAt = marked
	}
	user.Load(map[string]any{fieldStatus: account.Status, fieldTier: account.Plan, fieldFeatures: account.Features,
		fieldPeriodEnd: account.PeriodEnd, fieldCancel: account.Cancelled, fieldAccount: account.Owner,
		fieldTokens: account.Balance, fieldReset: account.ResetsAt, fieldReview: reviewAt})
	used, err := s.counters.UsedByField(tx, account.User, account.ResetsAt)
	if err != nil {
		return err
	}
	for field, count := range used {
		user.Set(field, count)
	}
	if access != nil && account.Owner == "" {
		if err := s.mirrorIDs(tx, user, access); err != nil {
			return err
		}
	}

	changed := changedFields(before, s.billingValues(user))
	if len(changed) == 0 && reviewAt.Equal(user.Original().GetDateTime(fieldReview).Time()) {
		return nil
	}
	values := updateStamps(user)
	values[fieldReview] = user.GetRaw(fieldReview)
	for field := range before {
		values[field] = user.GetRaw(field)
	}
	if _, err := tx.NonconcurrentDB().Update(user.TableName(), values, dbx.HashExp{"id": user.Id}).Execute(); err != nil {
		return err
	}
	s.tell(tx, user, changed)
	return nil
}

// updateStamps are the values that PocketBase would give a record's dates of update.
func updateStamps(record *core.Record) map[string]any {
	values := map[string]any{}
	for _, field := range record.Collection().Fields {
		if stamp, ok := field.(*core.AutodateField); ok && stamp.OnUpdate {
			values[stamp.Name] = types.NowDateTime()
		}
	}
	return values
}

func (s *Service) mirrorFields() (fields []string) {
	for _, seller := range collect.SortedKeys(s.config.Mirrors) {
		if mirror := s.config.Mirrors[seller]; mirror != (provider.Mirror{}) {
			fields = append(fields, mirror.CustomerField, mirror.SubscriptionField)
		}
	}
	return fields
}

// mirrorIDs shows each provider's live plan, or else the latest purchase there.
func (s *Service) mirrorIDs(tx core.App, user *core.Record, a *rules.Access) error {
	owned, err := Customers.Where(tx, "user = ? ORDER BY rowid", user.Id)
	if err != nil || len(owned) == 0 {
		return err
	}
	weight := func(h *rules.Holding) (w int) {
		if h.Live {
			w += 2
		}
		if h.Item.Kind == provider.Plan {
			w++
		}
		return w
	}
	for seller, mirror := range s.config.Mirrors {
		payer := collect.Find(owned, func(c *Customer) bool { return c.Provider == seller && !c.Deleted && !c.Missing })
		if mirror == (provider.Mirror{}) || collect.Find(owned, func(c *Customer) bool { return c.Provider == seller }) == nil {
			continue
		}
		var shown *rules.Holding
		for i := range a.Holdings {
			if h := &a.Holdings[i]; h.Provider == seller && (shown == nil || weight(h) >= weight(shown)) {
				shown = h
			}
		}
		if shown != nil {
			id, _, _ := strings.Cut(shown.ProviderID, "/")
			user.Set(mirror.SubscriptionField, id)
			if theirs := collect.Find(owned, func(c *Customer) bool {
				return c.Provider == seller && c.Reference == shown.Reference && !c.Deleted && !c.Missing
			}); theirs != nil {
				payer = theirs
			}
		}
		if payer == nil {
			user.Set(mirror.CustomerField, "")
		} else if payer.ProviderID != "" {
			user.Set(mirror.CustomerField, payer.ProviderID)
		}
	}
	return nil
}
