package simulation

import (
	"slices"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func (p *person) inUse() int { return 1 + len(p.members) + len(p.invitations) }

// payer is the owner for a member who has a seat. Seats go by the order of joining.
func (f *firm) payer(p *person) *person {
	if p.boss == nil {
		return p
	}
	if _, seats := f.holding(p.boss); slices.Index(p.boss.members, p) < seats-1 {
		return p.boss
	}
	return p
}

// makeRoom reports whether a seat is free. A full company is offered the next, and sometimes buys it.
func (f *firm) makeRoom(p *person, email string) bool {
	if !p.running() {
		return false
	}
	p.founder = true
	s := p.sub
	if p.inUse() < s.seatsKept() {
		return true
	}
	seats := p.inUse() + 1
	Equal(f.t, "the seats that are offered", p.Invite(email).Refused(409, "team.no_seats").Value("data.team.params.seats"), seats)
	if pick(f.simulation, "buys the seat", true, true, false) {
		f.setSeats(p, seats)
		f.compareAll()
		return true
	}
	return false
}

func (f *firm) hire(p *person) {
	member := f.people[pick(f.simulation, "member", 1, 2, 3)]
	if member != p && f.canSubscribe(member) && !member.founder && f.makeRoom(p, member.Email) {
		p.Hire(member.User)
		member.boss, p.members = p, append(p.members, member)
	}
}

func (f *firm) inviteOutsider(p *person) {
	if email := f.newKey() + "@example.com"; f.makeRoom(p, email) {
		p.Invite(email).OK()
		p.invitations = append(p.invitations, f.now().Add(7*Day))
	}
}

// part has a member leave, or their owner remove them. What they spent just before counts toward their own allowance.
func (f *firm) part(p *person) {
	if p.boss == nil {
		return
	}
	if pick(f.simulation, "spends first", true, false) {
		f.spend(p)
	}
	asker := []*person{p, p.boss}[pick(f.simulation, "asked by", 0, 1)]
	asker.Delete("/api/billing/team/members/" + p.ID).OK()
	p.boss.members = slices.DeleteFunc(p.boss.members, func(member *person) bool { return member == p })
	p.boss = nil
}
