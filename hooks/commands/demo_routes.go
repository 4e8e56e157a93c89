package commands

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/router"
)

func (d *demo) bindRoutes(r *router.Router[*core.RequestEvent]) {
	var advancing sync.Mutex
	api := r.Group("/api/demo")
	api.GET("", d.state)
	api.GET("/mail", func(e *core.RequestEvent) error { return e.JSON(http.StatusOK, d.mailbox.list()) })

	api.POST("/advance", func(e *core.RequestEvent) error {
		var by struct{ Months, Days, Hours int }
		if err := e.BindBody(&by); err != nil || min(by.Months, by.Days, by.Hours) < 0 || by.Months > 24 || by.Days > 730 || by.Hours > 730*24 {
			return e.BadRequestError("Send whole months, days or hours, each worth two years at most.", err)
		}
		if by.Months+by.Days+by.Hours == 0 {
			// An hour more gets past the moment of a renewal, which falls exactly a month after its purchase.
			by.Months, by.Hours = 1, 1
		}
		advancing.Lock()
		defer advancing.Unlock()
		now := d.box.Now()
		d.box.Advance(now.AddDate(0, by.Months, by.Days).Add(time.Duration(by.Hours) * time.Hour).Sub(now))
		return d.settle(e)
	})
	api.POST("/fail-next-renewal", func(e *core.RequestEvent) error {
		in := struct{ Fail bool }{true}
		if err := e.BindBody(&in); err != nil {
			return e.BadRequestError("fail is true or false.", err)
		}
		d.box.FailNextRenewal(in.Fail)
		return d.state(e)
	})
	api.POST("/fill", func(e *core.RequestEvent) error {
		advancing.Lock()
		defer advancing.Unlock()
		// Half a year of customers would be of use to nobody.
		if err := d.fillYear(context.WithoutCancel(e.Request.Context())); err != nil {
			return e.InternalServerError("", err)
		}
		return d.state(e)
	})
	api.POST("/retry-payments", func(e *core.RequestEvent) error {
		d.box.RetryPayments("")
		return d.settle(e)
	})
}

func (d *demo) settle(e *core.RequestEvent) error {
	if err := d.apply(e.Request.Context()); err != nil {
		return e.InternalServerError("", err)
	}
	return d.state(e)
}

func (d *demo) state(e *core.RequestEvent) error {
	return e.JSON(http.StatusOK, map[string]any{"now": d.box.Now().UTC(), "failNextRenewal": d.box.FailsNextRenewal(),
		"sandboxUrl": d.box.URL(), "user": demoUser, "superuser": demoSuperuser})
}
