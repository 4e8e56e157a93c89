package digistore24

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

func (s *StandIn) listPurchases(form url.Values) (object, *apiError) {
	span, refusal := s.readSpan(form)
	if refusal != nil {
		return nil, refusal
	}
	var rows []func() any
	for o := range s.Orders.All() {
		products := form.Get("search[product_id]")
		if span.covers(o.Created) && world.Matches(form.Get("search[email]"), o.Email) &&
			(products == "" || slices.Contains(strings.Split(products, ","), o.Items[0].Product.ID)) {
			rows = append(rows, func() any { return s.purchase(o, isSet(form, "show_transactions") || isSet(form, "load_transactions")) })
		}
	}
	for _, c := range s.commissions(form, span) {
		rows = append(rows, func() any {
			return fields{"id": c.Order, "created_at": local(c.At, time.DateTime), "affiliate_name": vendorName}
		})
	}
	if form.Get("sort_order") == "desc" {
		slices.Reverse(rows)
	}
	return paged(form, span, "purchase_list", 1000, rows, func(render func() any) any { return render() }), nil
}

// commissions are listed with the account's own sales, unless the vendor's role is asked for.
func (s *StandIn) commissions(form url.Values, span span) []commission {
	if form.Get("search[role]") == "vendor" {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.Commissions), func(c commission) bool { return !span.covers(c.At) })
}

func (s *StandIn) listTransactions(form url.Values) (object, *apiError) {
	span, refusal := s.readSpan(form)
	if refusal != nil {
		return nil, refusal
	}
	var rows []fields
	for o := range s.Orders.All() {
		for t := range s.Transactions.Each(o.Transactions) {
			if span.covers(t.At) {
				rows = append(rows, fields{"id": t.ID, "purchase_id": o.ID, "transaction_type": t.Type, "created_at": local(t.At, time.DateTime)})
			}
		}
	}
	for _, c := range s.commissions(form, span) {
		rows = append(rows, fields{"id": c.Transaction, "purchase_id": c.Order, "transaction_type": "payment", "created_at": local(c.At, time.DateTime)})
	}
	return paged(form, span, "transaction_list", 1000, rows, func(row fields) any { return row }), nil
}

func (s *StandIn) listStatusChanges(form url.Values) (object, *apiError) {
	span, refusal := s.readSpan(form)
	if refusal != nil {
		return nil, refusal
	}
	changes := slices.DeleteFunc(slices.Clone(s.Changes), func(c statusChange) bool { return !span.covers(c.At) })
	return paged(form, span, "items", 100, changes, func(c statusChange) any {
		return fields{
			"id": c.ID, "purchase_id": c.Order, "type": c.Type,
			"created_at": local(c.At, time.DateTime), "pay_sequence_no": strconv.Itoa(c.Sequence),
		}
	}), nil
}

func paged[T any](form url.Values, span span, key string, defaultSize int, all []T, render func(T) any) object {
	number := func(name string, fallback int) int {
		n, _ := strconv.Atoi(form.Get(name))
		return cmp.Or(min(max(n, 0), 1_000_000), fallback)
	}
	size, no, rows := number("page_size", defaultSize), number("page_no", 1), []any{}
	for _, row := range all[min((no-1)*size, len(all)):min(no*size, len(all))] {
		rows = append(rows, render(row))
	}
	return object{
		key: rows, "from": local(span.from, time.DateTime), "to": local(span.to, time.DateTime),
		"page_no": no, "page_size": size, "page_count": (len(all) + size - 1) / size, "item_count": len(all),
	}
}

type span struct{ from, to time.Time }

func (p span) covers(t time.Time) bool { return t.Unix() >= p.from.Unix() && t.Unix() <= p.to.Unix() }

func (s *StandIn) readSpan(form url.Values) (span, *apiError) {
	from, okFrom := s.parseTime(cmp.Or(form.Get("from"), "-24h"))
	to, okTo := s.parseTime(cmp.Or(form.Get("to"), "now"))
	if !okFrom || !okTo {
		return span{}, &apiError{codeBadParams, "The parameters from and to must be points in time."}
	}
	return span{from, to}, nil
}

// parseTime reads "now", "start", "-3d", "-24h", ISO 8601 and Berlin time.
func (s *StandIn) parseTime(text string) (time.Time, bool) {
	switch text {
	case "now":
		return s.w.Now, true
	case "start":
		return time.Unix(0, 0), true
	}
	for suffix, unit := range map[string]time.Duration{"h": time.Hour, "d": world.Day} {
		if digits, ok := strings.CutSuffix(text, suffix); ok {
			n, err := strconv.Atoi(digits)
			return s.w.Now.Add(time.Duration(n) * unit), err == nil
		}
	}
	for _, layout := range []string{time.DateTime, time.DateOnly, time.RFC3339} {
		if t, err := time.ParseInLocation(layout, text, berlin); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
