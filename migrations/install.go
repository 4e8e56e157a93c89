package migrations

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/store"
)

// successors run in place of the two released migrations that also adopted an app's data. They make the same schema,
// for any users collection, and adopt by a plan that an admin can see and steer.
var successors = map[string]func(tx core.App) error{
	"1797724800_pockettill_billing.go": installBilling,
	"1797724801_pockettill_links.go":   installLinks,
}

func installBilling(tx core.App) error {
	plan, err := Survey(tx)
	if err != nil {
		return err
	}
	if err := plan.Refusal(); err != nil {
		return err
	}
	users, err := tx.FindCollectionByNameOrId(plan.Layout.Users)
	if err != nil {
		return err
	}
	store.SetLayout(tx, plan.Layout)
	for _, want := range userFields() {
		allowEmpty(users.Fields.GetByName(want.GetName()))
	}
	if err := extendUsers(tx, users); err != nil {
		return err
	}
	for _, c := range billingCollections(users, plan.Layout) {
		if _, err := create(tx, c); err != nil {
			return err
		}
	}
	return cmp.Or(store.Run(tx, memoryTable), store.StoreLayout(tx, plan.Layout), plan.Apply(tx))
}

// allowEmpty is for a field that billing fills from now on, and often leaves empty.
func allowEmpty(field core.Field) {
	switch f := field.(type) {
	case *core.TextField:
		f.Required = false
	case *core.DateField:
		f.Required = false
	case *core.BoolField:
		f.Required = false
	case *core.JSONField:
		f.Required = false
	}
}

// billingCollections are those of the first format, each after the ones that it points to.
func billingCollections(users *core.Collection, layout store.Layout) []*core.Collection {
	products := productsCollection()
	prices := pricesCollection(products)
	all := slices.Concat([]*core.Collection{products, prices}, purchaseCollections(users, products, prices), accountCollections(users))
	names := map[string]string{store.UsualLayout.Ledger: layout.Ledger, store.UsualLayout.Logs: layout.Logs}
	for i, c := range all {
		if name := cmp.Or(names[c.Name], c.Name); name != c.Name {
			all[i] = collection(name, *c.ListRule, c.Fields[1:])
			for _, definition := range c.Indexes {
				all[i].Indexes = append(all[i].Indexes, strings.ReplaceAll(definition, c.Name, name))
			}
		}
	}
	return all
}

// unsaved is an app that stores nothing.
type unsaved struct{ core.App }

func (unsaved) Save(core.Model) error { return nil }

// userFields are those that billing adds to users.
func userFields() core.FieldsList {
	blank := core.NewBaseCollection("blank")
	// Nothing is in the way on a blank collection.
	_ = extendUsers(unsaved{}, blank)
	return blank.Fields[1:]
}

// hasSnapshot reports whether the schema came from a snapshot that was taken under PocketTill.
func hasSnapshot(app core.App) bool {
	users, err := app.FindCollectionByNameOrId(store.Users(app))
	return err == nil && users.Fields.GetByName("billing_snapshot") != nil
}
