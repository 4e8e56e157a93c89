package limits

import (
	"cmp"
	"slices"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// Use is one create in a metered collection.
type Use struct {
	Meter  string
	Record *core.Record
	// Exempt is counted, but neither refused nor charged.
	Exempt bool
	// Alone keeps the insert out of a shared commit, which its cancellation would roll back.
	Alone bool
}

// Change is a record's create, update or delete.
type Change struct {
	Use
	// Type is one of core's model event types.
	Type string
	// NeedsOwner refuses a new record that would count toward nobody.
	NeedsOwner bool
}

// Consume is Write for a create that counts on one meter.
func (s *Service) Consume(app core.App, use Use, insert func(tx core.App) error) error {
	set, err := s.current(app)
	if err != nil {
		return err
	}
	if _, err := set.named(use.Meter); err != nil {
		return err
	}
	return s.Write(app, Change{Use: use, Type: core.ModelEventTypeCreate}, insert)
}

// Watches reports whether any meter is concerned with a kind of write to a collection. In doubt it is, and Write gives the error.
func (s *Service) Watches(app core.App, collection, eventType string) bool {
	set, err := s.current(app)
	return err != nil || slices.ContainsFunc(set.byCollection[collection], func(at stop) bool { return at.counts(eventType) })
}

func (at stop) counts(eventType string) bool {
	return at.Kind.Held() || eventType == core.ModelEventTypeCreate
}

// Write checks every meter that a change concerns, makes it through write, and counts it, all in one transaction.
// In a shared commit that another's failure rolls back, write is called again.
func (s *Service) Write(app core.App, change Change, write func(tx core.App) error) error {
	set, err := s.current(app)
	if err != nil {
		return err
	}
	c, err := s.accounts.Catalog(app)
	if err != nil {
		return err
	}
	collection := change.Record.Collection().Name
	stops := set.byCollection[collection]
	if m, _ := set.named(change.Meter); m != nil && len(m.path) > 0 {
		stops = []stop{{m, 0}}
	}
	work := func(tx core.App) error { return s.write(tx, c, stops, change, write) }
	switch {
	case collection == store.Users(app):
		// A user's save has taken its turn already.
		return store.Cause(store.Write(app, work))
	case app.IsTransactional() || change.Alone:
		return store.Cause(store.WriteAlone(app, work))
	}
	return s.writes.Write(app, work)
}

// effect is what a change does to one meter. Its shift and its draw may be nil.
type effect struct {
	meter *meter
	shift *shift
	draw  *draw
}

// write counts nothing before the write has succeeded, so that a failure costs nothing
// even when the caller's transaction goes on.
func (s *Service) write(tx core.App, c *rules.Catalog, stops []stop, change Change, write func(tx core.App) error) error {
	var effects []effect
	var claimed rules.Purse
	for _, at := range stops {
		if !at.counts(change.Type) {
			continue
		}
		planned, err := s.plan(tx, c, at, change)
		if err == nil && planned.draw != nil && !change.Exempt {
			err = s.allow(tx, planned.draw, claimed)
			claimed = rules.Purse{Account: claimed.Account + planned.draw.tokens.Account, Own: claimed.Own + planned.draw.tokens.Own}
		}
		if err != nil {
			return err
		}
		effects = append(effects, planned)
	}

	// After an error of SQL, a trigger may have left a row behind or ended the transaction.
	if err := write(tx); store.IsSQL(err) {
		return err
	} else if err != nil {
		return store.Refuse(err)
	}
	for _, planned := range effects {
		if err := s.carryOut(tx, planned, change.Record); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) plan(tx core.App, c *rules.Catalog, at stop, change Change) (planned effect, err error) {
	var to chain
	planned.meter = at.meter
	amount := int64(1)
	if at.Kind.Held() {
		if planned.shift, err = planShift(tx, at, change); err != nil || planned.shift == nil {
			return planned, err
		}
		to = planned.shift.to
		if change.Type == core.ModelEventTypeDelete {
			return planned, nil
		}
		if amount, err = planned.shift.growth(tx); err != nil || amount <= 0 {
			return planned, err
		}
	} else if to, err = at.path.above(tx, 0, change.Record.GetString(at.path[0].field)); err != nil {
		return planned, err
	}

	grows := planned.shift == nil || planned.shift.after > planned.shift.before
	needsOwner := at.InCode || change.NeedsOwner && at.level == 0 && to.owner() == "" && grows
	planned.draw, err = s.open(tx, c, at.meter, to.owner())
	if planned.draw != nil {
		planned.draw.amount = amount
	} else if err == nil && needsOwner {
		err = store.Refuse(rules.Invalid(at.path[0].field, "A record of %s needs the user whose quota it counts toward.", at.Collection))
	}
	return planned, err
}

func (s *Service) carryOut(tx core.App, planned effect, record *core.Record) error {
	if planned.shift != nil {
		if err := planned.shift.apply(tx); err != nil {
			return err
		}
		if announcer := store.AnnouncerOf(tx); len(planned.shift.displaced) > 0 {
			store.AfterCommit(tx, func() {
				kept := planned.meter.filesOf(record)
				announcer.Go(func() error { return s.clearDisplaced(planned.meter, planned.shift, kept) })
			})
		}
		if err := s.touchOwner(tx, planned.shift.from.owner()); err != nil {
			return err
		}
	}
	d := planned.draw
	if d == nil {
		return nil
	}
	if err := s.book(tx, d); err != nil {
		return err
	}
	if d.meter.Kind == Creates {
		return store.Run(tx, "INSERT INTO {{logs}} (id, user, action, link_id, timestamp) VALUES (?, ?, ?, ?, ?)",
			store.OrderedID(), d.own.User, d.meter.logAction(), record.Id, s.accounts.Now())
	}
	return s.logDay(tx, d.own.User, d.meter, d.amount)
}

// touchOwner has the browsers of a user's account read their state again.
func (s *Service) touchOwner(tx core.App, userID string) error {
	if userID == "" || s.app.SubscriptionsBroker().TotalClients() == 0 {
		return nil
	}
	payer, err := payerOf(tx, userID)
	s.accounts.Touch(tx, payer)
	return err
}

func payerOf(app core.App, userID string) (string, error) {
	owner, err := store.Value[string](app, "SELECT owner FROM _billing_accounts WHERE user = ?", userID)
	return cmp.Or(owner, userID), err
}
