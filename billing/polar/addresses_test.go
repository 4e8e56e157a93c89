package polar_test

import (
	"testing"
	"time"

	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAnUnverifiedAddressOpensNobodysPurchases(t *testing.T) {
	s, _ := openShop(t)
	s.buyByLink("pro-polar", "eve@example.com", Body{})
	// Someone signs up with that address, and buys a pack with it by a link, to get a checkout's id.
	squatter := s.SignUp("eve")
	squatter.Checkout("tokens-polar").Refused(403, "account.unverified_address")
	theirs := s.buyByLink("tokens-polar", squatter.Email, Body{})
	squatter.Post("/api/billing/stripe/claim-session", Body{"sessionId": theirs}).Is(404)
	s.buyByLink("tokens-polar", squatter.Email, Body{"reference_id": squatter.ID})
	s.Pass(2 * time.Hour)
	squatter.Is("free", "free").Has("tokens=100")
	squatter.Post("/api/billing/portal", nil).Refused(403, "account.unverified_address")
	squatter.Checkout("tokens-polar").Refused(403, "account.unverified_address")

	squatter.Verify().SignIn()
	squatter.Is("pro", "pro").Has("tokens=300")
	squatter.Post("/api/billing/portal", nil).OK()
	s.Healthy()
}

func TestWhoeverTookAnAddressFirstGetsNothingThatItsOwnerBuys(t *testing.T) {
	s, _ := openShop(t)
	squatter := s.SignUp("eve")
	squatter.Buy("tokens-polar")
	squatter.Post("/api/billing/portal", nil).OK()
	shared := s.customerID("eve@example.com")

	s.buyByLink("lifetime-polar", "EVE@example.com", Body{})
	s.Pass(2 * time.Hour)
	squatter.Is("free", "free")
	squatter.Post("/api/billing/portal", nil).Refused(403, "account.unverified_address")

	// Moving the customer to an address of their own would let them sign in to it at Polar.
	s.Admin.Patch(squatter.Path(), Body{"email": "mallory@example.com", "verified": true}).OK()
	squatter.Email = "mallory@example.com"
	squatter.SignIn()
	s.Deliver()
	Equal(t, "the customer of the first address", s.customerID("eve@example.com"), shared)
	squatter.Post("/api/billing/portal", nil).Refused(409, "subscription.not_supported")
	squatter.Buy("tokens-polar")
	Equal(t, "the squatter's own charges", squatter.Amounts(), []int64{1200})

	eve := s.SignUp("eve").Verify()
	eve.SignIn()
	eve.Buy("tokens-polar")
	eve.Is("pro", "lifetime").Has("tokens=100")
	squatter.Is("free", "free").Has("tokens=200")
	s.Healthy()
}

func TestAVerifiedUsersCustomerFollowsThem(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.buyByLink("tokens-polar", ada.Email, Body{})
	ada.Me().Has("tokens=200")
	id := s.customerID(ada.Email)
	s.Admin.Patch(ada.Path(), Body{"email": "lovelace@example.com", "verified": true}).OK()
	s.Deliver()
	Equal(t, "the customer of the new address", s.customerID("lovelace@example.com"), id)

	bob := s.SignUp("bob")
	s.Admin.Patch(bob.Path(), Body{"email": "bob@nowhere.invalid"}).OK()
	bob.Email = "bob@nowhere.invalid"
	bob.SignIn()
	bob.Checkout("pro-polar").Refused(400, "email.invalid_value")
	s.Healthy()
}

func TestAnEarlierIntegrationsCustomersAreImported(t *testing.T) {
	s, ada := openShop(t)
	bob := s.SignUp("bob")
	s.Box.SetFaults(sandbox.Faults{Drop: true})
	s.staff.Post("/customers/", Body{"email": "office@example.com", "external_id": ada.ID}).Is(201)
	s.buyByLink("pro-polar", "office@example.com", Body{})
	s.buyByLink("basic-polar", "other@example.com", Body{"userId": bob.ID})
	s.Reconcile()
	ada.Is("pro", "pro")
	bob.Is("pro", "basic")
	ada.Buy("tokens-polar")
	Equal(t, "charges to the known customer", len(s.Box.Charges("office@example.com")), 2)
	Equal(t, "cancellations", s.Box.Cancellations(""), []int{})
}

func TestACustomerThatStaffMadeIsNotTakenOverByAPurchase(t *testing.T) {
	for _, made := range []Body{{"email": "eve@example.com", "external_id": "crm-7"}, {"email": "eve@example.com"}} {
		s, _ := openShop(t)
		id := s.staff.Post("/customers/", made).Is(201).Value("id")
		s.Pass(Day)
		squatter := s.SignUp("eve")
		s.buyByLink("tokens-polar", squatter.Email, Body{"reference_id": squatter.ID})
		squatter.Post("/api/billing/portal", nil).Refused(403, "account.unverified_address")
		s.Admin.Patch(squatter.Path(), Body{"email": "mallory@example.com", "verified": true}).OK()
		s.Deliver()
		Equal(t, "the customer at the address", s.customerID("eve@example.com"), id)
		squatter.Email = "mallory@example.com"
		squatter.SignIn()
		squatter.Post("/api/billing/portal", nil).Refused(409, "subscription.not_supported")
	}
}

func TestAnAddressThatWasLeftBehindBuysForItsNextHolder(t *testing.T) {
	s, ada := openShop(t)
	s.staff.Post("/customers/", Body{"email": "new@example.com"}).Is(201)
	ada.Buy("pro-polar")
	s.Admin.Patch(ada.Path(), Body{"email": "new@example.com", "verified": true}).OK()
	s.Deliver()
	Contains(t, "the flags", s.Flags(), "Receipts still go to the old address")
	next := s.SignUp("ada").Verify()
	s.buyByLink("lifetime-polar", next.Email, Body{})
	s.Pass(Day)
	next.Is("pro", "lifetime")
}
