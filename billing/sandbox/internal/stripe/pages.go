package stripe

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
)

const brand = "Stripe"

func (s *StandIn) mountPages(e *echo.Echo, pages echo.MiddlewareFunc) {
	forms := []string{http.MethodGet, http.MethodPost}
	e.Match(forms, "/stripe/checkout/:id", s.checkoutPage, pages)
	e.Match(forms, "/stripe/portal/:id", s.portalPage, pages)
	e.Match(forms, "/stripe/invoice/:id", s.invoicePage, pages)
	e.GET("/stripe/buy/:id", s.linkPage, pages)
	e.GET("/stripe/receipt/:id", s.receiptPage, pages)
}

func date(unix int64) string { return time.Unix(unix, 0).UTC().Format("2 January 2006") }

func (s *StandIn) itemRows(items []item, currency string) (rows []page.Row) {
	for _, it := range items {
		rows = append(rows, page.Row{Label: s.productName(it.Price), Value: page.Price(s.amount(it, currency), currency, s.Prices.Get(it.Price).Interval)})
	}
	return rows
}

func (s *StandIn) linkPage(c *echo.Context) error {
	link := s.Links.Get(c.Param("id"))
	if link == nil {
		return page.NotFound(c, brand)
	}
	return c.Redirect(http.StatusSeeOther, s.sessionURL(s.visit(link, c.QueryParam("client_reference_id"))))
}

func (s *StandIn) checkoutPage(c *echo.Context) error {
	cs := s.Sessions.Get(c.Param("id"))
	if cs == nil {
		return page.NotFound(c, brand)
	}
	payment, err := page.Payment(c), cs.closed()
	if c.Request().Method == http.MethodPost {
		var next string
		next, err = s.paySession(cs, payment)
		if err == nil {
			return c.Redirect(http.StatusSeeOther, next)
		}
	}

	form := page.Section{Rows: s.itemRows(cs.Items, s.sessionCurrency(cs))}
	if sum := s.sessionTotals(cs, cs.Items...); sum.tax > 0 {
		total := page.Price(sum.total, s.sessionCurrency(cs), "") + ", with " + page.Price(sum.tax, s.sessionCurrency(cs), "") + " tax"
		form.Rows = append(form.Rows, page.Row{Label: "Total", Value: total})
	}
	if cs.TrialDays > 0 {
		form.Rows = append(form.Rows, page.Row{Label: "Free trial", Value: fmt.Sprintf("%d days", cs.TrialDays)})
	}
	if cs.Status == "open" {
		locked := s.lockedEmail(cs)
		form.Fields = []page.Field{page.Email(cmp.Or(locked, payment.Email), locked != "")}
		form.Buttons = []page.Button{page.Pay, page.PayDeclined}
		if cs.AllowCodes {
			form.Fields = append(form.Fields, page.Field{Label: "Promotion code", Name: "promotion_code", Type: "text", Value: payment.PromotionCode})
		}
		if cs.takesSEPA() {
			form.Buttons = append(form.Buttons, page.PaySEPA)
		}
	}
	back := cmp.Or(cs.CancelURL, s.w.AppURL)
	return page.Render(c, page.Page{Provider: brand, Title: "Checkout", Err: err, Sections: []page.Section{form}, Back: back})
}

func (s *StandIn) portalPage(c *echo.Context) error {
	ps := s.Portals.Get(c.Param("id"))
	if ps == nil {
		return page.NotFound(c, brand)
	}
	cus, features := s.Customers.Get(ps.Customer), s.PortalConfigs.Get(ps.Config).Features
	view := page.Page{Provider: brand, Title: "Customer portal", Back: ps.ReturnURL}
	if c.Request().Method == http.MethodPost {
		view.Err = s.portalAction(cus, c.FormValue("action"))
		if view.Err == nil {
			return c.Redirect(http.StatusSeeOther, c.Request().URL.Path)
		}
	}

	card := page.Section{Heading: "Payment method", Rows: []page.Row{{Label: "Card ending 4242", Value: "Working"}}}
	for sub := range s.Subs.Each(cus.Subs) {
		if sub.live() {
			view.Sections = append(view.Sections, s.subscriptionSection(sub, features["subscription_cancel"]))
		}
		if s.w.Declines(cus.Email) || len(s.overdue(sub)) > 0 {
			card.Rows[0].Value = "Declined"
		}
	}
	if features["payment_method_update"] {
		card.Buttons = []page.Button{{Label: "Fix card", Action: "card"}}
	}
	view.Sections = append(view.Sections, card)
	if features["invoice_history"] && len(cus.Invoices) > 0 {
		history := page.Section{Heading: "Invoices"}
		for inv := range s.Invoices.Each(cus.Invoices) {
			if inv.Status == "draft" {
				continue
			}
			amount := page.Price(inv.Total, inv.Currency, "") + ", " + inv.Status
			history.Rows = append(history.Rows, page.Row{Label: date(inv.Created), Value: amount, URL: s.invoiceURL(inv)})
		}
		slices.Reverse(history.Rows)
		view.Sections = append(view.Sections, history)
	}
	return page.Render(c, view)
}

func (s *StandIn) subscriptionSection(sub *subscription, canCancel bool) page.Section {
	next := page.Row{Label: "Renews on", Value: date(sub.PeriodEnd)}
	button := page.Button{Label: "Cancel subscription", Action: "cancel " + sub.ID, Quiet: true}
	if sub.CancelAt != 0 {
		next = page.Row{Label: "Ends on", Value: date(sub.CancelAt)}
		button = page.Button{Label: "Resume subscription", Action: "resume " + sub.ID}
	}
	section := page.Section{
		Heading: "Subscription",
		Rows:    append(s.itemRows(sub.Items, sub.Currency), page.Row{Label: "Status", Value: strings.ReplaceAll(sub.Status, "_", " ")}, next),
	}
	if canCancel {
		section.Buttons = []page.Button{button}
	}
	return section
}

func (s *StandIn) portalAction(cus *customer, action string) error {
	verb, id, _ := strings.Cut(action, " ")
	if slices.Contains(cus.Subs, id) {
		return s.SetRenewing(id, verb == "resume")
	}
	if verb == "card" {
		updated := s.watch("customer.updated", cus)
		cus.Card = s.newRecord("pm", nil).ID
		updated()
		s.w.Decline(cus.Email, false)
		for sub := range s.Subs.Each(cus.Subs) {
			sub.SEPA = false
			s.collectOverdue(sub)
		}
	}
	return nil
}

func (s *StandIn) invoicePage(c *echo.Context) error {
	inv := s.Invoices.Get(c.Param("id"))
	if inv == nil {
		return page.NotFound(c, brand)
	}
	view := page.Page{Provider: brand, Title: "Invoice " + inv.Number, Back: s.w.AppURL}
	if c.Request().Method == http.MethodPost {
		view.Err = s.payInvoice(inv, page.Payment(c))
		if view.Err == nil {
			return c.Redirect(http.StatusSeeOther, c.Request().URL.Path)
		}
	}
	var lines page.Section
	for _, l := range inv.Lines {
		lines.Rows = append(lines.Rows, page.Row{Label: l.Description, Value: page.Price(l.Amount, inv.Currency, "")})
	}
	summary := page.Section{Rows: []page.Row{
		{Label: "Date", Value: date(inv.Created)},
		{Label: "Total", Value: page.Price(inv.Total, inv.Currency, "")},
		{Label: "Status", Value: inv.Status},
	}}
	if s.payable(inv) {
		summary.Fields, summary.Buttons = []page.Field{page.Email(inv.Email, true)}, []page.Button{page.Pay, page.PayDeclined}
	}
	view.Sections = []page.Section{lines, summary}
	return page.Render(c, view)
}

func (s *StandIn) receiptPage(c *echo.Context) error {
	booked := s.w.Ledger.Get(c.Param("id"))
	if booked == nil || s.Charges.Get(booked.ID) == nil {
		return page.NotFound(c, brand)
	}
	rows := []page.Row{
		{Label: s.productName(booked.Item), Value: page.Price(booked.Amount, booked.Currency, "")},
		{Label: "Paid on", Value: date(booked.At.Unix())},
		{Label: "Paid by", Value: booked.Email},
	}
	if booked.Refunded > 0 {
		rows = append(rows, page.Row{Label: "Refunded", Value: page.Price(booked.Refunded, booked.Currency, "")})
	}
	return page.Render(c, page.Page{Provider: brand, Title: "Receipt", Sections: []page.Section{{Rows: rows}}, Back: s.w.AppURL})
}
