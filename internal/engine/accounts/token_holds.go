package accounts

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/collect"
	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

const (
	usualHoldLife   = 15 * time.Minute
	longestHoldLife = 7 * 24 * time.Hour
	// closedHoldLife is how long a key is remembered after its hold has expired.
	closedHoldLife = 35 * 24 * time.Hour
)

// The statuses of a hold on tokens.
const (
	held     = "held"
	settled  = "settled"
	released = "released"
	lapsed   = "lapsed"
)

// Hold is an estimate to set aside before slow work.
type Hold struct {
	User   string
	Amount int64
	// Key names the hold, and makes a repeat harmless.
	Key         string
	Description string
	// For is how long it lasts: 15 minutes if zero, and 7 days at most.
	For time.Duration
}

// HoldState is where a hold stands.
type HoldState struct {
	// Status is held, settled, released or lapsed.
	Status string `json:"status"`
	// Amount is what was held, and Cost what it was settled at.
	Amount    int64     `json:"amount"`
	Cost      int64     `json:"cost"`
	ExpiresAt time.Time `json:"expiresAt"`
	// Balance is what the user can spend now.
	Balance int64 `json:"balance"`
}

var tokenHolds = store.NewTable[tokenHold]("_billing_holds")

// tokenHold has taken its tokens from the balance, so nothing else can count on them.
type tokenHold struct {
	Actor       string      `db:"actor"`
	Key         string      `db:"key"`
	Status      string      `db:"status"`
	Amount      int64       `db:"amount"`
	Cost        int64       `db:"cost"`
	Description string      `db:"description"`
	ExpiresAt   time.Time   `db:"expires_at"`
	Payer       string      `db:"payer"`
	OwnShare    int64       `db:"own_share"`
	Lots        rules.Drawn `db:"lots"`
}

func (h *tokenHold) taking() Taking {
	return Taking{Actor: h.Actor, Payer: h.Payer, Shares: rules.Purse{Account: h.Amount - h.OwnShare, Own: h.OwnShare}, Lots: h.Lots}
}

// add notes what a settlement took beyond the hold, or in place of one that had lapsed.
func (h *tokenHold) add(more Taking, replaces bool) {
	if replaces {
		h.Payer, h.OwnShare, h.Lots = more.Payer, 0, nil
	}
	h.OwnShare, h.Lots = h.OwnShare+more.Shares.Own, collect.OrEmpty(h.Lots)
	for id, amount := range more.Lots {
		h.Lots[id] += amount
	}
}

// spent is what a settled hold has taken in the end. The user's own tokens were the first to go back.
func (h *tokenHold) spent() Taking {
	own := max(h.OwnShare-max(h.Amount-h.Cost, 0), 0)
	return Taking{Actor: h.Actor, Payer: h.Payer, Shares: rules.Purse{Account: h.Cost - own, Own: own}, Lots: h.Lots}
}

func (h *tokenHold) move(moveType, step string, amount int64) rules.Move {
	// The ledger remembers a key for longer than a hold does, so the expiry tells two holds of one key apart.
	return rules.Move{Type: moveType, Key: fmt.Sprintf("%s:%s@%d", step, h.Key, h.ExpiresAt.Unix()), Description: h.Description, Amount: amount}
}

func keyReused(format string, args ...any) error {
	return rules.Refuse("key", "key_reused", format, args...)
}

// HoldTokens sets tokens aside. It returns ErrInsufficientTokens, having changed nothing, when there are too few.
func (s *Service) HoldTokens(app core.App, hold Hold) (HoldState, error) {
	if hold.For < 0 || hold.For > longestHoldLife {
		return HoldState{}, rules.Invalid("seconds", "A hold lasts from one second to 7 days, which is %.0f seconds.", longestHoldLife.Seconds())
	}
	request := Tokens{User: hold.User, Amount: hold.Amount, Key: hold.Key, Description: hold.Description}
	return s.withTokenHold(app, request, 1, func(tx core.App, h *tokenHold, purse rules.Purse) error {
		switch {
		case h.Status == "":
		case h.Amount != hold.Amount:
			return keyReused("This key was used with another amount.")
		case h.Status == released || h.Status == lapsed:
			// It must not pass for held when the work is tried again.
			return keyReused("The hold with this key is %s. Use a new key.", h.Status)
		default:
			return nil
		}
		if err := checkSpend(tx, h.Payer, purse, hold.Amount); err != nil {
			return err
		}
		h.Status, h.Amount, h.OwnShare, h.Description = held, hold.Amount, purse.Take(hold.Amount).Own, hold.Description
		h.ExpiresAt = s.Now().Add(cmp.Or(hold.For, usualHoldLife))
		taking := h.taking()
		for _, userID := range taking.parties() {
			if err := s.reviewAt(tx, userID, h.ExpiresAt); err != nil {
				return err
			}
		}
		err := s.Take(tx, &taking, h.move("hold", "hold", 0))
		h.Lots = taking.Lots
		return err
	})
}

// SettleTokens ends a hold at the real cost. The work has been done, so a cost above the estimate,
// or one that comes after the hold has lapsed, is taken even if that leaves a debt.
func (s *Service) SettleTokens(app core.App, cost Tokens) (HoldState, error) {
	return s.withTokenHold(app, cost, 0, func(tx core.App, h *tokenHold, purse rules.Purse) error {
		var paid int64
		switch {
		case h.Status == "":
			return rules.NotFound("hold")
		case h.Status == released:
			return keyReused("The hold with this key is released, so it cannot be settled.")
		case h.Status == settled && h.Cost != cost.Amount:
			return keyReused("The hold with this key is settled at %d tokens.", h.Cost)
		case h.Status == settled:
			return nil
		case h.Status == held:
			paid = h.Amount
		}
		h.Status, h.Cost, h.Description = settled, cost.Amount, cmp.Or(cost.Description, h.Description)
		if h.Cost <= paid {
			return s.GiveBack(tx, h.taking(), h.move("release", "settle", paid-h.Cost))
		}
		own, err := s.Load(tx, h.Actor)
		if err != nil {
			return err
		}
		more := Taking{Actor: h.Actor, Payer: own.Payer(), Shares: purse.Take(h.Cost - paid)}
		err = s.Take(tx, &more, h.move(spend, "settle", 0))
		h.add(more, paid == 0)
		return err
	})
}

// ReleaseTokens gives a hold's tokens back. It leaves one alone that has ended already, even by being settled.
func (s *Service) ReleaseTokens(app core.App, userID, key string) (HoldState, error) {
	return s.withTokenHold(app, Tokens{User: userID, Key: key}, 0, func(tx core.App, h *tokenHold, _ rules.Purse) error {
		switch h.Status {
		case "":
			return rules.NotFound("hold")
		case held:
			return s.endHold(tx, h, released)
		default:
			return nil
		}
	})
}

// withTokenHold runs a step on the hold that a request names. One that does not exist yet has no status, and today's payer.
func (s *Service) withTokenHold(app core.App, request Tokens, lowest int64, step func(core.App, *tokenHold, rules.Purse) error) (state HoldState, err error) {
	if err := request.check(lowest); err != nil {
		return state, err
	}
	if request.Key == "" {
		return state, rules.Invalid("key", "A hold needs a key, by which it is settled or released.")
	}
	err = store.WriteAlone(app, func(tx core.App) error {
		purse, payer, err := s.Purse(tx, request.User)
		if err != nil {
			return err
		}
		h, err := tokenHolds.First(tx, "actor = ? AND key = ?", request.User, request.Key)
		if err != nil {
			return err
		}
		h = cmp.Or(h, &tokenHold{Actor: request.User, Key: request.Key, Payer: payer})
		if err := step(tx, h, purse); err != nil {
			return err
		}
		if err := tokenHolds.Put(tx, h); err != nil {
			return err
		}
		purse, _, err = s.Purse(tx, request.User)
		state = HoldState{Status: h.Status, Amount: h.Amount, Cost: h.Cost, ExpiresAt: h.ExpiresAt, Balance: purse.Total()}
		return err
	})
	if err != nil {
		return HoldState{}, err
	}
	return state, nil
}

func (s *Service) reviewAt(tx core.App, userID string, at time.Time) error {
	account, err := s.Load(tx, userID)
	if err != nil {
		return err
	}
	account.reviewBy(at)
	return accounts.Put(tx, account)
}

func (s *Service) endHold(tx core.App, h *tokenHold, status string) error {
	h.Status = status
	return s.GiveBack(tx, h.taking(), h.move("release", "release", h.Amount))
}

// openHolds are those that a user has made, or that are on their account.
func openHolds(app core.App, userID string) ([]tokenHold, error) {
	onAccount, err := tokenHolds.Where(app, "payer = ? AND status = 'held'", userID)
	if err != nil {
		return nil, err
	}
	forOthers, err := store.List[tokenHold](app, "SELECT * FROM _billing_holds INDEXED BY idx_billing_holds_actor WHERE actor = ?1 AND status = 'held' AND payer != ?1", userID)
	return append(onAccount, forOthers...), err
}

// lapseHolds ends a user's open holds that expire by a time, and returns when the next one does, or Forever.
func (s *Service) lapseHolds(tx core.App, userID string, by time.Time) (next time.Time, err error) {
	open, err := openHolds(tx, userID)
	next = rules.Forever
	if err != nil {
		return next, err
	}
	for i := range open {
		h := &open[i]
		if !rules.Due(h.ExpiresAt, by) {
			next = rules.Earlier(next, h.ExpiresAt)
			continue
		}
		if err := s.endHold(tx, h, lapsed); err != nil {
			return next, err
		}
		if err := tokenHolds.Put(tx, h); err != nil {
			return next, err
		}
	}
	return next, nil
}

// PruneHolds forgets those that ended long ago, a batch at a time.
func (s *Service) PruneHolds(ctx context.Context) error {
	const old = "SELECT actor, key FROM _billing_holds WHERE status != 'held' AND expires_at < ? LIMIT 1000"
	for before := s.Now().Add(-closedHoldLife); ctx.Err() == nil; {
		if due, err := store.Value[bool](s.app, "SELECT EXISTS ("+old+")", before); err != nil || !due {
			return err
		}
		if err := store.Run(s.app, "DELETE FROM _billing_holds WHERE (actor, key) IN ("+old+")", before); err != nil {
			return err
		}
	}
	return ctx.Err()
}
