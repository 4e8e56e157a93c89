package billing

import (
	"fmt"
	"slices"
	"strings"
	"time"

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
	record, err := s.lookUpUser(user)
	if err != nil {
		return nil, err
	}
	h := &History{ID: record.Id, Email: record.Email(), Timeline: []Moment{}}
	if h.State, err = s.StateOf(s.app, record); err != nil {
		return nil, err
	}
	account := accountID(record.Id, record.GetString(fieldAccount))
	_, a, err := s.currentAccess(s.app, account)
	if err != nil {
		return nil, err
	}
	h.Explanation = a.explain(s.now())
	if account != record.Id {
		h.Explanation = "Shares the plan of the company owner " + account + ". " + h.Explanation
	}
	if waiting, err := customers.First(s.app, "standing = 'unclaimed' AND email = ? AND email != ''", strings.ToLower(h.Email)); err != nil {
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
	paid, err := payments.Where(s.app, "user = ? ORDER BY paid_at DESC LIMIT ?", record.Id, overviewRows)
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
	`SELECT received_at, CASE WHEN provider = 'manual' THEN 'admin' WHEN type IN ('access', 'reversal') THEN type ELSE 'event' END,
		iif(reference = '', reason, CASE type
			WHEN '` + taskMailFailure + `' THEN 'The mail about a failed payment'
			WHEN '` + taskMailDouble + `' THEN 'The mail about two subscriptions'
			ELSE 'Stopping a subscription''s charges' END || ` + eventOutcome + `)
	FROM billing_events WHERE user = ? AND user != '' ORDER BY rowid DESC LIMIT ?`,
	`SELECT received_at, 'event', 'The event ' || type || ' from ' || provider || ` + eventOutcome + ` FROM billing_events
	WHERE (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?)
		AND (type != 'recheck' OR status != 'done') ORDER BY rowid DESC LIMIT ?`,
	`SELECT created, 'tokens', printf('%+d tokens (%s), balance %d. %s', amount, type, balance, description)
	FROM token_transactions WHERE user = ? ORDER BY created DESC LIMIT ?`,
}

func (a *access) explain(now time.Time) string {
	text := "The limits of " + a.plan.Name + " apply."
	if a.onHold {
		text += " An admin has frozen the account."
	} else if len(a.holdings) == 0 {
		text += " Nothing has been bought or granted."
	}
	for i := range slices.Backward(a.holdings) {
		h := &a.holdings[i]
		source := " through " + h.Provider
		if h.Adopted {
			source = ", kept from before PocketTill,"
		} else if h.Provider == manual {
			source = ", granted by an admin,"
		}
		text += " " + h.product.Name + source + " " + h.explain(now) + "."
	}
	return text
}

func (h *holding) explain(now time.Time) string {
	day := func(at time.Time) string { return at.Format(time.DateOnly) }
	switch {
	case h.Frozen:
		return "is frozen, because its latest payment was refunded or disputed"
	case h.Status == Pending:
		return "waits for its first payment"
	case h.Status == Failed:
		return "was never paid"
	case h.failing() && h.live:
		return "has been unpaid since " + day(h.PastDueSince) + ", with grace until " + day(h.until)
	case h.failing():
		return "has been unpaid since " + day(h.PastDueSince) + " and gives no access"
	case h.live && h.until.Equal(forever):
		return "has no end"
	case h.live && h.Renews && now.After(h.PeriodEnd):
		return "was due to renew on " + day(h.PeriodEnd) + "; the provider has not said so yet, and it lasts until " + day(h.until)
	case h.live && h.Renews:
		return "renews on " + day(h.PeriodEnd)
	case h.live:
		return "ends on " + day(h.until)
	case h.until.After(now):
		return "starts on " + day(h.StartedAt)
	case h.Renews && h.Status == Active:
		return "has had no renewal reported since " + day(h.PeriodEnd) + "; run reconcile"
	default:
		return "has ended"
	}
}
