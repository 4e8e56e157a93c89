package sales

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/inbox"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// A task is stored in the transaction that calls for it, runs once, and is retried until it succeeds.
const (
	taskTerminate   = "task.terminate"
	taskStopRenewal = "task.stop_renewal"
	taskExpire      = "task.expire_checkout"
	taskReadPrices  = "task.read_prices"
	taskVerifyPrice = "task.verify_price"
	taskSetEmail    = "task.set_email"
	taskMailFailure = "mail.payment_failed"
	taskMailDouble  = "mail.double_subscription"
	taskMailClaim   = "mail.claim"
	TaskMailUser    = "mail.notice"
	taskMailStuck   = "mail.stuck_events"
)

const (
	// Own is what the admin is shown as the provider of a task.
	Own = "billing"
	// mailKind has the workers for mail. Other tasks go to those of the provider that they call.
	mailKind = "@mail"
)

type task struct {
	Type string `json:"-"`
	// Key makes a task of its type be stored only once, ever.
	Key string `json:"-"`
	// User, if set, has the task in their timeline.
	User         string         `json:"-"`
	ByMail       bool           `json:"-"`
	Subscription string         `json:"subscription,omitempty"`
	Provider     string         `json:"provider,omitempty"`
	Reference    string         `json:"reference,omitempty"`
	Notice       *notice.Notice `json:"notice,omitempty"`
}

// taskAbout is a task that a subscription gets once, or once for each occasion.
func taskAbout(sub *rules.Subscription, taskType, occasion string) task {
	key := strings.TrimSuffix(sub.ID+"/"+occasion, "/")
	return task{Type: taskType, Key: key, User: sub.User, Subscription: sub.ID, Provider: sub.Provider}
}

func (s *Service) enqueue(tx core.App, t task) error {
	payload, err := json.Marshal(t)
	if err != nil {
		return err
	}
	job := inbox.Job{Kind: t.Provider}
	if strings.HasPrefix(t.Type, "mail.") || t.ByMail {
		job.Kind = mailKind
	}
	m := s.Tasks.NewMessage(job, t.Type, t.Type+"/"+t.Key)
	m.Subject, m.User, m.Payload = m.ID, t.User, string(payload)
	return s.Tasks.Add(tx, m)
}

func (s *Service) runTask(ctx context.Context, _ inbox.Job, pending []inbox.Message) error {
	// An old task that is replayed has lost its payload, and has nothing left to do.
	if m := pending[0]; m.Payload != "" {
		t := task{Type: m.Type, User: m.User}
		if err := json.Unmarshal([]byte(m.Payload), &t); err != nil {
			return err
		}
		if err := s.carryOut(ctx, t); err != nil {
			return err
		}
	}
	return s.Tasks.Finish(s.app, pending)
}

func (s *Service) carryOut(ctx context.Context, about task) error {
	switch about.Type {
	case taskReadPrices:
		_, err := s.readPrices(ctx, about.Provider, false)
		return err
	case taskVerifyPrice:
		return s.verifyPrice(ctx, about.Reference)
	case taskMailClaim:
		return s.mailClaim(ctx, about)
	case taskSetEmail:
		return s.setEmail(ctx, about)
	case TaskMailUser:
		return s.mailUser(ctx, about)
	case taskMailStuck:
		return s.mailAdmins(ctx)
	case taskExpire:
		if expirer, ok := s.providers[about.Provider].(provider.Expirer); ok {
			return expirer.Expire(ctx, about.Reference)
		}
		return nil
	}

	sub, err := accounts.Subscriptions.First(s.app, "id = ?", about.Subscription)
	if err != nil || sub == nil {
		return err
	}
	if about.Type == taskTerminate {
		return s.terminate(ctx, sub)
	}
	if about.Type == taskStopRenewal && s.canStop(sub, rules.Replaced) {
		if sub, err = s.reread(ctx, sub); err != nil {
			return err
		}
	}
	if sub.User == "" {
		return nil
	}
	return s.runAccountTask(ctx, about.Type, sub)
}

// runAccountTask looks again first, because the reason for a task may have passed while it waited.
func (s *Service) runAccountTask(ctx context.Context, taskType string, sub *rules.Subscription) error {
	c, a, err := s.accounts.CurrentAccess(s.app, sub.User)
	if err != nil {
		return err
	}
	h := a.FindHolding(func(h *rules.Holding) bool { return h.ID == sub.ID })
	if h == nil || !h.Renews {
		return nil
	}
	user, err := accounts.FindUser(s.app, sub.User)
	if err != nil {
		return err
	}
	letter := notice.Notice{To: user.Email(), Name: h.Item.Name, User: user.Id, Product: h.Item.ID, Link: s.config.PagesURL() + accountPage}
	switch {
	case taskType == taskStopRenewal && a.SupersededBy(h) != nil:
		if s.canStop(sub, rules.Replaced) {
			return s.stop(ctx, sub, rules.Replaced, false)
		}
		letter.Kind, letter.Link = notice.CancelYourself, cmp.Or(h.Links["cancel"], letter.Link)
	case taskType == taskMailFailure && h.Failing():
		letter.Kind, letter.Link = notice.PaymentFailed, cmp.Or(h.Links["card"], letter.Link)
		if h.Live {
			letter.Until = h.Until
		} else {
			letter.Variant = "off"
		}
		if price := c.Price(h.Price); price != nil {
			letter.Amount, letter.Currency = h.Cost(price)
		}
		// Only the payer of a gift can mend its payment.
		if h.Gift && h.Links["invoice"] != "" {
			letter.Link = h.Links["invoice"]
			if letter.To, err = store.Value[string](s.app, "SELECT email FROM billing_customers WHERE "+byReference, h.Provider, h.Reference); err != nil {
				return err
			}
		}
	case taskType == taskMailDouble:
		letter.Kind = notice.DoubleSubscription
	default:
		return nil
	}
	return s.config.Mail.Send(ctx, letter)
}

// flag leaves a task for the admin, which stays until they dismiss it.
func (s *Service) flag(tx core.App, seller, taskType, reason string) error {
	task := s.Tasks.NewMessage(inbox.Job{Kind: seller}, taskType, "")
	task.Status, task.Reason = inbox.Flagged, reason
	return s.Tasks.Add(tx, task)
}
