package payplus

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"path"
	"time"

	"github.com/labstack/echo/v5"

	"github.com/pockettill/pockettill/billing/sandbox/internal/page"
	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const (
	brand          = "PayPlus"
	defaultMinutes = 30

	methodCheck  = 0
	methodCharge = 1
	methodToken  = 5
)

var transactionTypes = map[count]string{methodCheck: "Check", methodCharge: typeCharge, methodToken: "Token"}

var useWallet = page.Button{Label: "Use Bit", Action: "bit", Quiet: true}

type linkRequest struct {
	PageUID         string `json:"payment_page_uid"`
	Method          count  `json:"charge_method"`
	Amount          money  `json:"amount"`
	Currency        string `json:"currency_code"`
	CreateToken     bool   `json:"create_token"`
	Items           []item `json:"items"`
	SuccessURL      string `json:"refURL_success"`
	FailureURL      string `json:"refURL_failure"`
	CancelURL       string `json:"refURL_cancel"`
	CallbackURL     string `json:"refURL_callback"`
	FailureCallback bool   `json:"send_failure_callback"`
	Minutes         count  `json:"expiry_datetime"`
	Language        string `json:"language_code"`
	DefaultMethod   string `json:"charge_default"`
	HideOthers      bool   `json:"hide_other_charge_methods"`
	Invoice         bool   `json:"initial_invoice"`
	Customer        struct {
		UID   string `json:"customer_uid"`
		Name  string `json:"customer_name"`
		Email string `json:"email"`
	} `json:"customer"`
	info
}

type link struct {
	linkRequest
	UID       string
	ExpiresAt time.Time
	Paid      bool
	Latest    string // transaction
}

func (s *StandIn) generateLink(r request) (object, error) {
	in := linkRequest{Method: methodCharge}
	if err := r.read(&in, "payment_page_uid", "amount", "currency_code", "sendEmailApproval", "sendEmailFailure"); err != nil {
		return nil, err
	}
	known := s.Customers.Get(in.Customer.UID)
	switch {
	case in.PageUID != PaymentPageUID:
		return nil, errNoPage
	case transactionTypes[in.Method] == "":
		return nil, slug("charge_method-not-in-the-sandbox")
	case in.Method == methodCharge && in.Amount == 0:
		return nil, slug("invalid-amount")
	case len(in.Items) > 0 && total(in.Items) != in.Amount:
		return nil, slug("amount-is-not-the-total-of-items")
	case in.Customer.UID != "" && known == nil:
		return nil, errNoCustomer
	case known != nil:
		in.Customer.Email = known.Email
	}
	for _, ref := range []string{in.SuccessURL, in.FailureURL, in.CancelURL, in.CallbackURL} {
		if ref != "" && !world.IsWebURL(ref) {
			return nil, slug("invalid-refURL")
		}
	}
	if err := s.resolve(in.Items, in.Currency); err != nil {
		return nil, err
	}
	l := &link{linkRequest: in, UID: s.newUID(), ExpiresAt: s.w.Now.Add(time.Duration(cmp.Or(in.Minutes, defaultMinutes)) * time.Minute)}
	s.Links.Put(l.UID, l)
	return success(object{"page_request_uid": l.UID, "payment_page_link": s.pageURL(l)}), nil
}

func (l *link) offersWallet() bool { return !l.HideOthers || l.DefaultMethod != "credit-card" }

func (s *StandIn) pageURL(l *link) string { return s.w.URL + "/payplus/page/" + l.UID }

func (s *StandIn) closed(l *link) error {
	if l.Paid {
		return world.ErrPaid
	} else if !s.w.Now.Before(l.ExpiresAt) {
		return world.ErrExpired
	}
	return nil
}

// Pay pays a hosted page. A declined card gives the failure URL as well as an error.
func (s *StandIn) Pay(pageURL *url.URL, p world.Payment) (string, error) {
	l := s.Links.Get(path.Base(pageURL.Path))
	if l == nil {
		return "", world.ErrUnknown
	}
	t, err := s.payLink(l, p)
	if t == nil {
		return "", err
	}
	return withQuery(s.returnURL(l), s.returnFields(t)), err
}

func (s *StandIn) payLink(l *link, p world.Payment) (*transaction, error) {
	email := cmp.Or(p.Email, l.Customer.Email)
	if err := cmp.Or(s.closed(l), world.CheckEmail(email)); err != nil {
		return nil, err
	}
	if p.Method == world.SEPA {
		return nil, world.ErrNoSEPA
	}
	if p.Wallet && !l.offersWallet() {
		return nil, errors.New("this page takes only cards")
	}
	cus := cmp.Or(s.Customers.Get(l.Customer.UID), s.customerFor(email, l.Customer.Name))
	t := &transaction{Type: transactionTypes[l.Method], Customer: cus.UID, Amount: l.Amount, Currency: l.Currency, Link: l.UID, Info: l.info, Invoiced: l.Invoice}
	l.Paid = p.Method == world.Card
	if l.Paid {
		s.w.Decline(cus.Email, false)
		if !p.Wallet && (l.CreateToken || l.Method == methodToken) {
			t.Token = s.newToken(cus)
		}
	}
	l.Latest = s.transact(t, l.Paid).UID
	if l.CallbackURL != "" && (l.Paid || l.FailureCallback) {
		s.callBack(t, l.CallbackURL) // on top of the terminal's
	}
	if !l.Paid {
		return t, world.ErrDeclined
	}
	return t, nil
}

func (s *StandIn) returnURL(l *link) string {
	if l.Paid {
		return cmp.Or(l.SuccessURL, s.pageURL(l))
	}
	return cmp.Or(l.FailureURL, s.pageURL(l))
}

func withQuery(base string, fields map[string]string) string {
	u, _ := url.Parse(base) // checked when the link was made
	query := u.Query()
	for name, value := range fields {
		query.Set(name, value)
	}
	u.RawQuery = query.Encode()
	return u.String()
}

func (s *StandIn) paymentPage(c *echo.Context) error {
	l := s.Links.Get(c.Param("uid"))
	if l == nil {
		return page.NotFound(c, brand)
	}
	view := page.Page{Provider: brand, Title: "Payment", Err: s.closed(l), Back: cmp.Or(l.CancelURL, s.w.AppURL)}
	payment := page.Payment(c)
	payment.Wallet = c.Request().PostFormValue("action") == useWallet.Action
	if c.Request().Method == http.MethodPost {
		var t *transaction
		t, view.Err = s.payLink(l, payment)
		if t != nil && s.returnURL(l) != s.pageURL(l) {
			return s.sendBack(c, s.returnURL(l), t)
		}
	}

	var form page.Section
	for _, it := range l.Items {
		form.Rows = append(form.Rows, page.Row{Label: it.Name, Value: page.Price(int64(total([]item{it})), l.Currency, "")})
	}
	due := l.Amount
	if l.Method != methodCharge {
		view.Title, due = "Check your card", 0
	}
	form.Rows = append(form.Rows, page.Row{Label: "To pay", Value: page.Price(int64(due), l.Currency, "")})
	form.Rows = append(form.Rows, page.Row{Label: "Language", Value: cmp.Or(l.Language, "he")})
	if s.closed(l) == nil {
		form.Fields = []page.Field{
			page.Email(cmp.Or(payment.Email, l.Customer.Email), false),
			{Label: "Return to the shop by POST", Name: "return_by_post", Type: "checkbox"},
		}
		form.Buttons = []page.Button{page.Pay, page.PayDeclined}
		if l.offersWallet() {
			form.Buttons = append(form.Buttons, useWallet)
		}
	}
	view.Sections = []page.Section{form}
	return page.Render(c, view)
}

// sendBack returns the browser by GET or POST, which at PayPlus is a setting of the page.
func (s *StandIn) sendBack(c *echo.Context, target string, t *transaction) error {
	if c.FormValue("return_by_post") == "" {
		return c.Redirect(http.StatusSeeOther, withQuery(target, s.returnFields(t)))
	}
	form := page.Section{Action: target, AutoSubmit: true, Buttons: []page.Button{{Label: "Continue"}}}
	for name, value := range s.returnFields(t) {
		form.Fields = append(form.Fields, page.Field{Name: name, Type: "hidden", Value: value})
	}
	return page.Render(c, page.Page{Provider: brand, Title: "Returning to the shop", Sections: []page.Section{form}})
}
