package billing

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// Tasks wait in the inbox like events, so they too are stored with their cause, run once and retried.
const (
	taskTerminate   = "task.terminate"
	taskStopRenewal = "task.stop_renewal"
	taskExpire      = "task.expire_checkout"
	taskReadPrices  = "task.read_prices"
	taskMailFailure = "mail.payment_failed"
	taskMailDouble  = "mail.double_subscription"
	taskMailClaim   = "mail.claim"
)

type task struct {
	Subscription string `json:"subscription,omitempty"`
	Provider     string `json:"provider,omitempty"`
	Reference    string `json:"reference,omitempty"`
}

// NoticeKind is what a mail is about.
type NoticeKind string

// The mails that billing sends.
const (
	NoticePaymentFailed  NoticeKind = "payment_failed"
	NoticeClaim          NoticeKind = "claim"
	NoticeCancelYourself NoticeKind = "cancel_yourself"
	NoticeDouble         NoticeKind = "double_subscription"
	NoticeInvitation     NoticeKind = "invitation"
	NoticeStuckEvents    NoticeKind = "stuck_events"
)

// Notice is a mail to send.
type Notice struct {
	Kind NoticeKind
	To   string
	// Name is the product or company that it is about.
	Name string
	Link string
	// Until is when access or the invitation ends, if that is still ahead.
	Until time.Time
}

// enqueue stores a task, unless one of that type and key was ever stored.
func (s *Service) enqueue(tx core.App, taskType, key, userID string, about task) error {
	payload, err := json.Marshal(about)
	if err != nil {
		return err
	}
	row := s.newEvent(internal, taskType, taskType+"/"+key)
	row.Reference, row.User, row.Payload = row.ID, userID, string(payload)
	return s.addEvent(tx, row)
}

func (s *Service) runTask(ctx context.Context, e *event) error {
	var about task
	if e.Payload == "" {
		return nil
	}
	if err := json.Unmarshal([]byte(e.Payload), &about); err != nil {
		return err
	}
	switch e.Type {
	case taskReadPrices:
		_, err := s.readPrices(ctx, about.Provider, false)
		return err
	case taskMailClaim:
		return s.mailClaim(about)
	case taskExpire:
		if expirer, ok := s.providers[about.Provider].(Expirer); ok {
			return expirer.Expire(ctx, about.Reference)
		}
		return nil
	}

	sub, err := subscriptions.First(s.app, "id = ?", about.Subscription)
	if err != nil || sub == nil {
		return err
	}
	if e.Type == taskTerminate {
		canceller, ok := s.providers[sub.Provider].(Canceller)
		if !ok {
			return fmt.Errorf("this server cannot cancel at %s: cancel %s there, then dismiss this event", sub.Provider, sub.ProviderID)
		}
		return s.act(ctx, sub, func() error { return canceller.Terminate(ctx, sub.target()) })
	}
	if sub.User == "" {
		return nil
	}
	return s.runAccountTask(ctx, e.Type, sub)
}

// runAccountTask looks again first, because the reason for a task may have passed while it waited.
func (s *Service) runAccountTask(ctx context.Context, taskType string, sub *subscription) error {
	_, a, err := s.currentAccess(s.app, sub.User)
	if err != nil {
		return err
	}
	h := a.any(func(h *holding) bool { return h.ID == sub.ID })
	if h == nil || !h.Renews {
		return nil
	}
	user, err := findUser(s.app, sub.User)
	if err != nil {
		return err
	}
	notice := Notice{To: user.Email(), Name: h.product.Name, Link: s.config.AppURL() + accountPage}
	switch {
	case taskType == taskStopRenewal && a.supersededBy(h) != nil:
		if canceller, ok := s.providers[h.Provider].(Canceller); ok {
			return s.act(ctx, sub, func() error { return stopCharging(ctx, canceller, h) })
		}
		notice.Kind, notice.Link = NoticeCancelYourself, cmp.Or(h.Links["cancel"], notice.Link)
	case taskType == taskMailFailure && h.failing():
		notice.Kind, notice.Link = NoticePaymentFailed, cmp.Or(h.Links["card"], notice.Link)
		if h.live {
			notice.Until = h.until
		}
		// Only the payer of a gift can mend its payment.
		if h.Gift && h.Links["invoice"] != "" {
			notice.Link = h.Links["invoice"]
			if notice.To, err = store.Value[string](s.app, "SELECT email FROM billing_customers WHERE "+byReference, h.Provider, h.Reference); err != nil {
				return err
			}
		}
	case taskType == taskMailDouble:
		notice.Kind = NoticeDouble
	default:
		return nil
	}
	return s.notify(notice)
}

func (s *Service) notify(notice Notice) error {
	if notice.To == "" {
		return nil
	}
	return s.config.Notify(notice)
}

func (s *Service) mailClaim(about task) error {
	c, err := customers.First(s.app, byReference, about.Provider, about.Reference)
	if err != nil || c == nil || c.Standing != standingUnclaimed {
		return err
	}
	names, err := s.productsOf(c)
	if err != nil {
		return err
	}
	notice := Notice{Kind: NoticeClaim, To: c.Email, Link: s.config.AppURL() + "/login?session_id=" + url.QueryEscape(c.ClaimCode)}
	if len(names) > 0 {
		notice.Name = names[0]
	}
	return s.notify(notice)
}
