package payplus

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pockettill/pockettill/internal/wire"
)

// The lists that reconcile goes through, in this order.
const (
	historyReport = "TransactionsHistory"
	voidsReport   = "CancelledTransactions"
	ordersList    = "orders"
)

// List gives the purchases behind the terminal's transactions and voids, then, in a full run, behind its recurring orders.
// The cursor is the list and how many of its rows have been read.
func (p *adapter) List(ctx context.Context, since time.Time, cursor string) (leads []string, next string, err error) {
	list, skipText, named := strings.Cut(cmp.Or(cursor, historyReport+":0"), ":")
	if !named {
		list, skipText = ordersList, cursor
	}
	skip, _ := strconv.Atoi(skipText)
	var count int
	if list == ordersList {
		leads, count, err = p.listOrders(ctx, skip)
	} else {
		leads, count, err = p.listReport(ctx, list, since, skip)
	}
	switch {
	case count == pageSize:
		next = list + ":" + strconv.Itoa(skip+pageSize)
	case list == historyReport:
		next = voidsReport + ":0"
	case list == voidsReport && since.IsZero():
		next = ordersList + ":0"
	}
	return leads, next, err
}

func (p *adapter) listOrders(ctx context.Context, skip int) (references []string, count int, err error) {
	orders, err := p.page(ctx, "RecurringPayments/View", url.Values{"terminal_uid": {p.config.TerminalUID}}, skip)
	for _, order := range orders {
		if ourReference.MatchString(order.Text("extra_info")) {
			references = append(references, order.Text("extra_info"))
		}
	}
	return references, len(orders), err
}

func (p *adapter) listReport(ctx context.Context, name string, since time.Time, skip int) (leads []string, count int, err error) {
	found, err := p.report(ctx, name, cmp.Or(since, p.host.Now().AddDate(0, -3, 0)), skip)
	if withheld(err) {
		// Doctor says so. The orders and the stored purchases can still be compared.
		return nil, 0, nil
	}
	for _, row := range found {
		// A report goes by whole days. A void's row has the time of its charge.
		at := parseTime(row.Text("created_at"))
		if name == voidsReport || at.IsZero() || !at.Before(since.Add(-zoneDoubt)) {
			leads = append(leads, rowLeads(row))
		}
	}
	return leads, len(found), err
}

func (p *adapter) report(ctx context.Context, name string, from time.Time, skip int) ([]wire.JSON, error) {
	reply, err := p.post(ctx, "TransactionReports/"+name, object{
		"terminal_uid": p.config.TerminalUID, "skip": strconv.Itoa(skip), "take": strconv.Itoa(pageSize),
		"filter": object{"fromDate": formatDay(from), "untilDate": formatDay(p.host.Now())},
	})
	return rows(reply), err
}

// withheld reports whether PayPlus took the keys, and still refused the call.
func withheld(err error) bool {
	r, isRefusal := errors.AsType[*refusal](err)
	return isRefusal && r.status != http.StatusUnauthorized && r.status != http.StatusForbidden && r.status != http.StatusTooManyRequests
}

// rowLeads uses a report's row only to tell what to read, because the unit of its amounts is in doubt.
func rowLeads(row wire.JSON) string {
	var leads []string
	text := row.Text("information", "more_info")
	if ourReference.MatchString(text) {
		return text
	}
	page := row.Text("payment_page_payment_request", "uuid")
	if page != "" {
		leads = append(leads, pageKey(page))
	}
	if text == "" && row.Text("uuid") != "" {
		leads = append(leads, transactionKey(row.Text("uuid")))
	}
	customer := cmp.Or(row.Text("customer", "uuid"), row.Text("customer", "customer_uid"), row.Text("customer_uid"))
	if customer != "" {
		leads = append(leads, customerKey(customer))
	}
	return strings.Join(leads, " ")
}
