package engine

import (
	"reflect"
	"slices"
	"strings"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/accounts"
	"github.com/pockettill/pockettill/internal/engine/limits"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/engine/sales"
	"github.com/pockettill/pockettill/internal/letters"
	"github.com/pockettill/pockettill/internal/site"
	"github.com/pockettill/pockettill/internal/store"
)

// rowWriter takes a direct change to a row of billing's. It refuses it, or makes it through write and does what follows.
type rowWriter func(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error

type table interface {
	Describe() (name string, columns []string)
}

// guards has every collection that billing depends on. A nil writer leaves a row to billing alone.
func (e *Engine) guards() map[string]guard {
	guards := map[string]guard{}
	add := func(t table, writer rowWriter) {
		name, columns := t.Describe()
		guards[store.CollectionName(e.app, name)] = guard{columns, writer}
	}
	add(accounts.Products, e.sales.WriteCatalog)
	add(accounts.Prices, e.sales.WriteCatalog)
	add(limits.Definitions, e.limits.WriteMeter)
	add(limits.Overrides, e.limits.WriteOverride)
	add(accounts.Subscriptions, e.accounts.WriteGrant)
	add(accounts.Teams, e.accounts.WriteTeam)
	add(accounts.Members, e.accounts.WriteMember)
	add(accounts.Invitations, e.accounts.WriteInvitation)
	add(e.sales.Events.Table, e.sales.WriteEvent)
	add(site.Settings, checked(site.Check))
	add(site.Translations, checked(func(core.App, *core.Record) error { return nil }))
	add(letters.Wordings, checked(letters.Check))
	add(accounts.Ledger, nil)
	add(accounts.Customers, nil)
	add(sales.Payments, nil)
	add(sales.Checkouts, nil)
	return guards
}

// checked is the writer for a collection whose rows need only be valid.
func checked(check func(tx core.App, record *core.Record) error) rowWriter {
	return func(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
		return store.Write(app, func(tx core.App) error {
			if deleting {
				return write(tx)
			}
			if err := check(tx, record); err != nil {
				return err
			}
			return write(tx)
		})
	}
}

type guard struct {
	columns []string
	writer  rowWriter
}

// Guards reports whether the rows of a collection must be written through WriteRow.
func (e *Engine) Guards(collection string) bool {
	if !strings.HasPrefix(collection, "billing_") && collection != store.LayoutOf(e.app).Ledger {
		return false
	}
	_, guarded := e.guards()[collection]
	return guarded
}

// WriteRow takes an admin's, or the app's, change to a row of billing's. A truncation comes here row by row.
func (e *Engine) WriteRow(app core.App, record *core.Record, deleting bool, write func(tx core.App) error) error {
	name := record.Collection().Name
	guard := e.guards()[name]
	if !deleting && !record.IsNew() {
		written, err := writeAppsFields(app, record, guard.columns, write)
		if written || err != nil {
			return err
		}
	}
	switch {
	case guard.writer != nil:
		return guard.writer(app, record, deleting, write)
	case name == store.LayoutOf(app).Ledger:
		return rules.Refuse("amount", "read_only", "The ledger cannot be edited. Edit the user's token_balance to post an adjustment.")
	default:
		return rules.Refuse("id", "read_only", "%s is kept by billing and cannot be edited. The page /admin has the repairs.", name)
	}
}

// writeAppsFields makes an update that changes only fields which the app has added, such as an invoice number.
func writeAppsFields(app core.App, record *core.Record, ours []string, write func(tx core.App) error) (written bool, err error) {
	err = store.Write(app, func(tx core.App) error {
		stored, err := tx.FindRecordById(record.Collection(), record.Id)
		if err != nil {
			return err
		}
		loaded := record.Original()
		for _, field := range record.Collection().Fields {
			name := field.GetName()
			unchanged := reflect.DeepEqual(record.GetRaw(name), stored.GetRaw(name)) || reflect.DeepEqual(record.GetRaw(name), loaded.GetRaw(name))
			if unchanged || field.Type() == core.FieldTypeAutodate && !slices.Contains(ours, name) {
				continue
			}
			written = !slices.Contains(ours, name)
			if !written {
				return nil
			}
		}
		if !written {
			return nil
		}
		for _, name := range ours {
			record.SetRaw(name, stored.GetRaw(name))
		}
		return write(tx)
	})
	return written, err
}
