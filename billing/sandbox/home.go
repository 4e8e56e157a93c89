package sandbox

import (
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const shownCharges = 50

// home lists the latest charges, for trying what a merchant or a bank does to them.
func (s *Sandbox) home(c *echo.Context) error {
	view := page.Page{Provider: "PocketTill", Title: "Latest charges"}
	s.read(func() { view.Back = s.world.AppURL })
	if c.Request().Method == http.MethodPost {
		verb, id, _ := strings.Cut(c.Request().PostFormValue("action"), " ")
		view.Err = s.reverse(verb, id)
		if view.Err == nil {
			return c.Redirect(http.StatusSeeOther, "/")
		}
	}
	charges := s.Charges("")
	for _, charge := range slices.Backward(charges[max(len(charges)-shownCharges, 0):]) {
		view.Sections = append(view.Sections, chargeSection(charge))
	}
	if len(charges) == 0 {
		view.Sections = []page.Section{{Heading: "Nothing has been paid yet. Buy something in the app, and come back to refund or dispute it."}}
	}
	return page.Render(c, view)
}

func (s *Sandbox) reverse(verb, chargeID string) error {
	if verb == "dispute" {
		return s.Dispute(chargeID)
	}
	return s.Refund(chargeID, 0)
}

func chargeSection(charge Charge) page.Section {
	section := page.Section{Heading: charge.Email, Rows: []page.Row{
		{Label: charge.At.Format("2 January 2006") + ", " + charge.Provider, Value: page.Price(charge.Amount, charge.Currency, "")},
	}}
	if charge.Refunded > 0 {
		section.Rows = append(section.Rows, page.Row{Label: "Refunded", Value: page.Price(charge.Refunded, charge.Currency, "")})
	}
	switch {
	case charge.Disputed:
		section.Rows = append(section.Rows, page.Row{Label: "Status", Value: "Disputed"})
	case charge.Refunded < charge.Amount:
		section.Buttons = []page.Button{{Label: "Refund", Action: "refund " + charge.ID, Quiet: true}}
		if charge.Provider != world.PayPlus {
			section.Buttons = append(section.Buttons, page.Button{Label: "Dispute", Action: "dispute " + charge.ID, Quiet: true})
		}
	}
	return section
}
