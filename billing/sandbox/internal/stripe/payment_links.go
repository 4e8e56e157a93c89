package stripe

import (
	"cmp"
	"maps"
	"regexp"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const paymentLinkSpec = "line_items[][price] line_items[][quantity]:int invoice_creation[enabled]:bool metadata[*]"

type paymentLink struct {
	record
	Items    []item
	Invoiced bool
}

func (l *paymentLink) render(s *StandIn) object {
	o := l.with("payment_link", object{"active": true, "url": s.w.URL + "/stripe/buy/" + l.ID})
	delete(o, "created")
	return o
}

func (s *StandIn) createPaymentLink(p params) (object, *apiError) {
	items, refusal := s.readItems(p, "line_items")
	refusal = cmp.Or(p.require("line_items[0][price]", "line_items[0][quantity]"), refusal)
	if refusal != nil {
		return nil, refusal
	}
	link := &paymentLink{s.newRecord("plink", p.metadata("metadata", nil)), items, p.bool("invoice_creation[enabled]")}
	return s.Links.Put(link.ID, link).render(s), nil
}

// PaymentLink opens the session that a visit to a Payment Link would.
func (s *StandIn) PaymentLink(priceID, reference string, metadata map[string]string) (string, error) {
	if s.Prices.Get(priceID) == nil {
		return "", world.ErrUnknown
	}
	return s.sessionURL(s.visit(&paymentLink{record: s.newRecord("plink", metadata), Items: []item{{Price: priceID, Quantity: 1}}}, reference)), nil
}

var linkReference = regexp.MustCompile(`^[A-Za-z0-9_-]{1,200}$`)

func (s *StandIn) visit(link *paymentLink, reference string) *session {
	cs := &session{
		record: s.newRecord("cs_test", maps.Clone(link.Metadata)),
		Mode:   "payment", PaymentLink: link.ID, Items: link.Items, Invoiced: link.Invoiced, AllowCodes: true,
		Reference:  linkReference.FindString(reference), // Stripe silently drops any other value
		SuccessURL: s.w.AppURL + "/checkout/success?session_id={CHECKOUT_SESSION_ID}",
	}
	if recurring, _ := s.splitItems(cs.Items); len(recurring) > 0 {
		cs.Mode = "subscription"
	}
	s.open(cs)
	return cs
}
