package payplus

import (
	"cmp"
	"context"
	"strings"
)

func transactionKey(uid string) string { return "transaction/" + uid }

// leads lists, best first and with spaces between them, what may tell which purchase a transaction is about.
func (t *transaction) leads() string {
	var leads []string
	if t.Order != "" {
		leads = append(leads, orderKey(t.Order))
	}
	if t.Reference != "" {
		leads = append(leads, t.Reference)
	}
	// A refund's text is free, so it may only look like a reference.
	if t.Page != "" && (t.Reference == "" || t.Type == "refund") {
		leads = append(leads, pageKey(t.Page))
	}
	if t.Type == "refund" && t.Customer != "" {
		leads = append(leads, customerKey(t.Customer))
	}
	return strings.Join(leads, " ")
}

// Resolve finds the purchase behind a list of leads. The terminal's other business resolves to "".
// A reference without a record is the last resort: reading it recovers the purchase, if it is one.
func (p *adapter) Resolve(ctx context.Context, leads string) (string, error) {
	unrecorded := ""
	for lead := range strings.FieldsSeq(leads) {
		found, err := p.follow(ctx, lead)
		if err != nil || found != "" {
			return found, err
		}
		if ourReference.MatchString(lead) {
			unrecorded = cmp.Or(unrecorded, lead)
		}
	}
	return unrecorded, nil
}

func (p *adapter) follow(ctx context.Context, lead string) (string, error) {
	kind, uid, _ := strings.Cut(lead, "/")
	switch {
	case ourReference.MatchString(lead):
		var known purchase
		err := p.host.Load(purchaseKey(lead), &known)
		return known.Reference, err
	case kind == "transaction":
		found, err := p.transactions(ctx, object{"transaction_uid": uid})
		if err != nil || len(found) == 0 {
			return "", err
		}
		return p.Resolve(ctx, found[0].leads())
	case kind != "order" && kind != "page" && kind != "customer":
		return "", nil
	}
	var references []string
	err := p.host.Load(lead, &references)
	switch {
	case err != nil || len(references) == 0:
		return "", err
	case len(references) > 1, kind == "customer":
		// Read looks further, or tells the admin that the purchase cannot be told.
		return lead, nil
	default:
		return references[0], nil
	}
}
