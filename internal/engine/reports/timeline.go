package reports

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/store"
)

// History answers why a user has, or lacks, access.
type History struct {
	ID          string   `json:"id"`
	Email       string   `json:"email"`
	Explanation string   `json:"explanation"`
	State       *State   `json:"state"`
	Timeline    []Moment `json:"timeline"`
}

// Moment is one line of a timeline.
type Moment struct {
	At   time.Time `db:"at" json:"at"`
	Kind string    `db:"kind" json:"kind"`
	Text string    `db:"text" json:"text"`
}

// History takes a user's id or e-mail address. The timeline has the newest 200 lines of each sort, newest first.
func (s *Service) History(user string) (*History, error) {
	record, err := s.accounts.LookUpUser(user)
	if err != nil {
		return nil, err
	}
	h := &History{ID: record.Id, Email: record.Email(), Timeline: []Moment{}}
	if h.State, err = s.State(s.app, record.Id); err != nil {
		return nil, err
	}
	e, err := s.accounts.Entitlement(s.app, record.Id)
	if err != nil {
		return nil, err
	}
	h.Explanation = explainAccess(&e.Access, s.now())
	if e.Seated() {
		h.Explanation = "Shares the plan of the company owner " + e.Payer.User + ". " + h.Explanation
	}
	if waiting, err := accounts.Customers.First(s.app, "standing = 'unclaimed' AND email = ? AND email != ''", strings.ToLower(h.Email)); err != nil {
		return nil, err
	} else if waiting != nil {
		h.Explanation += " An unclaimed purchase was made with this address; it is matched once the address is verified, or can be assigned."
	}

	for _, query := range timelineQueries {
		moments, err := store.List[Moment](s.app, query, record.Id, overviewRows)
		if err != nil {
			return nil, err
		}
		h.Timeline = append(h.Timeline, moments...)
	}
	paid, err := sales.Payments.Where(s.app, "user = ? ORDER BY paid_at DESC LIMIT ?", record.Id, overviewRows)
	for _, p := range paid {
		text := fmt.Sprintf("Paid %s for %s through %s (%s)", money.Label(p.Amount, p.Currency), p.Description, p.Provider, p.ProviderID)
		if !p.PeriodEnd.IsZero() {
			text += ", up to " + p.PeriodEnd.Format(time.DateOnly)
		}
		h.Timeline = append(h.Timeline, Moment{At: p.PaidAt, Kind: "payment", Text: text + "."})
	}
	slices.SortStableFunc(h.Timeline, func(a, b Moment) int { return b.At.Compare(a.At) })
	return h, err
}

const eventOutcome = `CASE status WHEN 'done' THEN ' was handled.' WHEN 'pending' THEN ' is waiting. '
	WHEN 'failed' THEN ' has failed. ' ELSE ' was ' || status || '. ' END || reason`

var timelineQueries = []string{
	`SELECT at, iif(topic = 'claim', 'event', topic), text FROM _billing_audit WHERE user = ? ORDER BY rowid DESC LIMIT ?`,
	`SELECT received_at, 'event', CASE type
		WHEN '` + sales.TaskMailFailure + `' THEN 'The mail about a failed payment'
		WHEN '` + sales.TaskMailUser + `' THEN 'The mail about a limit'
		WHEN '` + sales.TaskMailDouble + `' THEN 'The mail about two subscriptions'
		ELSE 'Stopping a subscription''s charges' END || ` + eventOutcome + `
	FROM _billing_tasks WHERE user = ? AND user != '' ORDER BY rowid DESC LIMIT ?`,
	`SELECT received_at, 'event', 'The event ' || type || ' from ' || provider || ` + eventOutcome + ` FROM billing_events
	WHERE (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?)
		AND (type != 'recheck' OR status != 'done') ORDER BY rowid DESC LIMIT ?`,
	`SELECT created, 'tokens', printf('%+d tokens (%s), balance %d. %s', amount, type, balance, description)
	FROM {{ledger}} WHERE user = ? ORDER BY created DESC LIMIT ?`,
}

func explainAccess(a *rules.Access, now time.Time) string {
	text := "The limits of " + a.Plan.Name + " apply."
	if a.OnHold {
		text += " An admin has frozen the account."
	} else if len(a.Holdings) == 0 {
		text += " Nothing has been bought or granted."
	}
	for i := range slices.Backward(a.Holdings) {
		h := &a.Holdings[i]
		source := " through " + h.Provider
		if h.Adopted {
			source = ", kept from before PocketTill,"
		} else if h.Provider == rules.Manual {
			source = ", granted by an admin,"
		}
		text += " " + h.Item.Name + source + " " + explainHolding(h, now) + "."
	}
	return text
}

func explainHolding(h *rules.Holding, now time.Time) string {
	day := func(at time.Time) string { return at.Format(time.DateOnly) }
	switch {
	case h.Frozen:
		return "is frozen, because its latest payment was refunded or disputed"
	case h.Status == provider.Pending:
		return "waits for its first payment"
	case h.Status == provider.Failed:
		return "was never paid"
	case h.Failing() && h.Live:
		return "has been unpaid since " + day(h.PastDueSince) + ", with grace until " + day(h.Until)
	case h.Failing():
		return "has been unpaid since " + day(h.PastDueSince) + " and gives no access"
	case h.Live && h.Paused:
		return "is kept while the collection of its payments is paused"
	case h.Live && !h.DueAt.IsZero():
		return "has an invoice that is due on " + day(h.DueAt)
	case h.Live && h.Renews && !h.LastCharge.IsZero():
		return "is cancelled, but its minimum term has it charged until " + day(h.LastCharge)
	case h.Live && h.Until.Equal(rules.Forever):
		return "has no end"
	case h.Live && h.Renews && now.After(h.PeriodEnd):
		return "was due to renew on " + day(h.PeriodEnd) + "; the provider has not said so yet, and it lasts until " + day(h.Until)
	case h.Live && h.Renews:
		return "renews on " + day(h.PeriodEnd)
	case h.Live:
		return "ends on " + day(h.Until)
	case h.Until.After(now):
		return "starts on " + day(h.StartedAt)
	case h.Renews && h.Status == provider.Active:
		return "has had no renewal reported since " + day(h.PeriodEnd) + "; run reconcile"
	default:
		return "has ended"
	}
}
