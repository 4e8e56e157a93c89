package hooks_test

import (
	"testing"
	"testing/fstest"

	"github.com/pocketbase/pocketbase/mails"

	. "github.com/pockettill/pockettill/internal/tilltest"
)

func site(names ...string) func(*World) {
	files := fstest.MapFS{}
	for _, name := range names {
		files[name] = &fstest.MapFile{Data: []byte(name)}
	}
	return func(w *World) { w.Config.Pages = files }
}

func TestPagesAndLinksShareTheRoot(t *testing.T) {
	w := New(t, site("index.html", "404.html", "verify.html", "checkout.html", "checkout/success.html", "blog/index.html"))
	for path, file := range map[string]string{"/": "index.html", "/checkout": "checkout.html", "/checkout/success?a=1": "checkout/success.html", "/blog/": "blog/index.html"} {
		Equal(t, path, w.Guest.Get(path).OK().Text, file)
	}
	Equal(t, "an unknown slug", w.Guest.Get("/nothing").Is(404).Text, "404.html")
	w.Guest.Get("/api/nothing").Is(404).Has("status=404")
	u := w.SignUp("user")
	u.Post(linksPath, Body{"url": "example.com", "slug": "Blog"}).Refused(400, "slug.slug_reserved")
	u.Post(linksPath, Body{"url": "example.com", "slug": "off", "active": false}).OK()
	Equal(t, "a link that is off", w.Guest.Get("/off").Is(410).Text, "404.html")

	record, err := w.App.FindRecordById("users", u.ID)
	w.Must(err)
	w.Must(mails.SendRecordVerification(w.App, record))
	Contains(t, "the verification mail", w.Mails(u.Email)[0].HTML, w.URL+"/verify?token=")
}

func TestASiteWithoutA404PageRoutesByItself(t *testing.T) {
	Equal(t, "a deep link", New(t, site("index.html")).Guest.Get("/some/route").OK().Text, "index.html")
}
