package polar

import (
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const providerName = "Polar"

func (s *StandIn) label(p price, amount int64) string {
	interval := map[int]string{1: "month", 3: "quarter", 6: "half_year", 12: "year"}[s.Products.Get(p.Product).months()]
	return page.Price(amount, p.Currency, interval)
}

func (s *StandIn) checkoutPage(c *echo.Context) error {
	started := s.checkoutBySecret(c.Param("secret"))
	if started == nil {
		return page.NotFound(c, providerName)
	}
	view := page.Page{Provider: providerName, Title: "Checkout", Back: started.ReturnURL}
	if c.Request().Method == http.MethodPost {
		var next string
		next, view.Err = s.Pay(c.Request().URL, page.Payment(c))
		if view.Err == nil {
			return c.Redirect(http.StatusSeeOther, next)
		}
	}
	section := page.Section{Rows: []page.Row{{Label: s.Products.Get(started.Price.Product).Name, Value: s.label(started.Price, started.Price.cost(started.Seats))}}}
	if started.Seats > 0 {
		section.Rows = append(section.Rows, page.Row{Label: "Seats", Value: strconv.FormatInt(started.Seats, 10)})
	}
	if started.TrialDays > 0 {
		section.Rows = append(section.Rows, page.Row{Label: "Trial", Value: fmt.Sprintf("%d days", started.TrialDays)})
	}
	switch started.Status {
	case "open":
		payer := cmp.Or(s.Customers.Get(started.Customer), &customer{})
		section.Fields = []page.Field{page.Email(payer.Email, payer.ID != ""), {Label: "Discount code", Name: "promotion_code", Type: "text"}}
		section.Buttons = []page.Button{page.Pay, page.PayDeclined}
	case "expired":
		view.Err = world.ErrExpired
	default:
		view.Err = world.ErrPaid
	}
	view.Sections = []page.Section{section}
	return page.Render(c, view)
}

func (s *StandIn) portalPage(c *echo.Context) error {
	visit := s.Sessions.Get(c.Param("token"))
	if visit == nil || s.w.Now.Sub(visit.Created) > time.Hour {
		return page.NotFound(c, providerName)
	}
	payer := s.Customers.Get(visit.Customer)
	view := page.Page{Provider: providerName, Title: "Customer portal", Back: visit.ReturnURL}
	if c.Request().Method == http.MethodPost {
		view.Err = s.portalAction(payer, c.Request().PostFormValue("action"))
	}
	for sub := range s.Subs.All() {
		if sub.Customer != payer.ID || !sub.billable() {
			continue
		}
		action := page.Button{Label: "Cancel subscription", Action: "cancel " + sub.ID, Quiet: true}
		if sub.CancelAtEnd {
			action = page.Button{Label: "Resume subscription", Action: "resume " + sub.ID, Quiet: true}
		}
		view.Sections = append(view.Sections, page.Section{Heading: s.Products.Get(sub.Price.Product).Name, Buttons: []page.Button{action}, Rows: []page.Row{
			{Label: "Price", Value: s.label(sub.Price, sub.cost())}, {Label: "Status", Value: sub.Status}, {Label: "Period ends", Value: sub.PeriodEnd.Format("2 January 2006")}}})
	}
	view.Sections = append(view.Sections, page.Section{Heading: payer.Email, Buttons: []page.Button{{Label: "Use a new card", Action: "card"}}})
	return page.Render(c, view)
}

func (s *StandIn) portalAction(payer *customer, action string) error {
	verb, id, _ := strings.Cut(action, " ")
	if verb == "card" {
		payer.Card, payer.Modified = s.newID(), s.w.Now
		s.emit(payer.render(s), "customer.updated")
		s.w.Decline(payer.Email, false)
		s.Retry(payer.Email)
		return nil
	}
	if sub := s.Subs.Get(id); sub == nil || sub.Customer != payer.ID {
		return world.ErrUnknown
	}
	return s.SetRenewing(id, verb == "resume")
}
