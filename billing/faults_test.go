package billing_test

import (
	"strings"
	"testing"

	"github.com/pocketbase/pocketbase/core"

	"github.com/pockettill/pockettill/billing"
	"github.com/pockettill/pockettill/internal/store"
	. "github.com/pockettill/pockettill/internal/tilltest"
)

func TestAFullDiskGivesNoFalseSuccess(t *testing.T) {
	w := New(t)
	u, buyer := w.SignUp("user"), w.SignUp("buyer")
	u.Buy("lifetime-once")
	buyer.Pay("pro-monthly")
	// SQLite answers past this limit as it does when the disk is full.
	w.Must(store.Run(w.App, "VACUUM"))
	w.Must(store.Run(w.App, "PRAGMA max_page_count = 1"))

	statuses := AtOnce(100, func(int) *Reply {
		return u.Post("/api/collections/links/records", Body{"url": "example.com/" + strings.Repeat("a", 1000)})
	})
	if statuses[500] == 0 || statuses[200]+statuses[500] != 100 {
		t.Fatalf("got the statuses %v", statuses)
	}
	Equal(t, "links, logs and the counter", w.SQL(`SELECT (SELECT count(*) FROM links) || ' ' || (SELECT count(*) FROM usage_logs)
		|| ' ' || links_created_this_month FROM users WHERE id = ?`, u.ID), strings.Trim(strings.Repeat(" "+w.SQL("SELECT ?", statuses[200]), 3), " "))
	if w.Box.Flush() == 0 {
		t.Fatal("every webhook was answered as stored")
	}

	w.Must(store.Run(w.App, "PRAGMA max_page_count = 1000000"))
	w.Deliver()
	buyer.Is("pro", "pro").Has("tokens=100")
	w.Healthy()
}

func TestALockedDatabaseGivesNoFalseSuccess(t *testing.T) {
	w := New(t)
	u := w.SignUp("user")
	link := "/api/collections/links/records/" + u.Link().OK().Value("id")
	u.Pay("pro-monthly")
	w.Must(store.Run(w.App, "PRAGMA busy_timeout = 20"))

	other := NewApp(w.Dir)
	w.Must(other.Bootstrap())
	defer func() { _ = other.ResetBootstrapState() }()
	w.Must(store.Write(other, func(core.App) error {
		u.Link().Is(500)
		u.Patch(link, Body{"title": "New"}).Is(500)
		u.Patch(u.Path(), Body{"name": "New"}).Is(500)
		u.Post("/api/billing/tokens/spend", Body{"amount": 1, "key": "k"}).Is(500)
		if w.Box.Flush() == 0 || w.Engine().Sales().Receive("stripe", billing.Event{ID: "evt_1"}) == nil {
			t.Error("an event was answered as stored")
		}
		return nil
	}))
	w.Deliver()
	u.Is("pro", "pro").Has("quotas.links.used=1")
}
