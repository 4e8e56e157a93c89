package simulation

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

// firm is a world that sells per seat through one provider. Its model says exactly what each person must have after each step.
// The model follows docs/seats.md, docs/tokens.md and docs/meters.md, and shares no code with billing.
type firm struct {
	*simulation
	provider string
	people   []*person
	// resets is the period of the meter on calls.
	resets string
	keys   int
}

type person struct {
	*User
	sub        *subscription
	hadTrial   bool
	grantUntil time.Time
	// untidy is set once the provider holds credit or a charge for later, which the model does not follow.
	untidy bool

	boss    *person
	members []*person
	// invitations are the times at which the open ones expire.
	invitations []time.Time
	founder     bool

	wallet wallet
	holds  []*hold
	used   map[string]int
	orgs   []org
}

func TestCompanyHistories(t *testing.T) {
	actions := map[string]func(*firm, *person){
		"subscribe": (*firm).subscribe, "seats": (*firm).changeSeats, "more seats": (*firm).changeSeats, "price": (*firm).changePrice,
		"cancel or resume": (*firm).cancelOrResume, "staff": (*firm).staffSetSeats, "refund": (*firm).refund, "grant": (*firm).grant,
		"hire": (*firm).hire, "hire more": (*firm).hire, "invite": (*firm).inviteOutsider, "part": (*firm).part,
		"pack": (*firm).buyPack, "spend": (*firm).spend, "hold": (*firm).hold, "end a hold": (*firm).endHold,
		"call": (*firm).call, "store": (*firm).store, "tidy": (*firm).tidy,
		"wait": (*firm).wait, "wait more": (*firm).wait, "wait again": (*firm).wait, "trouble": (*firm).trouble,
	}
	names := slices.Sorted(maps.Keys(actions))
	histories, charges := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		f := openFirm(t)
		f.subscribe(f.people[0])
		f.compareAll()
		for range stepsPerWorld {
			// The first person is picked more often, so that long stories come about.
			actions[pick(f.simulation, "action", names...)](f, f.people[pick(f.simulation, "person", 0, 0, 0, 1, 2, 3)])
			f.compareAll()
		}
		// The admin is rightly told of seats that staff added without a payment.
		f.Admin.Post("/api/sql", Body{"query": "DELETE FROM _billing_tasks WHERE type = 'seats.without_payment'"}).OK()
		f.Healthy()
		histories, charges = histories+customersPerWorld, charges+len(f.Box.Charges(""))
	})
	t.Logf("%d company histories with %d charges", histories, charges)
}

func openFirm(t *rapid.T) *firm {
	f := &firm{simulation: newSimulation(t)}
	f.provider, f.resets = pick(f.simulation, "provider", "stripe", "polar"), pick(f.simulation, "resets", "month", "day", "never")
	f.addMeters()
	f.addCatalog()
	for i := range customersPerWorld {
		f.people = append(f.people, &person{User: f.SignUp(fmt.Sprint("user", i)).Verify(), used: map[string]int{}})
	}
	f.followClock()
	return f
}

func (f *firm) now() time.Time { return f.Box.Now() }

func (f *firm) newKey() string {
	f.keys++
	return fmt.Sprint("key", f.keys)
}

func (f *firm) nextMonth() time.Time {
	return time.Date(f.now().Year(), f.now().Month()+1, 1, 0, 0, 0, 0, time.UTC)
}

// wait stops a second after each period and each month, and so checks their exact ends.
func (f *firm) wait(*person) {
	until := f.now().Add(pick(f.simulation, "time", 20*time.Minute, 7*time.Hour, 3*Day, 11*Day, 29*Day, 29*Day))
	for f.now().Before(until) {
		stops := []time.Time{until, f.nextMonth().Add(time.Second)}
		for _, p := range f.people {
			if p.sub != nil {
				stops = append(stops, p.sub.monthEnd().Add(time.Second))
			}
		}
		f.Box.Advance(slices.MinFunc(stops, time.Time.Compare).Sub(f.now()))
		f.compareAll()
	}
}

// followClock does to the model what time has brought, and what the last step has left to do.
func (f *firm) followClock() {
	for _, p := range f.people {
		f.lapseHolds(p)
		p.invitations = slices.DeleteFunc(p.invitations, func(expires time.Time) bool { return !f.now().Before(expires) })
	}
	for _, p := range f.people {
		p.wallet.lapse(f.now())
		f.renew(p)
	}
	for _, p := range f.people {
		if f.payer(p) == p {
			p.wallet.allow(f.allowance(p), f.nextMonth())
		}
	}
}

func (f *firm) trouble(*person) {
	if pick(f.simulation, "restart", true, false, false) {
		f.Restart()
		return
	}
	faults := pick(f.simulation, "webhooks", sandbox.Faults{}, sandbox.Faults{Duplicate: true, Reorder: true}, sandbox.Faults{Drop: true})
	f.dropped = faults.Drop
	f.Box.SetFaults(faults)
}

func (f *firm) compareAll() {
	if f.dropped {
		f.Reconcile()
	}
	f.Deliver()
	f.followClock()
	for _, p := range f.people {
		me := p.Me()
		f.compareAccess(p, me)
		f.compareTokens(p, me)
		f.compareQuotas(p, me)
	}
}
