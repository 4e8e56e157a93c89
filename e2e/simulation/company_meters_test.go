package simulation

import (
	"fmt"
	"slices"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// org is a record that three meters count: as made, as held, and by its files.
type org struct {
	id    string
	bytes int
}

func (f *firm) addMeters() {
	AddOrgs(f.Admin)
	for _, meter := range []Body{
		{"name": "calls", "kind": "reported", "resets": f.resets},
		{"name": "founded", "kind": "creates", "collection": "orgs", "owner": "owner"},
		{"name": "orgs", "kind": "records", "collection": "orgs", "owner": "owner"},
		{"name": "storage", "kind": "bytes", "collection": "orgs", "owner": "owner"},
	} {
		f.Admin.Post(Records("billing_meters"), meter).OK()
	}
	f.Deliver()
}

// counter names a meter's running period.
func (f *firm) counter(meter string) string {
	layout := "2006-01"
	if meter == "calls" {
		layout = map[string]string{"month": layout, "day": "2006-01-02", "never": ""}[f.resets]
	}
	return meter + f.now().Format(layout)
}

func (f *firm) usage(p *person, meter string) (used, limit int) {
	payer := f.payer(p)
	held, seats := f.holding(payer)
	if meter == "calls" || meter == "founded" {
		return payer.used[f.counter(meter)], held.quotas[meter] * seats
	}
	for _, other := range f.people {
		for _, o := range other.orgs {
			if f.payer(other) == payer {
				used += map[string]int{"orgs": 1, "storage": o.bytes}[meter]
			}
		}
	}
	return used, held.quotas[meter] * seats
}

// fits is how many times an amount can still be used.
func (f *firm) fits(p *person, meter string, amount int) int {
	used, limit := f.usage(p, meter)
	return max(limit-used, 0) / amount
}

// count adds to the account that pays, and to a member's own.
func (f *firm) count(p *person, meter string, amount int) {
	for _, account := range slices.Compact([]*person{f.payer(p), p}) {
		account.used[f.counter(meter)] += amount
	}
}

func (f *firm) call(p *person) {
	amount, keys := pick(f.simulation, "amount", 1, 4), []string{f.newKey(), f.newKey(), f.newKey()}
	passing := min(len(keys), f.fits(p, "calls", amount))
	statuses := AtOnce(2*len(keys), func(i int) *Reply {
		return p.Post("/api/billing/usage", Body{"meter": "calls", "amount": amount, "key": keys[i/2]})
	})
	Equal(f.t, "calls made and refused", []int{statuses[200], statuses[402]}, []int{2 * passing, 2 * (len(keys) - passing)})
	f.count(p, "calls", passing*amount)
}

func (f *firm) store(p *person) {
	size := pick(f.simulation, "bytes", 40, 250)
	made := make([]org, 3)
	passing := min(len(made), f.fits(p, "founded", 1), f.fits(p, "orgs", 1), f.fits(p, "storage", size))
	statuses := AtOnce(len(made), func(i int) *Reply {
		reply := p.Upload("POST", Records("orgs"), Body{"owner": p.ID}, "files", size)
		made[i] = org{reply.Value("id"), size}
		return reply
	})
	Equal(f.t, "uploads made and refused", []int{statuses[200], statuses[402]}, []int{passing, len(made) - passing})
	p.orgs = append(p.orgs, slices.DeleteFunc(made, func(o org) bool { return o.id == "" })...)
	f.count(p, "founded", passing)
}

func (f *firm) tidy(p *person) {
	if len(p.orgs) > 0 {
		p.Delete(Records("orgs") + "/" + p.orgs[0].id).Is(204)
		p.orgs = p.orgs[1:]
	}
}

func (f *firm) compareQuotas(p *person, me *Reply) {
	for meter := range freePlan.quotas {
		used, limit := f.usage(p, meter)
		me.Has(fmt.Sprint("quotas.", meter, ".used=", used), fmt.Sprint("quotas.", meter, ".limit=", limit))
	}
}
