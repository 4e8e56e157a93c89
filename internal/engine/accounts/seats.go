package accounts

import (
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/internal/engine/rules"
	"github.com/pockettill/pockettill/internal/store"
)

// SeatOffer is the change of a subscription that makes room for one more person.
type SeatOffer struct {
	Subscription string `json:"subscription"`
	Seats        int64  `json:"seats"`
}

// SeatsInUse counts an owner, their members and their open invitations.
func (s *Service) SeatsInUse(app core.App, owner string) (int64, error) {
	return store.Value[int64](app, `SELECT 1 + (SELECT count(*) FROM billing_members WHERE owner = ?1)
		+ (SELECT count(*) FROM billing_invitations WHERE owner = ?1 AND NOT closed AND expires_at > ?2)`, owner, s.Now())
}

// nextSeat is nil while a seat is free, and where none can be bought.
func nextSeat(c *rules.Catalog, a *rules.Access, inUse int64) *SeatOffer {
	source := a.SeatSource(c)
	if source == nil || inUse < a.SeatsKept(c) {
		return nil
	}
	return &SeatOffer{Subscription: source.ID, Seats: a.SeatsNeeded(c, source, inUse+1)}
}

// checkFreeSeat refuses an invitation to a full team, and offers the next seat if that can be bought.
func (s *Service) checkFreeSeat(tx core.App, owner string) error {
	c, a, err := s.CurrentAccess(tx, owner)
	if err != nil {
		return err
	}
	inUse, err := s.SeatsInUse(tx, owner)
	if err != nil || inUse < a.SeatsKept(c) {
		return err
	}
	if offer := nextSeat(c, &a, inUse); offer != nil {
		return errNoSeats.With(map[string]any{"subscription": offer.Subscription, "seats": offer.Seats})
	}
	return errNoSeats
}
