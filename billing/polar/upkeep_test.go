package polar_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/billing/polar"
	"github.com/pockettill/pockettill/billing/sandbox"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestARemovedVersionIsAnOutageAndADeletionIsNot(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.Config.Env["POLAR_API_VERSION"] = "2026-04"
	s.Restart()
	err := s.Till.Reconcile(context.Background(), billing.Reconciliation{Provider: polar.Name, Rate: 1e6})
	Contains(t, "the error", fmt.Sprint(err), "2026-04 seems to have been removed")
	Contains(t, "doctor", s.finding("polar token").Has("level=error").Text, "empty POLAR_API_VERSION")
	ada.Manage("cancel", nil).Refused(502, "provider.provider_unavailable")
	s.Pass(31 * Day)
	ada.Is("pro", "pro").Has("subscriptions.0.renews=true")
	Equal(t, "customers gone or prices off sale", s.SQL("SELECT (SELECT total(missing + deleted) FROM billing_customers) + (SELECT count(*) FROM billing_prices WHERE NOT active)"), 0)

	s.Config.Env["POLAR_API_VERSION"] = "2026-10"
	s.Restart()
	s.finding("polar token").Has("level=warning")
	s.Pass(Day)
	ada.Me().Has("tokens=200")
	s.staff.Delete("/customers/" + s.customerID(ada.Email)).Is(204)
	s.Deliver()
	ada.Is("cancelled", "free")
	ada.Buy("pro-polar")
	ada.Is("pro", "pro")
}

func TestADisabledEndpointIsNoticedAndNothingIsLost(t *testing.T) {
	s, ada := openShop(t)
	s.finding("polar webhook").Has("level=error")
	for _, changed := range []bool{true, false} {
		endpoint, err := s.adapter().SetUpEndpoint(context.Background(), false)
		s.Must(err)
		Equal(t, "whether set-up changed anything", endpoint.Changed, changed)
	}
	s.finding("polar webhook").Has("level=ok")
	s.finding("polar token").Has("level=ok")
	ada.Buy("pro-polar")
	ada.Is("pro", "pro")

	s.Box.DisablePolarEndpoints()
	s.Pass(Day)
	s.hourlyCheck()
	ada.Refund(0, 0)
	ada.Is("pro", "pro")
	s.hourlyCheck()
	ada.Is("frozen", "free")
	Equal(t, "flags", strings.Count(s.Flags(), "endpoint is disabled"), 1)
	Equal(t, "mails to the admin", len(s.Mails(AdminEmail)), 1)
	Contains(t, "doctor", s.finding("polar webhook").Has("level=error").Text, "disabled")
	_, err := s.adapter().SetUpEndpoint(context.Background(), false)
	s.Must(err)
	s.finding("polar webhook").Has("level=ok")

	s.Config.Env["POLAR_WEBHOOK_SECRET"] = "whsec_another"
	s.Restart()
	Contains(t, "doctor", s.finding("polar webhook").Text, "is not the endpoint's secret")
	Equal(t, "events that hold a client secret", s.SQL("SELECT count(*) FROM billing_events WHERE payload LIKE '%polar_c_%'"), 0)
}

func TestALongHistoryIsReadPageByPage(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.Box.SetFaults(sandbox.Faults{Drop: true})
	s.Box.Advance(3200 * Day)
	s.Must(s.Box.Dispute(ada.Charges()[102].ID))
	s.Reconcile()
	ada.Me().Has(fmt.Sprint("tokens=", 100*(len(ada.Charges())-1)))
}

func TestMisplacedSettingsAreNamed(t *testing.T) {
	for says, config := range map[string]polar.Config{
		"POLAR_ACCESS_TOKEN is missing":   {WebhookSecret: "whsec_a"},
		"belongs in POLAR_WEBHOOK_SECRET": {AccessToken: "whsec_a"},
		"belongs in POLAR_ACCESS_TOKEN":   {AccessToken: "polar_oat_a", WebhookSecret: "polar_oat_b"},
		"must be one word":                {AccessToken: "polar_oat_a\n"},
		"such as 2026-10":                 {AccessToken: "polar_oat_a", APIVersion: "latest"},
	} {
		_, err := polar.New(config)
		Contains(t, "the error", fmt.Sprint(err), says)
	}
}

func TestADisputeThatIsWonMonthsLaterLeavesThePaidPeriod(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.Must(s.Box.Dispute(ada.Charges()[0].ID))
	s.hourlyCheck()
	s.Pass(63 * Day)
	s.Must(s.Box.CloseDispute(ada.Charges()[0].ID, true))
	s.hourlyCheck()
	ada.Is("pro", "pro").Has("periodEnd=2030-07-10T10:00:00Z")
}

func TestEditedMetadataHidesNoDispute(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.edit(ada, Body{"metadata": Body{"note": "VIP"}})
	s.Pass(33 * Day)
	s.hourlyCheck()
	s.Must(s.Box.Dispute(ada.Charges()[1].ID))
	s.hourlyCheck()
	ada.Is("frozen", "free")
}

func TestAPauseWithoutAnEndCanBeCancelled(t *testing.T) {
	s, ada := openShop(t)
	ada.Buy("pro-polar")
	s.edit(ada, Body{"pause_at_period_end": true})
	s.Pass(32 * Day)
	ada.Manage("cancel", nil).OK().Has("plan=free")
	Equal(t, "what Polar could still charge", len(s.Box.Subscriptions(ada.Email)), 0)
}
