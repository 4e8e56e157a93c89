package links_test

import (
	"encoding/csv"
	"fmt"
	"image/png"
	"net/http"
	"strings"
	"testing"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"
	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

const records = "/api/collections/links/records"

func TestSlugs(t *testing.T) {
	w := New(t, func(w *World) {
		w.Attach = func(app core.App, _ *billing.Service) {
			app.OnServe().BindFunc(func(e *core.ServeEvent) error {
				e.Router.GET("/hello", func(e *core.RequestEvent) error { return e.NoContent(http.StatusOK) })
				return e.Next()
			})
		}
	})
	u, other := w.SignUp("user"), w.SignUp("other")
	Equal(t, "a random slug's length", len(u.Link().OK().Has("active=true", "user="+u.ID).Value("slug")), 7)
	link := u.Post(records, Body{"url": "example.com", "slug": " My-Link "}).OK().Has("slug=my-link")
	for slug, code := range map[string]string{"MY-LINK": "slug_taken", "api": "slug_reserved", "Pricing": "slug_reserved", "hello": "slug_reserved",
		"_": "invalid_slug", "a/b": "invalid_slug", "a.html": "invalid_slug", "ü": "invalid_slug", strings.Repeat("a", 65): "invalid_slug"} {
		other.Post(records, Body{"url": "example.com", "slug": slug}).Refused(400, "slug."+code)
	}
	u.Patch(records+"/"+link.Value("id"), Body{"slug": "MY-LINK"}).OK()
	if _, err := w.App.DB().NewQuery("INSERT INTO links (slug) VALUES ('My-Link')").Execute(); err == nil {
		t.Fatal("the index allowed a slug that differs only in case")
	}
}

func TestARandomSlugThatIsTakenIsDrawnAgain(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	taken := u.Link().OK().Value("slug")
	w.App.OnRecordValidate("links").BindFunc(func(e *core.RecordEvent) error {
		e.Record.Set("slug", taken)
		return e.Next()
	})
	if u.Link().OK().Value("slug") == taken {
		t.Fatal("two links have one slug")
	}
}

func TestTheOwnerIsTheCaller(t *testing.T) {
	w := New(t)
	u, other := w.SignUp("user"), w.SignUp("other")
	w.Guest.Post(records, Body{"url": "example.com", "user": u.ID}).Is(400)
	other.Post(records, Body{"url": "example.com", "user": u.ID}).Refused(403, "user.read_only")
	link := records + "/" + u.Post(records, Body{"url": "example.com", "clicks": 99}).OK().Has("clicks=0").Value("id")
	for _, edit := range []Body{{"user": other.ID}, {"user": ""}, {"user-": u.ID}} {
		u.Patch(link, edit).Refused(403, "user.read_only")
	}
	u.Patch(link, Body{"clicks+": 5, "user": u.ID}).OK().Has("clicks=0")
}

func TestAChangeShowsOnTheNextRequest(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	w.Guest.Get("/go").Is(404)
	link := records + "/" + u.Post(records, Body{"url": "example.com/1", "slug": "go"}).OK().Value("id")
	leads := func(path, want string) {
		t.Helper()
		reply := w.Guest.Get(path).Is(302)
		Equal(t, path, []string{reply.Header.Get("Location"), reply.Header.Get("Cache-Control")}, []string{want, "no-store"})
	}
	for _, path := range []string{"/go", "/go/", "/GO"} {
		leads(path, "https://example.com/1")
	}
	u.Patch(link, Body{"url": "example.com/2"}).OK()
	leads("/go", "https://example.com/2")
	u.Patch(link, Body{"expires_at": "tomorrow"}).Refused(400, "expires_at.invalid_value")
	u.Post("/api/batch", Body{"requests": []Body{{"method": "PATCH", "url": link, "body": Body{"expires_at": ""}}}}).OK()
	u.Patch(link, Body{"active": false, "expires_at": nil}).OK()
	w.Guest.Get("/go").Is(410)
	u.Patch(link, Body{"active": true, "slug": "moved", "expires_at": Start.Add(Day)}).OK()
	w.Guest.Get("/go").Is(404)
	leads("/moved", "https://example.com/2")
	w.Box.Advance(Day)
	w.Guest.Get("/moved").Is(410)
	u.Delete(link).Is(204)
	w.Guest.Get("/moved").Is(404)

	slug := u.Link().OK().Value("slug")
	leads("/"+slug, "https://example.com")
	u.Delete(u.Path()).Is(204)
	w.Guest.Get("/" + slug).Is(404)
}

func TestClicksAreFlushedAtShutdownAndBotsNotCounted(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	link := u.Post(records, Body{"url": "example.com", "slug": "go"}).OK()
	people := []string{
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
		"Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 Mobile/15E148 Safari/604.1",
		"Mozilla/5.0 (Linux; Android 13; CUBOT KingKong 9) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36",
		"curl/8.5.0",
	}
	Equal(t, "statuses", AtOnce(100, func(i int) *Reply { return w.Guest.Do("GET", "/go", nil, "User-Agent", people[i%4]) }), map[int]int{302: 100})
	w.Guest.Do("HEAD", "/go", nil).Is(302)
	w.Guest.Do("GET", "/go", nil, "Sec-Purpose", "prefetch").Is(302)
	for _, bot := range []string{"Slackbot-LinkExpanding 1.0", "facebookexternalhit/1.1", "Twitterbot/1.0", "WhatsApp/2.23.20.0", "TelegramBot (like TwitterBot)",
		"Mozilla/5.0 (compatible; Discordbot/2.0)", "Mozilla/5.0 (compatible; Googlebot/2.1)", "LinkedInBot/1.0", "Mozilla/5.0 SkypeUriPreview Preview/0.5"} {
		w.Guest.Do("GET", "/go", nil, "User-Agent", bot).Is(302)
	}
	w.Restart()
	u.Patch(records+"/"+link.Value("id"), link.Body()).OK().Has("clicks=100")
}

func TestAQRCodeScansAsTheShortLink(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	path := "/api/links/" + u.Post(records, Body{"url": "example.com", "slug": "go"}).OK().Value("id") + "/qr"
	picture, err := png.Decode(strings.NewReader(u.Get(path + "?size=300").OK().Text))
	w.Must(err)
	bitmap, err := gozxing.NewBinaryBitmapFromImage(picture)
	w.Must(err)
	scanned, err := qrcode.NewQRCodeReader().Decode(bitmap, nil)
	w.Must(err)
	Equal(t, "the code and its width", []any{scanned.GetText(), picture.Bounds().Dx()}, []any{w.URL + "/go", 300})

	svg := u.Get(path + "?format=svg").OK()
	Equal(t, "the type", svg.Header.Get("Content-Type"), "image/svg+xml")
	Contains(t, "the first finder pattern", svg.Text, `<path d="M4 4h1v1h-1zM5 4h1v1h-1z`)
	u.Get(path+"?format=gif").Refused(400, "format.invalid_value")
	u.Get(path+"?size=100000").Refused(400, "size.invalid_value")
	Equal(t, "logs", w.SQL("SELECT count(*) FROM usage_logs WHERE action = 'qr_generated'"), 2)
}

func TestTheExportIsTextToASpreadsheet(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	u.Buy("lifetime-once")
	w.SignUp("other").Links(1)
	titles := [][2]string{{"=1+1", "'=1+1"}, {" @SUM(A1)", "' @SUM(A1)"}, {"-2", "'-2"}, {"a;=1+1", "a;=1+1"}, {"שלום, \"you\"\nthere", "שלום, \"you\"\nthere"}}
	for _, title := range titles {
		u.Post(records, Body{"url": "example.com", "title": title[0]}).OK()
	}
	_, err := w.App.DB().NewQuery(fmt.Sprintf(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2500)
		INSERT INTO links (user, slug, created) SELECT '%s', 'bulk' || i, '2099-01-01 00:00:00.000Z' FROM n`, u.ID)).Execute()
	w.Must(err)

	text, marked := strings.CutPrefix(u.Get("/api/links/export").OK().Text, "\uFEFF")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	w.Must(err)
	Equal(t, "the byte-order mark, and rows", []any{marked, len(rows)}, []any{true, 2506})
	for i, title := range titles {
		Equal(t, "a title", rows[i+1][2], title[1])
	}
	Contains(t, "a semicolon stays inside quotes", text, `"a;=1+1"`)
}
