package sales

import (
	"cmp"
	"context"
	"errors"
	"net/url"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

func (s *Service) mailClaim(ctx context.Context, about task) error {
	c, err := accounts.Customers.First(s.app, byReference, about.Provider, about.Reference)
	if err != nil || c == nil || c.Standing != accounts.StandingUnclaimed {
		return err
	}
	names, err := s.ProductsOf(c)
	if err != nil {
		return err
	}
	letter := *cmp.Or(about.Notice, &notice.Notice{})
	letter.Kind, letter.Variant, letter.To = notice.Claim, "", c.Email
	letter.Link = s.config.PagesURL() + "/login?session_id=" + url.QueryEscape(c.ClaimCode)
	if letter.Name == "" && len(names) > 0 {
		letter.Name = names[0]
	}
	if letter.Product, err = store.Value[string](s.app, "SELECT id FROM billing_products WHERE name = ?", letter.Name); err != nil {
		return err
	}
	if letter.Language, err = store.Value[string](s.app, "SELECT max(locale) FROM billing_checkouts WHERE "+byReference, c.Provider, c.Reference); err != nil {
		return err
	}
	return s.config.Mail.Send(ctx, letter)
}

// MailUser has a notice sent to a user after the commit, once for each occasion and kind. Its Link is a path among the pages.
func (s *Service) MailUser(tx core.App, userID, occasion string, letter notice.Notice) error {
	return s.enqueue(tx, mailTask(userID, occasion, letter))
}

func mailTask(userID, occasion string, letter notice.Notice) task {
	return task{Type: TaskMailUser, Key: userID + "/" + string(letter.Kind) + "/" + occasion, User: userID, Notice: &letter}
}

func (s *Service) mailUser(ctx context.Context, about task) error {
	if holds, err := s.stillHolds(about); err != nil || !holds {
		return err
	}
	to, err := s.recipient(about)
	if err != nil {
		return err
	}
	letter := *about.Notice
	letter.To, letter.User, letter.Link = to, about.User, s.config.PagesURL()+cmp.Or(letter.Link, accountPage)
	return s.config.Mail.Send(ctx, letter)
}

// recipient is the user, or the payer where the task names a customer.
func (s *Service) recipient(about task) (string, error) {
	if about.Reference != "" {
		return store.Value[string](s.app, "SELECT email FROM billing_customers WHERE "+byReference, about.Provider, about.Reference)
	}
	return store.Value[string](s.app, "SELECT email FROM {{users}} WHERE id = ?", about.User)
}

// stillHolds is false for a mail that has become untrue while it waited.
func (s *Service) stillHolds(about task) (bool, error) {
	switch about.Notice.Kind {
	case notice.TrialEnding, notice.RenewalComing:
		return store.Value[bool](s.app, "SELECT 1 FROM billing_subscriptions WHERE id = ? AND renews AND current_period_end = ? AND current_period_end > ?",
			about.Subscription, about.Notice.Until, s.now())
	case notice.AccessEnded:
		return store.Value[bool](s.app, "SELECT plan = ? FROM _billing_accounts WHERE user = ?", rules.FreePlan, about.User)
	case notice.SwitchDue:
		return store.Value[bool](s.app, "SELECT switch_price != '' FROM _billing_accounts WHERE user = ?", about.User)
	default:
		return true, nil
	}
}

// ProductsOf names what a customer has bought, best first.
func (s *Service) ProductsOf(c *accounts.Customer) ([]string, error) {
	names, err := store.List[string](s.app, `SELECT name FROM billing_products WHERE id IN (
		SELECT product FROM billing_payments WHERE provider = ?1 AND reference = ?2 UNION
		SELECT product FROM billing_subscriptions WHERE provider = ?1 AND reference = ?2 UNION
		SELECT r.product FROM billing_checkouts k JOIN billing_prices r ON r.id = k.price
			WHERE k.provider = ?1 AND k.reference = ?2 AND k.status = 'processing') ORDER BY rank DESC`, c.Provider, c.Reference)
	return append([]string{}, names...), err
}

// mailAdmins succeeds if anyone was reached: one address that bounces must not have the others mailed again and again.
func (s *Service) mailAdmins(ctx context.Context) error {
	admins, err := store.List[string](s.app, "SELECT email FROM _superusers WHERE email != ?", core.DefaultInstallerEmail)
	reached := false
	for _, email := range admins {
		failure := s.config.Mail.Send(ctx, notice.Notice{Kind: notice.StuckEvents, To: email, Language: "en", Link: s.config.AppURL() + "/_/#/billing"})
		reached = reached || failure == nil
		err = errors.Join(err, failure)
	}
	if reached {
		return nil
	}
	return err
}
