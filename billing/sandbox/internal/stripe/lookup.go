package stripe

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pockettill/pockettill/billing/sandbox/internal/world"
)

const (
	pagingSpec = "limit:int starting_after "
	listSpec   = pagingSpec + "created[gte]:int created[gt]:int created[lte]:int created[lt]:int "
)

type row[T any] interface {
	*T
	resource
}

func retrieve[T any, R row[T]](s *StandIn, table *world.Table[T], kind string) handler {
	return func(p params) (object, *apiError) {
		if found := show[T, R](s, table, p.id); found != nil {
			return found, nil
		}
		return nil, noSuch(kind, p.id, "id")
	}
}

// listAll lists a table that has no filters.
func listAll[T any, R row[T]](s *StandIn, table *world.Table[T]) handler {
	return func(p params) (object, *apiError) { return list[T, R](s, p, table, table.IDs, nil) }
}

func show[T any, R row[T]](s *StandIn, table *world.Table[T], id string) object {
	if found := table.Get(id); found != nil {
		return R(found).render(s)
	}
	return nil
}

// list pages through the rows with these ids that keep accepts, newest first.
func list[T any, R row[T]](s *StandIn, p params, table *world.Table[T], ids []string, keep func(*T) bool) (object, *apiError) {
	if after := p.Get("starting_after"); after != "" {
		at := slices.Index(ids, after)
		if at < 0 {
			return nil, noSuch("object", after, "starting_after")
		}
		ids = ids[:at]
	}
	data := []object{}
	for _, id := range slices.Backward(ids) {
		found := table.Get(id)
		if !p.covers(R(found).base().Created) || keep != nil && !keep(found) {
			continue
		}
		if len(data) == p.limit() {
			return listOf(p.path, data, true), nil
		}
		data = append(data, R(found).render(s))
	}
	return listOf(p.path, data, false), nil
}

// pageOf pages through an embedded list, in its own order.
func pageOf(p params, data []object) object {
	after := slices.IndexFunc(data, func(o object) bool { return o["id"] == p.Get("starting_after") })
	data = data[after+1:]
	return listOf(p.path, data[:min(len(data), p.limit())], len(data) > p.limit())
}

func listOf(url string, data []object, more bool) object {
	return object{"object": "list", "url": url, "has_more": more, "data": data}
}

func (p params) limit() int { return int(min(cmp.Or(p.int("limit"), 10), 100)) }

func (p params) covers(created int64) bool {
	return created >= p.int("created[gte]") && created > p.int("created[gt]") &&
		(!p.Has("created[lte]") || created <= p.int("created[lte]")) &&
		(!p.Has("created[lt]") || created < p.int("created[lt]"))
}

// scope narrows a list to one customer's ids when the call names a customer.
func (s *StandIn) scope(p params, all []string, own func(*customer) []string) ([]string, *apiError) {
	if !p.Has("customer") {
		return all, nil
	}
	cus := s.Customers.Get(p.Get("customer"))
	if cus == nil {
		return nil, noSuch("customer", p.Get("customer"), "customer")
	}
	return own(cus), nil
}

// expand replaces the id at a dotted path with its object.
func (s *StandIn) expand(o object, path string) *apiError {
	if strings.Count(path, ".") > 3 {
		return invalid("expand", "You cannot expand more than 4 levels of a property (%s).", path)
	}
	field, rest, _ := strings.Cut(path, ".")
	switch id, _ := o["id"].(string); {
	case o["object"] == "checkout.session" && field == "line_items" && o[field] == nil:
		o[field] = pageOf(params{path: "/v1/checkout/sessions/" + id + "/line_items"}, s.sessionItems(s.Sessions.Get(id)))
	case o["object"] == "price" && field == "currency_options":
		o[field] = s.Prices.Get(id).currencyOptions()
	case o["object"] == "charge" && field == "refunds" && o[field] == nil:
		o[field], _ = list(s, params{path: "/v1/charges/" + id + "/refunds"}, &s.Refunds, s.Charges.Get(id).Refunds, nil)
	}
	value, exists := o[field]
	if id, isID := value.(string); isID {
		found := s.find(id)
		value, exists = found, found != nil && field != "id"
	}
	if !exists {
		return invalid("expand", "This property cannot be expanded (%s).", field)
	}
	o[field] = value
	children, _ := value.([]object)
	if child, ok := value.(object); ok {
		children = []object{child}
	}
	for _, child := range children {
		if rest == "" {
			break
		}
		if refusal := s.expand(child, rest); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (s *StandIn) find(id string) object {
	switch prefix, _, _ := strings.Cut(id, "_"); {
	case s.Products.Get(id) != nil: // may have any id
		return show(s, &s.Products, id)
	case s.Prices.Get(id) != nil:
		return show(s, &s.Prices, id)
	case s.Schedules.Get(id) != nil:
		return show(s, &s.Schedules, id)
	case prefix == "cus":
		return show(s, &s.Customers, id)
	case prefix == "sub":
		return show(s, &s.Subs, id)
	case prefix == "in":
		return show(s, &s.Invoices, id)
	case prefix == "re":
		return show(s, &s.Refunds, id)
	case prefix == "pi":
		return show(s, &s.Intents, id)
	}
	return show(s, &s.Charges, id)
}
