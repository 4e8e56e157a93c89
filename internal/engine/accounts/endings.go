package accounts

import (
	"cmp"
	"net/url"
	"strconv"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/notice"
	"github.com/pockettill/pockettill/internal/store"
)

// mailEnding tells a user that their paid plan is over, or that the one they wanted next can be bought now.
func (s *Service) mailEnding(tx core.App, c *rules.Catalog, before *Account, now place) error {
	lost := c.ProductBySlug(before.Plan)
	if lost == nil || lost.Slug == now.access.Plan.Slug || lost.Slug == rules.FreePlan || now.access.OnHold || now.owner != "" {
		return nil
	}
	occasion := strconv.FormatInt(s.Now().UnixMilli(), 10)
	if wanted := c.Offered(before.SwitchPrice); wanted != nil && len(now.access.RunningPlans()) == 0 {
		product := c.Product(wanted.ProductID)
		return s.config.MailUser(tx, now.user, occasion, notice.Notice{Kind: notice.SwitchDue, Name: product.Name, Product: product.ID,
			Price: wanted.Amount, Currency: wanted.Currency, Interval: string(wanted.Interval), Link: "/checkout?price=" + url.QueryEscape(wanted.Slug)})
	}
	if now.access.Best != nil {
		return nil
	}
	if isNews, err := s.endIsNews(tx, before, now.access); err != nil || !isNews {
		return err
	}
	return s.config.MailUser(tx, now.user, occasion, notice.Notice{Kind: notice.AccessEnded, Name: lost.Name, Product: lost.ID, Until: s.endOf(lost, now.access)})
}

// endOf is when a plan was lost, which may be well before that is noticed.
func (s *Service) endOf(plan *provider.Product, access *rules.Access) time.Time {
	var last time.Time
	for _, h := range access.Holdings {
		if h.Item == plan && !h.Frozen {
			last = rules.Later(last, cmp.Or(h.Until, h.EndsAt))
		}
	}
	return rules.Earlier(cmp.Or(last, rules.Forever), s.Now())
}

// endIsNews is false for a member who has left, and for a plan that was over before billing took the account on.
func (s *Service) endIsNews(tx core.App, before *Account, access *rules.Access) (bool, error) {
	if before.Owner != "" {
		return store.Value[bool](tx, "SELECT 1 FROM billing_members WHERE user = ?", before.User)
	}
	installed, err := InstalledAt(tx)
	ended := access.FindHolding(func(h *rules.Holding) bool { return h.Item.Slug == before.Plan })
	adopted := access.FindHolding(func(h *rules.Holding) bool { return h.Adopted && h.Item.Slug == before.Plan })
	if adopted == nil || installed.IsZero() {
		return ended != nil && !installed.IsZero(), err
	}
	// An import ends the adopted grant by what it finds, which may be long past.
	ranOn := access.FindHolding(func(h *rules.Holding) bool {
		return h.Item.Slug == before.Plan && h.PeriodEnd.After(installed) && (!h.Adopted || h.Status == provider.Active)
	})
	return ranOn != nil, err
}
