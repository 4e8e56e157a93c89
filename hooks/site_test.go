package hooks_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/mails"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func withPages(w *World) { w.Config.Pages = os.DirFS("../pb_public") }

var siteRecord = Records("billing_site") + "/billingsite0001"

func TestTheOperatorsNameAndLinksAreOnPagesAndMails(t *testing.T) {
	w := New(t, withPages)
	w.Admin.Patch("/api/settings", Body{"meta": Body{"appName": `Ada & "Co" <b>`}}).OK()
	w.Admin.Patch(siteRecord, Body{"accent": "#fe0", "headline": "<i>Short</i> and sweet", "support_email": "help@example.com",
		"terms_url": "https://example.com/terms", "imprint_url": "/imprint"}).OK()
	for _, path := range []string{"/", "/pricing", "/_billing/login", "/no/such/page"} {
		page := w.Guest.Get(path).Text
		Contains(t, path, page, "help@example.com")
		Contains(t, path, page, "--pt-accent:#6b6400")
		Equal(t, "our name or the operator's markup at "+path, regexp.MustCompile(`PocketTill|<b>|<i>`).MatchString(page), false)
	}
	Contains(t, "the landing page", w.Guest.Get("/").Text, "&lt;i&gt;Short&lt;/i&gt; and sweet</h1>")

	u := w.SignUp("user")
	u.Buy("tokens-100")
	user, err := w.App.FindRecordById("users", u.ID)
	w.Must(err)
	w.Must(mails.SendRecordPasswordReset(w.App, user))
	foot := []string{`Ada & "Co" <b>`, "help@example.com", "https://example.com/terms", w.URL + "/imprint"}
	inbox(t, w, u.Email)(mailOf("purchase", foot...), mailOf("", append(foot, w.URL+"/reset-password?token=")...))

	user.Collection().ResetPasswordTemplate.Body = "<p>My own words</p>"
	w.Must(mails.SendRecordPasswordReset(w.App, user))
	for _, part := range []string{"My own words", "https://example.com/terms"} {
		Contains(t, "a mail by the operator's template", w.Mails(u.Email)[2].HTML, part)
	}
}

func TestTheSiteRefusesWhatItCannotShowAndWorksWithoutItsRecord(t *testing.T) {
	w := New(t, withPages)
	for field, values := range map[string][]string{"accent": {"red", "#12", "#fff;}body{"}, "terms_url": {"javascript:alert(1)", "//example.com", `/\example.com`, "terms"}} {
		for _, value := range values {
			w.Admin.Patch(siteRecord, Body{field: value}).Refused(400, field+".invalid_value")
		}
	}
	w.Admin.Post(Records("billing_site"), Body{}).Is(400)
	w.Admin.Delete("/api/collections/billing_site").Is(400)
	w.Admin.Delete(siteRecord).Is(204)
	w.Guest.Get("/").OK()
	w.Admin.Post(Records("billing_site"), Body{}).OK()
}

func TestTheCatalogHasWordsForEachLanguageAndSaysWhatTaxIsAdded(t *testing.T) {
	w := New(t)
	w.EditCatalog("billing_products", "pro", Body{"benefits": "Everything\r\n\n  And more "}).OK()
	w.Admin.Patch(Records("billing_translations")+"/"+w.SQL("SELECT t.id FROM billing_translations t JOIN billing_products p ON p.id = t.product WHERE slug = 'pro' AND language = 'de'"),
		Body{"name": "Profi", "benefits": "Alles"}).OK()
	taxes := map[string]any{}
	for _, entry := range w.Guest.Get("/api/billing/catalog").Body()["products"].([]any) {
		product := entry.(map[string]any)
		for _, price := range product["prices"].([]any) {
			taxes[price.(map[string]any)["provider"].(string)] = price.(map[string]any)["tax"]
		}
		if product["slug"] == "pro" {
			Equal(t, "the lines", product["benefits"], []string{"Everything", "And more"})
			Equal(t, "in German", product["translations"].(map[string]any)["de"], map[string]any{"name": "Profi", "description": "Für ein kleines Team.", "benefits": []string{"Alles"}})
		}
	}
	Equal(t, "tax", taxes, map[string]any{"stripe": "none", "digistore24": "checkout", "payplus": "inclusive"})
}

func TestAFrontEndsVariablesAreRead(t *testing.T) {
	w := New(t)
	for _, name := range []string{"STRIPE_PUBLISHABLE_KEY", "NEXT_PUBLIC_STRIPE_PUBLISHABLE_KEY"} {
		for value, refusal := range map[string]string{"pk_live_abc": "use one mode", "sk_test_abc": "browsers can read"} {
			w.Config.Env[name] = value
			err := w.TryRestart()
			Contains(t, "the refusal", fmt.Sprint(err), refusal)
			Equal(t, "the variable and its value are named", []bool{strings.Contains(err.Error(), name), strings.Contains(err.Error(), "abc")}, []bool{true, false})
		}
		w.Config.Env[name] = "pk_test_abc"
	}
	for value, status := range map[string]int{"https://shop.example/de/": 200, "shop.example": 200, "ftp://shop.example": 400, "": 400} {
		w.Config.Env["NEXT_PUBLIC_SITE_URL"] = value
		w.Restart()
		w.Guest.Post("/api/stripe/checkout", Body{"returnUrl": "https://shop.example/thanks"}).Is(status)
	}
}
