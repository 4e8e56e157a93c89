package links

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/pocketbase/ozzo-validation/v4"
	"github.com/pocketbase/pocketbase/core"
	"github.com/pocketbase/pocketbase/tools/hook"

	"github.com/pockettill/pockettill/internal/store"
)

// What admins can do against abuse: keep one link off, and block all links of a user or to a host.

const (
	blocksCollection = "billing_link_blocks"
	fieldLocked      = "locked_by_admin"
)

func (s *shortener) bindControl() {
	s.app.OnRecordCreateRequest(collection).BindFunc(s.reviewLock)
	s.app.OnRecordUpdateRequest(collection).BindFunc(s.reviewLock)
	s.app.OnRecordDeleteRequest(collection).BindFunc(func(e *core.RecordRequestEvent) error {
		if ours(e.App) && e.Record.GetBool(fieldLocked) && !e.HasSuperuserAuth() {
			return lockedError(e, "active")
		}
		return e.Next()
	})
	// A user's block is deleted with them, perhaps before their links. This keeps it in memory until those are gone.
	s.app.OnRecordDeleteRequest(store.Users(s.app)).BindFunc(func(e *core.RecordRequestEvent) error {
		if ours(e.App) {
			_, _ = s.blocks.current(e.App)
		}
		return e.Next()
	})
	s.app.OnRecordEnrich(collection).BindFunc(func(e *core.RecordEnrichEvent) error {
		if ours(e.App) && s.isBlocked(e.App, e.Record) {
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
func (s *shortener) reviewLock(e *core.RecordRequestEvent) error {
	if !ours(e.App) {
		return e.Next()
	}
	link, was := e.Record, e.Record.Original()
	changed := func(field string) bool { return link.Get(field) != was.Get(field) }
	switch {
	case !e.HasSuperuserAuth():
		link.Set(fieldLocked, was.GetBool(fieldLocked))
		for _, field := range []string{"active", "slug", "url"} {
			if was.GetBool(fieldLocked) && changed(field) {
				return lockedError(e, field)
			}
		}
		if !link.IsNew() && changed("slug") && s.isBlocked(e.App, was) {
			return lockedError(e, "slug")
		}
	case !link.IsNew() && changed("active") && !changed(fieldLocked):
		link.Set(fieldLocked, !link.GetBool("active"))
	}
	return e.Next()
}

func lockedError(e *core.RecordRequestEvent, field string) error {
	const message = "An administrator has switched this link off, so it cannot be switched on, changed or deleted."
	return e.ForbiddenError(message, validation.Errors{field: validation.NewError("link_locked", message)})
}

func (s *shortener) isBlocked(app core.App, link *core.Record) bool {
	return errors.As(s.checkBlocks(app, link.GetString("user"), link.GetString("url")), new(validation.Errors))
}

// banSlug keeps users from the short name of a stopped link that is deleted, since that name may be in mails that are still read.
func (s *shortener) banSlug(tx core.App, link *core.Record, stored *storedLink) error {
	if !stored.Locked && !s.isBlocked(tx, link) {
		return nil
	}
	return store.Run(tx, "INSERT OR IGNORE INTO _link_banned_slugs VALUES (?)", normalSlug(stored.Slug))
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
		host = hostOf(host)
		if host == "" {
			return validation.Errors{"host": validation.NewError("invalid_value", "That is not a host, such as example.com.")}
		}
	}
	e.Record.Set("host", strings.TrimPrefix(host, "www."))
	return e.Next()
}

func hostOf(address string) string {
	destination, err := normalURL(address)
	if err != nil {
		return ""
	}
	_, rest, _ := strings.Cut(destination, "://")
	return plainAddress((&url.URL{Host: rest[:strings.IndexAny(rest+"/", "/?#")]}).Hostname())
}

// plainAddress gives one spelling to the many in which a browser takes a numeric host, such as 0xcb007107. A name stays as it is.
func plainAddress(host string) string {
	if address, err := netip.ParseAddr(host); err == nil {
		return address.Unmap().String()
	}
	var number uint64
	parts := strings.Split(host, ".")
	for i, part := range parts {
		// The last part fills all the bytes that are left.
		bits := 8
		if i == len(parts)-1 {
			bits = 32 - 8*i
		}
		value, err := strconv.ParseUint(part, 0, max(bits, 1))
		if err != nil || len(parts) > 4 {
			return host
		}
		number = number<<bits | value
	}
	return fmt.Sprintf("%d.%d.%d.%d", number>>24, number>>16&255, number>>8&255, number&255)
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
