// Package page draws the hosted pages of all stand-ins.
package page

import (
	"bytes"
	_ "embed"
	"html/template"
	"net/http"
	"strings"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

//go:embed page.html
var source string

var layout = template.Must(template.New("page").Parse(source))

// Page is one hosted page.
type Page struct {
	Provider string
	Title    string
	Err      error
	Sections []Section
	Back     string
}

// Section is a list of facts with an optional form under it.
type Section struct {
	Heading string
	Rows    []Row
	Fields  []Field
	Buttons []Button
	// Action is where the form posts; empty is the page itself.
	Action     string
	AutoSubmit bool
}

// Row is a fact, whose value may be a link.
type Row struct{ Label, Value, URL string }

// Field is an input of the given HTML type.
type Field struct {
	Label, Name, Type, Value string
	ReadOnly                 bool
}

// Button posts its Action in the field "action", unless that is empty.
type Button struct {
	Label, Action string
	Quiet         bool
}

// The buttons of a payment form.
var (
	Pay         = Button{Label: "Pay", Action: "card"}
	PayDeclined = Button{Label: "Pay with a declined card", Action: "declined", Quiet: true}
	PaySEPA     = Button{Label: "Pay by SEPA debit", Action: "sepa", Quiet: true}
)

// Email is the address input of a payment form.
func Email(value string, readOnly bool) Field {
	return Field{Label: "Email", Name: "email", Type: "email", Value: value, ReadOnly: readOnly}
}

// Payment reads a posted payment form.
func Payment(c *echo.Context) world.Payment {
	form := c.Request().PostFormValue
	methods := map[string]world.Method{PayDeclined.Action: world.DeclinedCard, PaySEPA.Action: world.SEPA}
	return world.Payment{
		Email:         strings.TrimSpace(form("email")),
		Method:        methods[form("action")],
		PromotionCode: strings.TrimSpace(form("promotion_code")),
		Test:          form("test") != "",
	}
}

// Price writes an amount, with its interval if it has one.
func Price(amount int64, currency, interval string) string {
	currency = strings.ToUpper(currency)
	text := world.Decimal(amount)
	if len(currency) == 3 && strings.Contains("BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF", currency) {
		text = strings.TrimSuffix(world.Decimal(amount*100), ".00")
	}
	if world.Months(interval) > 0 {
		return text + " " + currency + " a " + strings.ReplaceAll(interval, "_", "-")
	}
	return text + " " + currency
}

// Render answers with the page.
func Render(c *echo.Context, p Page) error {
	return render(c, http.StatusOK, p)
}

// NotFound answers for a link that leads nowhere.
func NotFound(c *echo.Context, provider string) error {
	return render(c, http.StatusNotFound, Page{Provider: provider, Title: "Page not found"})
}

func render(c *echo.Context, status int, p Page) error {
	var html bytes.Buffer
	if err := layout.Execute(&html, p); err != nil {
		return err
	}
	c.Response().Header().Set("Cache-Control", "no-store")
	return c.HTMLBlob(status, html.Bytes())
}
