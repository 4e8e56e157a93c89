package payplus

import (
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
)

func (s *StandIn) invoiceURL(t *transaction) string { return s.w.URL + "/payplus/invoice/" + t.UID }

func (s *StandIn) invoicePage(c *echo.Context) error {
	t := s.Transactions.Get(c.Param("uid"))
	if t == nil || !t.Invoiced || !t.Approved {
		return page.NotFound(c, brand)
	}
	return page.Render(c, page.Page{Provider: brand, Title: "Invoice", Back: s.w.AppURL, Sections: []page.Section{{Rows: []page.Row{
		{Label: "Date", Value: local(t.At, time.DateOnly)},
		{Label: "Buyer", Value: s.Customers.Get(t.Customer).Email},
		{Label: "Type", Value: t.Type},
		{Label: "Total", Value: page.Price(int64(t.Amount), t.Currency, "")},
	}}}})
}
