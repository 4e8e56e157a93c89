package digistore24

import (
	"cmp"
	"strings"
)

// contact is the personal data of the messages at hand, which billing keeps and the ledger does not.
type contact struct {
	email    string
	links    map[string]string
	receipts map[string]string
}

func (c *contact) take(get func(string) string) {
	c.email = cmp.Or(get("buyer_email"), get("email"), c.email)
	if c.links == nil {
		c.links, c.receipts = map[string]string{}, map[string]string{}
	}
	web := func(key string) string {
		if isWebLink(get(key)) {
			return get(key)
		}
		return ""
	}
	for name, link := range map[string]string{"cancel": web("rebilling_stop_url"), "card": web("renew_url"), "invoice": cmp.Or(web("receipt_url"), web("invoice_url"))} {
		if link != "" {
			c.links[name] = link
		}
	}
	c.receipts[get("transaction_id")] = cmp.Or(web("invoice_url"), web("receipt_url"))
}

// takePurchase also notes the invoice that each transaction has of its own.
func (c *contact) takePurchase(p *purchase) {
	c.take(p.get)
	for _, t := range p.List("transaction_list") {
		link := t.Text("invoice_url")
		if isWebLink(link) {
			c.receipts[t.Text("id")] = link
		}
	}
}

func isWebLink(link string) bool {
	return strings.HasPrefix(link, "https://") || strings.HasPrefix(link, "http://")
}
