package links

import (
	"math"
	"net/url"
	"strings"

	"github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"
)

// What admins can do against abuse: keep one link off, and block all links of a user or to a host.

const (
	blocksCollection = "billing_link_blocks"
	fieldLocked      = "locked_by_admin"
)

func (s *shortener) bindControl() {
	s.app.OnRecordCreateRequest(collection).BindFunc(reviewLock)
	s.app.OnRecordUpdateRequest(collection).BindFunc(reviewLock)
	s.app.OnRecordDeleteRequest(collection).BindFunc(func(e *core.RecordRequestEvent) error {
		// Its short name would be free to be taken again.
		if ours(e.App) && e.Record.GetBool(fieldLocked) && !e.HasSuperuserAuth() {
			return lockedError(e, "active")
		}
		return e.Next()
	})
	s.app.OnRecordEnrich(collection).BindFunc(func(e *core.RecordEnrichEvent) error {
		if ours(e.App) && s.checkBlocks(e.App, e.Record.GetString("user"), e.Record.GetString("url")) != nil {
			e.Record.WithCustomData(true).Set("blocked", true)
		}
		return e.Next()
	})

	s.app.OnRecordValidate(blocksCollection).BindFunc(tidyBlock)
	changed := func(e *core.RecordEvent) error {
		s.blocks.forget()
		s.cache.clear()
		return e.Next()
	}
	for _, h := range []*hook.TaggedHook[*core.RecordEvent]{s.app.OnRecordAfterCreateSuccess(blocksCollection),
		s.app.OnRecordAfterUpdateSuccess(blocksCollection), s.app.OnRecordAfterDeleteSuccess(blocksCollection)} {
		h.Bind(&hook.Handler[*core.RecordEvent]{Priority: math.MinInt, Func: changed})
	}
}

// reviewLock has an admin's switch set the lock, and keeps everyone else away from it.
func reviewLock(e *core.RecordRequestEvent) error {
	if !ours(e.App) {
		return e.Next()
	}
	link, was := e.Record, e.Record.Original()
	changed := func(field string) bool { return link.Get(field) != was.Get(field) }
	switch {
	case !e.HasSuperuserAuth():
		link.Set(fieldLocked, was.GetBool(fieldLocked))
		for _, field := range []string{"active", "slug"} {
			if was.GetBool(fieldLocked) && changed(field) {
				return lockedError(e, field)
			}
		}
	case !link.IsNew() && changed("active") && !changed(fieldLocked):
		link.Set(fieldLocked, !link.GetBool("active"))
	}
	return e.Next()
}

func lockedError(e *core.RecordRequestEvent, field string) error {
	const message = "An administrator has switched this link off, so it cannot be switched on, renamed or deleted."
	return e.ForbiddenError(message, validation.Errors{field: validation.NewError("link_locked", message)})
}

// keepLock makes a save that was prepared before the lock leave it in place.
func keepLock(link *core.Record, stored *storedLink) {
	if link.GetBool(fieldLocked) == link.Original().GetBool(fieldLocked) {
		link.Set(fieldLocked, stored.Locked)
	}
	if link.GetBool(fieldLocked) {
		link.Set("active", false)
	}
}

// tidyBlock takes a host as admins paste it: alone, with a star, or in a whole address.
func tidyBlock(e *core.RecordEvent) error {
	if !ours(e.App) {
		return e.Next()
	}
	host := strings.TrimLeft(strings.TrimSpace(e.Record.GetString("host")), "*.")
	if (host == "") == (e.Record.GetString("user") == "") {
		return validation.Errors{"host": validation.NewError("invalid_value", "Give either a user or a host.")}
	}
	if host != "" {
		if host = hostOf(host); host == "" {
			return validation.Errors{"host": validation.NewError("invalid_value", "That is not a host, such as example.com.")}
		}
	}
	e.Record.Set("host", host)
	return e.Next()
}

func hostOf(address string) string {
	destination, err := normalURL(address)
	if err != nil {
		return ""
	}
	_, rest, _ := strings.Cut(destination, "://")
	return (&url.URL{Host: rest[:strings.IndexAny(rest+"/", "/?#")]}).Hostname()
}

// checkBlocks gives the reason why a link may not redirect, as a validation error.
func (s *shortener) checkBlocks(app core.App, user, destination string) error {
	blocked, err := s.blocks.current(app)
	if err != nil {
		return err
	}
	if blocked.users[user] {
		return validation.Errors{"user": validation.NewError("links_blocked", "An administrator has blocked this account's links.")}
	}
	if len(blocked.hosts) == 0 {
		return nil
	}
	for host := hostOf(destination); host != ""; _, host, _ = strings.Cut(host, ".") {
		if blocked.hosts[host] {
			return validation.Errors{"url": validation.NewError("host_blocked", "Links to this host are not allowed here.")}
		}
	}
	return nil
}
