package digistore24

import (
	"cmp"
	"net/http"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
)

const brand = "Digistore24"

func (s *StandIn) buyerURL(kind string, o *order) string {
	return s.w.URL + "/digistore24/" + kind + "/" + o.ID + "/" + o.Key
}

func (s *StandIn) invoiceURL(o *order, transactionID string) string {
	return s.buyerURL("invoice", o) + "/" + transactionID
}

func date(t time.Time) string { return local(t, "2 January 2006") }

func (p product) row() page.Row {
	return page.Row{Label: p.Name, Value: page.Price(p.Amount, p.Currency, p.Interval)}
}

func (s *StandIn) orderForm(c *echo.Context) error {
	prod := s.Products.Get(c.Param("id"))
	if prod == nil {
		return page.NotFound(c, brand)
	}
	view, payment := page.Page{Provider: brand, Title: "Order form", Back: s.w.AppURL}, page.Payment(c)
	if c.Request().Method == http.MethodPost {
		var next string
		next, view.Err = s.Pay(c.Request().URL, payment)
		if view.Err == nil {
			return c.Redirect(http.StatusSeeOther, next)
		}
	}
	view.Sections = []page.Section{{
		Rows: []page.Row{prod.row()},
		Fields: []page.Field{
			page.Email(cmp.Or(payment.Email, c.QueryParam("email")), false),
			{Label: "Mark as a test order", Name: "test", Type: "checkbox"},
		},
		Buttons: []page.Button{page.Pay, page.PayDeclined},
	}}
	return page.Render(c, view)
}

// buyerPage shows an order, to those who have its key, above what fill adds.
func (s *StandIn) buyerPage(fill func(*echo.Context, *order, *page.Page)) echo.HandlerFunc {
	return func(c *echo.Context) error {
		o := s.Orders.Get(c.Param("order"))
		if o == nil || o.Key != c.Param("key") {
			return page.NotFound(c, brand)
		}
		view := page.Page{Provider: brand, Back: s.w.AppURL}
		fill(c, o, &view)
		if view.Title == "" {
			return page.NotFound(c, brand)
		}
		if c.Request().Method == http.MethodPost && view.Err == nil {
			return c.Redirect(http.StatusSeeOther, c.Request().URL.Path)
		}
		view.Sections = append([]page.Section{o.summary()}, view.Sections...)
		return page.Render(c, view)
	}
}

func (o *order) summary() page.Section {
	section := page.Section{Heading: "Order " + o.ID}
	for _, it := range o.Items {
		section.Rows = append(section.Rows, it.Product.row())
	}
	section.Rows = append(section.Rows, page.Row{Label: "Status", Value: o.Status})
	if o.Months > 0 {
		section.Rows = append(section.Rows, page.Row{Label: "Paid until", Value: date(o.PaidUntil)})
	}
	return section
}

func (s *StandIn) stopPage(c *echo.Context, o *order, view *page.Page) {
	view.Title = "Your subscription"
	if c.Request().Method == http.MethodPost {
		view.Err = s.SetRenewing(o.ID, c.FormValue("action") == "resume")
	}
	if !o.cancelled() {
		view.Sections = []page.Section{{Buttons: []page.Button{{Label: "Cancel subscription", Action: "cancel"}}}}
	} else if o.resumable() {
		view.Sections = []page.Section{{Buttons: []page.Button{{Label: "Resume subscription", Action: "resume"}}}}
	}
}

func (s *StandIn) renewPage(c *echo.Context, o *order, view *page.Page) {
	view.Title = "Payment details"
	if c.Request().Method == http.MethodPost {
		view.Err = s.replaceCard(o, page.Payment(c))
	}
	card := page.Row{Label: "Card ending 4242", Value: "Working"}
	if s.w.Declines(o.Email) || o.Status == "reminding" {
		card.Value = "Declined"
	}
	view.Sections = []page.Section{{Rows: []page.Row{card}, Buttons: []page.Button{{Label: "Fix card", Action: "card"}}}}
}

func (s *StandIn) receiptPage(_ *echo.Context, o *order, view *page.Page) {
	history := page.Section{Heading: "Invoices"}
	for t := range s.Transactions.Each(o.Transactions) {
		amount := page.Price(t.Amount, t.Item.Product.Currency, "")
		history.Rows = append(history.Rows, page.Row{Label: date(t.At), Value: amount, URL: s.invoiceURL(o, t.ID)})
	}
	view.Title, view.Sections = "Receipt", []page.Section{history}
}

func (s *StandIn) invoicePage(c *echo.Context, o *order, view *page.Page) {
	t := s.Transactions.Get(c.Param("transaction"))
	if t == nil || t.Order != o.ID {
		return
	}
	view.Title = "Invoice " + t.ID
	view.Sections = []page.Section{{Rows: []page.Row{
		{Label: "Date", Value: date(t.At)},
		{Label: "Buyer", Value: o.Email},
		{Label: "Type", Value: t.Type},
		{Label: "Total, with VAT", Value: page.Price(t.Amount, t.Item.Product.Currency, "")},
	}}}
}
