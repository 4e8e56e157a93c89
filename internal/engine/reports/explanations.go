package reports

import (
	"fmt"
	"slices"

	"github.com/pockettill/pockettill/billing/provider"
	"github.com/pockettill/pockettill/internal/engine/rules"
)

func (s *Service) explainAccess(a *rules.Access) string {
	text := "The limits of " + a.Plan.Name + " apply."
	if a.OnHold {
		text += " An admin has frozen the account."
	} else if len(a.Holdings) == 0 {
		text += " Nothing has been bought or granted."
	}
	for i := range slices.Backward(a.Holdings) {
		h := &a.Holdings[i]
		source := " through " + rules.ProviderName(h.Provider)
		if h.Adopted {
			source = ", kept from before PocketTill,"
		} else if h.Provider == rules.Manual {
			source = ", granted by an admin,"
		}
		name := h.Item.Name
		if h.Units.PerSeat && h.Units.Quantity > 1 {
			name += fmt.Sprintf(" with %d seats", h.Units.Quantity)
		}
		text += " " + name + source + " " + s.explainHolding(h) + "."
	}
	return text
}

func (s *Service) explainHolding(h *rules.Holding) string {
	day, now := s.accounts.Day, s.now()
	switch {
	case h.Frozen:
		return "is frozen, because its latest payment was refunded or disputed"
	case h.Status == provider.Pending:
		return "waits for its first payment"
	case h.Status == provider.Failed:
		return "was never paid"
	case h.Failing() && h.Live:
		return "has been unpaid since " + day(h.PastDueSince) + ", with grace until " + day(h.Until)
	case h.Failing():
		return "has been unpaid since " + day(h.PastDueSince) + " and gives no access"
	case h.Live && h.Paused:
		return "is kept while the collection of its payments is paused"
	case h.Live && !h.DueAt.IsZero():
		return "has an invoice that is due on " + day(h.DueAt)
	case h.Live && h.Renews && !h.LastCharge.IsZero():
		return "is cancelled, but its minimum term has it charged until " + day(h.LastCharge)
	case h.Live && h.Until.Equal(rules.Forever):
		return "has no end"
	case h.Live && h.Renews && now.After(h.PeriodEnd):
		return "was due to renew on " + day(h.PeriodEnd) + "; the provider has not said so yet, and it lasts until " + day(h.Until)
	case h.Live && h.Renews:
		return "renews on " + day(h.PeriodEnd)
	case h.Live:
		return "ends on " + day(h.Until)
	case h.Until.After(now):
		return "starts on " + day(h.StartedAt)
	case h.Renews && h.Status == provider.Active:
		return "has had no renewal reported since " + day(h.PeriodEnd) + "; run reconcile"
	default:
		return "has ended"
	}
}
