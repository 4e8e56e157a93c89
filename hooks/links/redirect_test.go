package links_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestWhatClingsToALinkInASentenceIsForgiven(t *testing.T) {
	w := New(t, func(w *World) { w.Config.Public = fstest.MapFS{"sale (1).pdf": {}} })
	u := w.SignUp("user")
	u.Post(records, Body{"url": "example.com/1", "slug": "sale"}).OK()
	u.Post(records, Body{"url": "example.com/2", "slug": "sale_"}).OK()
	for _, rest := range []string{".", ",", ")", ").", "!", ";", ":", "]", ">", "%22", "'s", "...", "…", "»", "。", "をご覧ください", "%20", "%E2%80%8B", "**", "-", "/.", "/)", "?", "?)", ",and", "</a>", "--and", ".Then"} {
		Equal(t, "/Sale"+rest, w.Guest.Get("/Sale"+rest).Is(302).Header.Get("Location"), "https://example.com/1")
	}
	Equal(t, "a slug that ends like emphasis", w.Guest.Get("/sale_.").Is(302).Header.Get("Location"), "https://example.com/2")
	for _, rest := range []string{"s", ".php", "/more", "é", "-2"} {
		w.Guest.Get("/sale" + rest).Is(404)
	}
	w.Guest.Get("/sale%20(1).pdf").OK()
}

func TestAQueryIsAddedAndTheDestinationsOwnWins(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	for _, c := range []struct{ destination, query, want string }{
		{"/p", "utm=a&utm=b", "/p?utm=a&utm=b"},
		{"/p?ref=me&sig=a%2Fb#top", "r%65f=you&x=%20+1", "/p?ref=me&sig=a%2Fb&x=%20+1#top"},
		{"/p?ref=me", "x=1;ref=you", "/p?ref=me&x=1%3Bref=you"},
		{"/p#/app?tab=1", "tab=2", "/p?tab=2#/app?tab=1"},
		{"/p?", "a=%0D%0A&&b=" + strings.Repeat("b", 9000), "/p?a=%0D%0A"},
	} {
		slug := u.Post(records, Body{"url": "example.com" + c.destination}).OK().Value("slug")
		Equal(t, "with the query", w.Guest.Get("/"+slug+"?"+c.query).Header.Get("Location"), "https://example.com"+c.want)
		Equal(t, "without one", w.Guest.Get("/"+slug).Header.Get("Location"), "https://example.com"+c.destination)
	}
}

func TestALoopIsRefusedHoweverItIsClosed(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	link := func(slug, path string) *Reply { return u.Post(records, Body{"slug": slug, "url": w.URL + path}) }
	for _, path := range []string{"/a", "/A/?x=1", "/a).", "/%61", "/x/../a"} {
		link("a", path).Refused(400, "url.redirect_loop")
	}
	u.Post(records, Body{"slug": "a", "url": strings.Replace(w.URL, ".1:", ".1:0", 1) + "/a"}).Refused(400, "url.redirect_loop")
	link("a", "/b").OK()
	link("b", "/c").OK()
	link("c", "/a").Refused(400, "url.redirect_loop")
	other := records + "/" + link("d", "/a").OK().Value("id")
	u.Patch(other, Body{"slug": "c"}).Refused(400, "url.redirect_loop")
	u.Patch(other, Body{"url": w.URL + "/d"}).Refused(400, "url.redirect_loop")
	u.Patch(other, Body{"url": w.URL + "/pricing", "slug": "c"}).OK()
	u.Me().Has("quotas.links.used=3")
}

func TestOfficialNamesAreReservedButOldLinksKeepTheirs(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	for _, slug := range []string{"terms", "Privacy", "imprint", "impressum", "support"} {
		u.Post(records, Body{"url": "example.com", "slug": slug}).Refused(400, "slug.slug_reserved")
	}
	id := u.Link().OK().Value("id")
	w.SQL("UPDATE links SET slug = 'terms'")
	u.Patch(records+"/"+id, Body{"slug": "Terms", "title": "Edited"}).OK()
	w.Guest.Get("/terms").Is(302)
}

func TestALinkThatAnAdminSwitchedOffStaysOff(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	id := u.Post(records, Body{"url": "example.com", "slug": "go", "locked_by_admin": true}).OK().Has("locked_by_admin=false").Value("id")
	link := records + "/" + id
	stale, err := w.App.FindRecordById("links", id)
	w.Must(err)
	w.Admin.Patch(link, Body{"active": false}).OK().Has("locked_by_admin=true")
	u.Patch(link, Body{"active": true, "locked_by_admin": false}).Refused(403, "active.link_locked")
	u.Patch(link, Body{"slug": "other"}).Refused(403, "slug.link_locked")
	u.Delete(link).Is(403)
	u.Patch(link, Body{"url": "example.org"}).Refused(403, "url.link_locked")
	u.Patch(link, Body{"title": "Mended", "locked_by_admin": false}).OK().Has("locked_by_admin=true")
	w.Must(w.App.Save(stale))
	w.Guest.Get("/go").Is(410)

	w.Admin.Patch(link, Body{"active": true, "locked_by_admin": true}).OK().Has("locked_by_admin=false")
	w.Guest.Get("/go").Is(302)
	u.Patch(link, Body{"active": false}).OK()
	u.Patch(link, Body{"active": true}).OK()
}

func TestAnAdminBlocksAUserOrAHost(t *testing.T) {
	w := New(t)
	u, other := w.SignUp("user"), w.SignUp("other")
	blocks := Records("billing_link_blocks")
	u.Post(records, Body{"url": "example.com", "slug": "mine"}).OK()
	other.Post(records, Body{"url": "https://shop.bad.example:8443/x", "slug": "bad"}).OK()
	fine := other.Post(records, Body{"url": "notbad.example", "slug": "fine"}).OK().Value("id")
	answers := func(want ...int) {
		t.Helper()
		Equal(t, "answers", []int{w.Guest.Get("/mine").Status, w.Guest.Get("/bad").Status, w.Guest.Get("/fine").Status}, want)
	}
	answers(302, 302, 302)
	w.Admin.Post(blocks, Body{}).Refused(400, "host.invalid_value")
	w.Admin.Post(blocks, Body{"host": "HTTPS://Bad.Example./page"}).OK().Has("host=bad.example")
	block := w.Admin.Post(blocks, Body{"user": u.ID}).OK().Value("id")
	answers(410, 410, 302)
	u.Get(records).Has("items.0.blocked=true")
	u.Link().Refused(400, "user.links_blocked")
	other.Patch(records+"/"+fine, Body{"url": "BAD.example."}).Refused(400, "url.host_blocked")
	w.Admin.Delete(blocks + "/" + block).Is(204)
	answers(302, 410, 302)

	w.Admin.Post(blocks, Body{"host": "203.0.113.7"}).OK()
	for _, host := range []string{"3405803783", "0xcb007107", "203.0.113.07", "203.28935", "[::ffff:203.0.113.7]"} {
		u.Post(records, Body{"url": "http://" + host + "/x"}).Refused(400, "url.host_blocked")
	}

	w.Admin.Post(blocks, Body{"user": u.ID}).OK()
	u.Patch(records+"/"+u.Get(records).Value("items.0.id"), Body{"slug": "moved"}).Refused(403, "slug.link_locked")
	w.Restart()
	u.Delete(u.Path()).Is(204)
	w.SignUp("user").Post(records, Body{"url": "example.com", "slug": "mine"}).Refused(400, "slug.slug_reserved")
}

func TestClicksAreKeptByDayReferrerAndDeviceWithinBounds(t *testing.T) {
	const iPhone = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.4 Mobile/15E148 Safari/604.1"
	const windows = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:125.0) Gecko/20100101 Firefox/125.0"
	w := New(t)
	u := w.SignUp("user")
	id := u.Post(records, Body{"url": "example.com", "slug": "go"}).OK().Value("id")
	visit := func(agent, from string) { w.Guest.Do("GET", "/go", nil, "User-Agent", agent, "Referer", from).Is(302) }
	statistics := func(days int) *Reply {
		w.Restart()
		return u.Get(fmt.Sprint("/api/links/", id, "/clicks?days=", days))
	}
	visit(iPhone, "https://ada:secret@WWW.News.example:8080/people/ada?mail=ada")
	visit(iPhone, "https://news.example")
	w.Pass(Day)
	visit(windows, "http://192.168.1.7/")
	visit("Slackbot-LinkExpanding 1.0", "https://slack.example")
	statistics(3).OK().Has("days.#=3", "days.0.count=0", "days.1.date=2030-04-10", "days.1.count=2", "days.2.count=1", "referrers.#=2",
		"referrers.0.name=news.example", "referrers.0.count=2", "referrers.1.name=*", "devices.0.name=phone", "devices.1.name=desktop")

	for i := range 100 {
		visit(windows, fmt.Sprintf("https://spam%d.example/", i))
	}
	statistics(1).Has("days.0.count=101", "referrers.#=21", "referrers.0.count=81")
	statistics(91).Refused(400, "days.invalid_value")

	rows := func() string { return w.SQL("SELECT count(*) FROM _link_clicks") }
	w.Pass(89 * Day)
	for _, job := range w.App.Cron().Jobs() {
		if job.Id() == "pockettillClicks" {
			job.Run()
		}
	}
	Equal(t, "rows after 90 days", rows(), 21)
	u.Get(records + "/" + id).Has("clicks=103")
	u.Delete(records + "/" + id).Is(204)
	Equal(t, "rows of a deleted link", rows(), 0)
}
