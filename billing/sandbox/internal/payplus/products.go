package payplus

import "cmp"

type product struct {
	UID      string `json:"uid"`
	Name     string `json:"name"`
	Barcode  string `json:"barcode"`
	Currency string `json:"currency_code"`
	Price    money  `json:"price"`
	VATType  count  `json:"vat_type"`
}

// item is a line of a payment page or recurring order.
type item struct {
	ProductUID string `json:"product_uid"`
	Name       string `json:"name"`
	Quantity   count  `json:"quantity"`
	Price      money  `json:"price"`
}

func total(items []item) (sum money) {
	for _, it := range items {
		sum += it.Price * money(cmp.Or(it.Quantity, 1))
	}
	return sum
}

// resolve names the items after their products, and creates one for each that has only a name.
func (s *StandIn) resolve(items []item, currency string) error {
	for i := range items {
		it := &items[i]
		if it.ProductUID == "" && it.Name != "" {
			it.ProductUID = s.newUID()
			s.Products.Put(it.ProductUID, &product{UID: it.ProductUID, Name: it.Name, Currency: currency, Price: it.Price})
		}
		prod := s.Products.Get(it.ProductUID)
		if prod == nil {
			return slug("can-not-find-product")
		}
		it.Name = cmp.Or(it.Name, prod.Name)
	}
	return nil
}

func (s *StandIn) addProduct(r request) (object, error) {
	prod := &product{}
	if err := r.read(prod, "name", "price", "currency_code", "vat_type"); err != nil {
		return nil, err
	}
	if prod.VATType > 2 {
		return nil, slug("invalid-vat_type")
	}
	prod.UID = s.newUID()
	s.Products.Put(prod.UID, prod)
	return success(object{"product_uid": prod.UID}), nil
}

// viewProducts has no search by name.
func (s *StandIn) viewProducts(r request) (object, error) {
	var rows []object
	for p := range s.Products.All() {
		if passes(r.query.Get("uid"), p.UID) && passes(r.query.Get("barcode"), p.Barcode) && passes(r.query.Get("currency_code"), p.Currency) {
			rows = append(rows, object{
				"uid": p.UID, "name": p.Name, "barcode": orNull(p.Barcode), "price": p.Price,
				"currency_code": p.Currency, "vat_type": p.VATType, "valid": true,
			})
		}
	}
	data, _ := window(r.query, rows)
	return success(data), nil
}
