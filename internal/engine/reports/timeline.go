package reports

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/money"
	"github.com/pockettill/pockettill/internal/store"
)

// Moment is one line of a timeline.
type Moment struct {
	At   time.Time `db:"at" json:"at"`
	Kind string    `db:"kind" json:"kind"`
	Text string    `db:"text" json:"text"`
}

// RawEvent is a message from a provider, or a mail or call that billing has made.
type RawEvent struct {
	ID       string    `db:"id" json:"id"`
	At       time.Time `db:"at" json:"at"`
	Provider string    `db:"provider" json:"provider"`
	Type     string    `db:"type" json:"type"`
	Status   string    `db:"status" json:"status"`
	Reason   string    `db:"reason" json:"reason"`
	Payload  string    `db:"payload" json:"payload"`
}

func (s *Service) rawEvents(userID string) ([]RawEvent, error) {
	events, eventsErr := store.List[RawEvent](s.app, `SELECT id, received_at, provider, type, status, reason, substr(payload, 1, 5000) FROM billing_events
		WHERE (provider, reference) IN (SELECT provider, reference FROM billing_customers WHERE user = ?)
			AND (type != 'recheck' OR status != 'done') ORDER BY rowid DESC LIMIT ?`, userID, overviewRows)
	tasks, tasksErr := store.List[RawEvent](s.app, `SELECT id, received_at, '`+sales.Own+`',
		iif(type = '`+sales.TaskMailUser+`' AND json_valid(payload), 'mail.' || (payload ->> '$.notice.Kind'), type), status, reason, ''
		FROM _billing_tasks WHERE user = ? AND user != '' ORDER BY rowid DESC LIMIT ?`, userID, overviewRows)
	all := append(append([]RawEvent{}, events...), tasks...)
	slices.SortStableFunc(all, func(a, b RawEvent) int { return b.At.Compare(a.At) })
	return all, errors.Join(eventsErr, tasksErr)
}

// shownSpends is small, because spends would bury the rest. The ledger has them all.
const shownSpends = 20

// timeline tells what happened to the customer. Of the raw events, it has only those that need an admin.
func (s *Service) timeline(userID string, paid []rules.Payment, events []RawEvent) ([]Moment, error) {
	notes, notesErr := store.List[Moment](s.app, "SELECT at, iif(topic = 'claim', 'event', topic), text FROM _billing_audit WHERE user = ? ORDER BY rowid DESC LIMIT ?", userID, overviewRows)
	const movements = `SELECT created, 'tokens', printf('%+d tokens (%s); the balance is %d.', amount, iif(description = '', type, iif(type IN ('expiry', 'hold', 'release'), type || ': ', '') || description), balance)
		FROM {{ledger}} WHERE user = ? AND (type IN ('spend', 'overage', 'hold', 'release')) = ? ORDER BY created DESC LIMIT ?`
	tokens, tokensErr := store.List[Moment](s.app, movements, userID, false, overviewRows)
	spends, spendsErr := store.List[Moment](s.app, movements, userID, true, shownSpends)
	moments := append([]Moment{}, slices.Concat(notes, spends, tokens)...)
	for _, p := range paid {
		// A trial's invoice is told as the trial.
		if p.Amount == 0 && p.Tokens+p.MonthlyTokens == 0 && p.Reason == provider.ForPeriod {
			continue
		}
		text := fmt.Sprintf("Paid %s for %s through %s", money.Say(p.Amount, p.Currency), p.Description, rules.ProviderName(p.Provider))
		if !p.PeriodEnd.IsZero() {
			text += ", up to " + s.accounts.Day(p.PeriodEnd)
		}
		moments = append(moments, Moment{At: p.PaidAt, Kind: "payment", Text: text + "."})
	}
	for _, e := range events {
		if e.Status == inbox.Failed || e.Status == inbox.Flagged {
			moments = append(moments, Moment{At: e.At, Kind: "event", Text: fmt.Sprintf("%s from %s needs attention. %s", e.Type, rules.ProviderName(e.Provider), e.Reason)})
		}
	}
	slices.SortStableFunc(moments, func(a, b Moment) int { return b.At.Compare(a.At) })
	return moments, errors.Join(notesErr, tokensErr, spendsErr)
}
