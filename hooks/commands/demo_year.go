package commands

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing/sandbox"
	"github.com/pockettill/pockettill/internal/engine"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/store"
)

// The demo's year is made of real checkouts at the sandbox, so its figures are what billing works out for any shop.

var (
	firstNames = strings.Fields("Ada Bram Chiara Dov Elif Femke Gal Hanna Ivo Jonas Kim Luca Maya Noa Otto Pia Quinn Ruth Sven Tali")
	companies  = strings.Fields("Bakery Studio Garage Press Orchard Workshop Atelier")
	// firstPrices repeat for as many customers as there are. The empty one stays free.
	firstPrices = []string{"pro-monthly", "basic-monthly", "", "pro-yearly", "premium-digistore", "basic-monthly", "pro-payplus", "tokens-500",
		"pro-monthly", "", "basic-digistore", "pro-monthly", "lifetime-once"}
)

type demoCustomer struct {
	id, email, price string
	number           int
}

// fillYear moves the clock on by a year, in which customers come, change their plans, fail to pay and leave.
func (d *demo) fillYear(ctx context.Context) error {
	earlier, err := d.app.CountRecords("users")
	if err != nil {
		return err
	}
	var customers []demoCustomer
	for month := range 12 {
		now := d.box.Now()
		d.box.Advance(now.AddDate(0, 1, 0).Add(time.Hour).Sub(now))
		if err := d.apply(ctx); err != nil {
			return err
		}
		for i, c := range customers {
			d.moveOn(ctx, c, month, i)
		}
		for range 3 + month/3 {
			c, err := d.addCustomer(ctx, int(earlier), len(customers))
			if err != nil {
				return err
			}
			customers = append(customers, c)
			if c.price == "basic-monthly" && c.number%3 == 0 {
				d.cancel(ctx, c)
			}
		}
	}
	for _, c := range customers {
		for i := 0; c.price == "" && i < 4+c.number%2*6 && err == nil; i++ {
			err = upsert(d.app, "links", "", map[string]any{"user": c.id, "url": fmt.Sprint("https://example.com/page/", i)})
		}
	}
	return errors.Join(err, d.apply(ctx))
}

func (d *demo) apply(ctx context.Context) error {
	d.box.Flush()
	return d.service.Settle(ctx)
}

func (d *demo) addCustomer(ctx context.Context, earlier, number int) (demoCustomer, error) {
	users, err := d.app.FindCachedCollectionByNameOrId("users")
	if err != nil {
		return demoCustomer{}, err
	}
	name, user := firstNames[number%len(firstNames)], core.NewRecord(users)
	user.Load(map[string]any{"email": fmt.Sprintf("%s%d@example.com", strings.ToLower(name), earlier+number), "name": name, "verified": true})
	user.SetRandomPassword()
	if err := d.app.Save(user); err != nil {
		return demoCustomer{}, err
	}
	c := demoCustomer{id: user.Id, email: user.Email(), price: firstPrices[number%len(firstPrices)], number: number}
	if strings.HasPrefix(c.price, "pro") && number%2 == 0 {
		if err := d.engine().Accounts().NameTeam(c.id, name+"'s "+companies[number%len(companies)]); err != nil {
			return c, err
		}
	}
	// A price that has been taken off sale leaves its customer on the free plan.
	if started, err := d.engine().Sales().Checkout(ctx, sales.Purchase{User: c.id, Price: c.price}); err == nil {
		if _, err := d.box.Pay(started.URL, sandbox.Payment{Email: c.email}); err != nil {
			return c, err
		}
	}
	return c, d.apply(ctx)
}

func (d *demo) engine() *engine.Engine { return (*engine.Engine)(d.service) }

// moveOn has some customers do something this month. What their subscription no longer allows is refused, as it would be for anyone.
func (d *demo) moveOn(ctx context.Context, c demoCustomer, month, position int) {
	charges := d.box.Charges(c.email)
	switch turn := (position*7 + month*5) % 29; {
	case turn < 2:
		d.cancel(ctx, c)
	case turn < 6 && c.price == "basic-monthly":
		d.change(ctx, c, "pro-monthly")
	case turn < 5 && c.price == "pro-monthly":
		d.change(ctx, c, "basic-monthly")
	case month == 10 && position%26 == 6, month == 10 && position%26 == 8:
		d.box.Decline(c.email, true)
	case turn == 8 && position%4 == 0 && len(charges) > 0:
		_ = d.box.Refund(charges[len(charges)-1].ID, 0)
	}
}

func (d *demo) subscriptionOf(c demoCustomer) string {
	id, _ := store.Value[string](d.app, "SELECT id FROM billing_subscriptions WHERE user = ? AND renews", c.id)
	return id
}

func (d *demo) cancel(ctx context.Context, c demoCustomer) {
	_ = d.engine().Sales().Cancel(ctx, c.id, d.subscriptionOf(c))
}

func (d *demo) change(ctx context.Context, c demoCustomer, price string) {
	_, _ = d.engine().Sales().ChangePrice(ctx, sales.PriceChange{User: c.id, Subscription: d.subscriptionOf(c), Price: price})
}
