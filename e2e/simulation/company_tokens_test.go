package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

// payment is a charge that can be refunded. used counts its tokens that have not lapsed.
type payment struct {
	id   string
	used int
}

// lot is tokens that lapse at one time. A wallet's tokens that stay are a lot with no time, which can be below 0.
type lot struct {
	left   int
	until  time.Time
	paidBy *payment
}

type wallet struct {
	staying    lot
	lots       []*lot
	refundable []*payment
	charges    int
	// allowed is what counts toward the allowance of the month that ends at allowedUntil.
	allowed, spentOfCompany int
	allowedUntil            time.Time
}

// draw is a part of a spend.
type draw struct {
	from   *lot
	amount int
}

func (w *wallet) balance() int {
	balance := w.staying.left
	for _, l := range w.lots {
		balance += l.left
	}
	return balance
}

func (w *wallet) give(l *lot) {
	if l.paidBy != nil {
		l.paidBy.used += l.left
	}
	w.lots = append(w.lots, l)
	slices.SortStableFunc(w.lots, func(a, b *lot) int { return a.until.Compare(b.until) })
	w.payDebt()
}

func (w *wallet) payDebt() {
	if debt := -w.staying.left; debt > 0 {
		w.staying.left = 0
		w.take(debt)
	}
}

func (w *wallet) take(amount int) (draws []draw) {
	for _, l := range w.lots {
		if part := min(amount, l.left); part > 0 {
			l.left, amount, draws = l.left-part, amount-part, append(draws, draw{l, part})
		}
	}
	w.staying.left -= amount
	return append(draws, draw{&w.staying, amount})
}

// giveBack starts with what was taken last.
func (w *wallet) giveBack(draws []draw, amount int, now time.Time) {
	w.lapse(now)
	for _, d := range slices.Backward(draws) {
		part := min(amount, d.amount)
		d.from.left, amount = d.from.left+part, amount-part
	}
	w.payDebt()
	w.lapse(now)
}

func (w *wallet) lapse(now time.Time) {
	for _, l := range w.lots {
		if now.Before(l.until) {
			continue
		}
		if l.paidBy != nil {
			l.paidBy.used -= l.left
		}
		l.left = 0
	}
}

func (w *wallet) turnMonth(end time.Time) {
	if !w.allowedUntil.Equal(end) {
		w.allowed, w.spentOfCompany, w.allowedUntil = 0, 0, end
	}
}

func (w *wallet) allow(tokens int, monthEnd time.Time) {
	w.turnMonth(monthEnd)
	if missing := tokens - w.allowed - w.spentOfCompany; missing > 0 {
		w.allowed += missing
		w.give(&lot{left: missing, until: monthEnd})
	}
}

func (w *wallet) forget(charge *payment) {
	w.refundable = slices.DeleteFunc(w.refundable, func(other *payment) bool { return other == charge })
}

// taking is a spend: first of the payer's tokens, and then of a member's own.
type taking struct {
	actor, payer      *person
	ofPayer, own      int
	payerDraws, draws []draw
}

// reach is what a person can spend.
func (f *firm) reach(p *person) int {
	payer := f.payer(p)
	if payer == p || p.wallet.balance() <= 0 {
		return payer.wallet.balance()
	}
	return max(payer.wallet.balance(), 0) + p.wallet.balance()
}

func (f *firm) take(p *person, amount int) taking {
	t := taking{actor: p, payer: f.payer(p)}
	if t.payer != p {
		t.own = min(max(amount-max(t.payer.wallet.balance(), 0), 0), max(p.wallet.balance(), 0))
	}
	t.ofPayer = amount - t.own
	t.payerDraws, t.draws = t.payer.wallet.take(t.ofPayer), p.wallet.take(t.own)
	f.countCompanySpend(t, t.ofPayer)
	return t
}

func (f *firm) countCompanySpend(t taking, amount int) {
	if w := &t.actor.wallet; t.payer != t.actor {
		w.turnMonth(f.nextMonth())
		w.spentOfCompany = max(w.spentOfCompany+amount, 0)
	}
}

func (f *firm) giveBack(t taking, amount int) {
	own := min(amount, t.own)
	t.actor.wallet.giveBack(t.draws, own, f.now())
	t.payer.wallet.giveBack(t.payerDraws, amount-own, f.now())
	f.countCompanySpend(t, own-amount)
}

func (f *firm) buyPack(p *person) {
	if p.boss == nil && pick(f.simulation, "buys", true, false) {
		p.Buy("pack")
		f.expectCharge(p, 700)
		p.wallet.staying.left += 100
	}
}

func (f *firm) spend(p *person) {
	amount := pick(f.simulation, "amount", 7, 25, 60, 130)
	if amount > f.reach(p) {
		p.Spend(amount).Is(402)
		return
	}
	p.Spend(amount).OK()
	f.take(p, amount)
}

type hold struct {
	taking
	key     string
	amount  int
	expires time.Time
	lapsed  bool
}

// hold asks for three side by side, and for each twice. Exactly those that the balance covers must pass.
func (f *firm) hold(p *person) {
	amount, life := pick(f.simulation, "amount", 9, 35), pick(f.simulation, "life", 15*time.Minute, 7*Day, 7*Day)
	keys := []string{f.newKey(), f.newKey(), f.newKey()}
	statuses := make([]int, 2*len(keys))
	AtOnce(len(statuses), func(i int) *Reply {
		reply := f.Admin.Post("/api/billing/tokens/hold", Body{"user": p.ID, "key": keys[i/2], "amount": amount, "seconds": life.Seconds()})
		statuses[i] = reply.Status
		return reply
	})
	passed := 0
	for i, key := range keys {
		Equal(f.t, "the answer to a repeated hold", statuses[2*i+1], statuses[2*i])
		if statuses[2*i] == 200 {
			passed++
			p.holds = append(p.holds, &hold{key: key, amount: amount, expires: f.now().Add(life)})
		}
	}
	Equal(f.t, "the holds that passed", passed, min(len(keys), max(f.reach(p), 0)/amount))
	// Which of them came first is the one thing that the model has to be told.
	order := f.SQL("SELECT group_concat(key) FROM (SELECT key FROM token_transactions WHERE type = 'hold' ORDER BY rowid)")
	made := p.holds[len(p.holds)-passed:]
	slices.SortFunc(made, func(a, b *hold) int { return strings.Index(order, a.key+"@") - strings.Index(order, b.key+"@") })
	for _, h := range made {
		h.taking = f.take(p, amount)
	}
}

func (f *firm) lapseHolds(p *person) {
	for _, h := range p.holds {
		if !h.lapsed && !f.now().Before(h.expires) {
			h.lapsed = true
			f.giveBack(h.taking, h.amount)
		}
	}
	// A key is forgotten some weeks after that.
	p.holds = slices.DeleteFunc(p.holds, func(h *hold) bool { return f.now().After(h.expires.Add(30 * Day)) })
}

// endHold settles or releases one, twice.
func (f *firm) endHold(p *person) {
	if len(p.holds) == 0 {
		return
	}
	h := p.holds[len(p.holds)-1]
	p.holds = p.holds[:len(p.holds)-1]
	step, cost := "settle", pick(f.simulation, "cost", 0, 0, 4, 35, 80)
	if cost == 0 {
		step = pick(f.simulation, "step", "settle", "release")
	}
	for range 2 {
		f.Admin.Post("/api/billing/tokens/"+step, Body{"user": p.ID, "key": h.key, "amount": cost}).OK()
	}
	switch {
	case h.lapsed:
		f.take(p, cost)
	case cost > h.amount:
		f.take(p, cost-h.amount)
	default:
		f.giveBack(h.taking, h.amount-cost)
	}
}

// refund takes back what a month's payment gave, except for what has lapsed. That of the running month also freezes the plan.
func (f *firm) refund(p *person) {
	w := &p.wallet
	holding := slices.ContainsFunc(f.people, func(other *person) bool {
		return slices.ContainsFunc(other.holds, func(h *hold) bool { return !h.lapsed && (h.payer == p || h.actor == p) })
	})
	if len(w.refundable) == 0 || holding || p.sub != nil && (p.sub.planned() || p.sub.cancelled) {
		return
	}
	charge := w.refundable[pick(f.simulation, "which", 0, len(w.refundable)-1)]
	w.forget(charge)
	f.Must(f.Box.Refund(charge.id, 0))
	for _, l := range w.lots {
		if l.paidBy == charge {
			charge.used, l.left = charge.used-l.left, 0
		}
	}
	w.staying.left -= charge.used
	w.payDebt()
	if p.sub != nil && p.sub.charge == charge {
		p.sub.frozen = true
	}
}

func (f *firm) compareTokens(p *person, me *Reply) {
	lapsing := map[string]int{}
	for _, owner := range slices.Compact([]*person{f.payer(p), p}) {
		for _, l := range owner.wallet.lots {
			if l.left > 0 {
				lapsing[l.until.Format(time.RFC3339)] += l.left
			}
		}
	}
	shown := map[string]string{}
	for i := range strings.Count(me.Text, `"at"`) {
		shown[me.Value(fmt.Sprint("tokensLapsing.", i, ".at"))] = me.Value(fmt.Sprint("tokensLapsing.", i, ".amount"))
	}
	if got, want := fmt.Sprint(me.Value("tokens"), " ", shown), fmt.Sprint(f.reach(p), " ", lapsing); got != want {
		f.t.Fatalf("%s: tokens, and those that lapse: got %s, want %s, after %s", p.Email, got, want, f.payer(p).Ledger())
	}
	// The answer foresees what the clock brings, so the stored balance is checked too.
	Equal(f.t, p.Email+": tokens, and those that lapse, as stored", f.SQL("SELECT token_balance FROM users WHERE id = ?", p.ID), p.wallet.balance())
}
